package main

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"casanova/spec"
)

// docs/mutants.md has the format of these files.
//
//go:embed catalog/*.txt
var catalogFiles embed.FS

// mutant is one bug.
type mutant struct {
	name, group, about string
	protocol           spec.Protocol
	// hidden says why no adapter can show it, and equivalent why nothing can.
	hidden, equivalent string
	// tests is set for a bug outside the core. It is the package whose tests must catch it, and no other
	// check runs. run narrows those tests down, as go test -run does.
	tests, run string
	edits      []edit
}

// edit replaces the one occurrence of a text in a file.
type edit struct {
	file     string
	old, new []string
}

// visible reports whether an adapter can show the bug, so that conform must catch it.
func (m mutant) visible() bool { return m.hidden == "" && m.tests == "" && m.protocol == spec.Casanova }

func loadCatalog(files fs.FS) (all []mutant, err error) {
	paths, _ := fs.Glob(files, "catalog/*.txt")
	for _, file := range paths {
		text, err := fs.ReadFile(files, file)
		if err != nil {
			return nil, err
		}
		p := parser{group: strings.TrimSuffix(path.Base(file), ".txt")}
		for at, line := range strings.Split(string(text), "\n") {
			if err := p.read(strings.TrimSuffix(line, "\r")); err != nil {
				return nil, fmt.Errorf("%s:%d: %w", file, at+1, err)
			}
		}
		all = append(all, p.mutants...)
	}
	lacksNewText := func(e edit) bool { return e.new == nil }
	for at, m := range all {
		switch {
		case slices.ContainsFunc(all[:at], func(other mutant) bool { return other.name == m.name }):
			return nil, fmt.Errorf("two mutants are named %s", m.name)
		case m.about == "" || len(m.edits) == 0 || slices.ContainsFunc(m.edits, lacksNewText):
			return nil, fmt.Errorf("%s needs an about, and edits that each have - lines and + lines", m.name)
		}
	}
	if len(all) == 0 {
		return nil, errors.New("the catalog is empty")
	}
	return all, nil
}

type parser struct {
	group, file string
	mutants     []mutant
}

func (p *parser) read(line string) (err error) {
	key, value, _ := strings.Cut(line, " ")
	switch {
	case line == "":
		return nil
	case key == "==":
		p.mutants, p.file = append(p.mutants, mutant{name: value, group: p.group}), ""
		return nil
	case len(p.mutants) == 0:
		return errors.New(`a mutant starts with "== name"`)
	}
	m := &p.mutants[len(p.mutants)-1]
	switch last := len(m.edits) - 1; {
	case key == "about:":
		m.about = value
	case key == "hidden:":
		m.hidden = value
	case key == "equivalent:":
		m.equivalent = value
	case key == "tests:":
		m.tests, m.run, _ = strings.Cut(value, " ")
	case key == "protocol:":
		m.protocol, err = spec.ParseProtocol(value)
	case key == "file:":
		p.file = value
	case key == "-" && p.file != "" && (last < 0 || m.edits[last].new != nil):
		m.edits = append(m.edits, edit{file: p.file, old: []string{value}})
	case key == "-" && p.file != "":
		m.edits[last].old = append(m.edits[last].old, value)
	case key == "+" && last >= 0:
		m.edits[last].new = append(m.edits[last].new, value)
	default:
		err = fmt.Errorf("unexpected line %q", line)
	}
	return err
}

// apply returns the new text of each file that the mutant edits, by its path.
func (m mutant) apply(root string) (map[string]string, error) {
	texts := map[string]string{}
	for _, e := range m.edits {
		file := filepath.Join(root, filepath.FromSlash(e.file))
		if _, read := texts[file]; !read {
			text, err := os.ReadFile(file)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", m.name, err)
			}
			texts[file] = strings.ReplaceAll(string(text), "\r\n", "\n")
		}
		old, replacement := strings.Join(e.old, "\n"), strings.Join(e.new, "\n")
		if count := strings.Count(texts[file], old); count != 1 {
			return nil, fmt.Errorf("%s (catalog/%s.txt) no longer applies: %s has %q %d times, and not once",
				m.name, m.group, e.file, old, count)
		}
		if old == replacement {
			return nil, fmt.Errorf("%s changes nothing", m.name)
		}
		texts[file] = strings.Replace(texts[file], old, replacement, 1)
	}
	return texts, nil
}

// choose returns the mutants whose name or group matches a pattern, or all.
func choose(all []mutant, patterns []string) (chosen []mutant, err error) {
	matches := func(m mutant, pattern string) bool {
		matched, _ := path.Match(pattern, m.name)
		return matched || pattern == m.group
	}
	for _, pattern := range patterns {
		if !slices.ContainsFunc(all, func(m mutant) bool { return matches(m, pattern) }) {
			return nil, fmt.Errorf("no mutant or group is named %q; -list shows them", pattern)
		}
	}
	for _, m := range all {
		selects := func(pattern string) bool { return matches(m, pattern) }
		if len(patterns) == 0 || slices.ContainsFunc(patterns, selects) {
			chosen = append(chosen, m)
		}
	}
	return chosen, nil
}
