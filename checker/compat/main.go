// Command compat holds the module to the promises of the last release: its exported
// names, commands, flags and routes still exist, and its stored samples are unchanged.
// It compares with the files in release/, so it needs no history. Run it from the
// root of the module, as make compat does.
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

const baselines = "checker/compat/release"

// A promise is one kind of thing that a release must keep.
type promise struct {
	// file is the baseline's name.
	file string
	// record returns the baseline of a tree.
	record func(tree) ([]byte, error)
	// broken returns what a tree has lost of the baseline at a path.
	broken func(t tree, baseline string) ([]string, error)
}

var promises = []promise{
	{"names.zip", recordNames, brokenNames},
	listed("flags.txt", listFlags),
	{"routes.txt", recordRoutes, brokenRoutes},
	listed("samples.txt", listSamples),
}

// tree is a copy of the source, and the programs with which it is examined.
type tree struct {
	dir, casanova, apidiff string
}

func main() {
	renew := flag.Bool("renew", false, "write the baselines instead of checking them")
	dir := flag.String("tree", ".", "the source to examine")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*dir, *renew); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(dir string, renew bool) error {
	work, err := os.MkdirTemp("", "casanova-compat-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	t, err := build(dir, work)
	if err != nil {
		return err
	}
	var failures []error
	for _, p := range promises {
		action, done := p.check, "kept"
		if renew {
			action, done = p.renew, "renewed"
		}
		if err := action(t, filepath.Join(baselines, p.file)); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", p.file, err))
		} else {
			fmt.Printf("%s: %s\n", p.file, done)
		}
	}
	return errors.Join(failures...)
}

func build(dir, work string) (tree, error) {
	work, err := filepath.Abs(work)
	if err != nil {
		return tree{}, err
	}
	// Windows needs the extension, and other systems do not mind it.
	t := tree{dir, filepath.Join(work, "casanova.exe"), filepath.Join(work, "apidiff.exe")}
	if _, err := output(exec.Command("go", "-C", dir, "build", "-o", t.casanova, "./cmd/casanova")); err != nil {
		return t, err
	}
	const apidiff = "golang.org/x/exp/cmd/apidiff"
	_, err = output(exec.Command("go", "-C", "checker/compat/apidiff", "build", "-o", t.apidiff, apidiff))
	return t, err
}

func (p promise) check(t tree, baseline string) error {
	lost, err := p.broken(t, baseline)
	if err == nil && len(lost) > 0 {
		return fmt.Errorf("the release had these, which are gone or changed:\n\t%s", strings.Join(lost, "\n\t"))
	}
	return err
}

func (p promise) renew(t tree, baseline string) error {
	data, err := p.record(t)
	if err != nil {
		return err
	}
	return os.WriteFile(baseline, data, 0o644)
}

// listed is a promise that each line of a list stays in it.
func listed(file string, list func(tree) ([]string, error)) promise {
	record := func(t tree) ([]byte, error) {
		items, err := list(t)
		if err != nil {
			return nil, err
		}
		return formatList(items)
	}
	broken := func(t tree, baseline string) ([]string, error) {
		promised, err := readList(baseline)
		if err != nil {
			return nil, err
		}
		present, err := list(t)
		return slices.DeleteFunc(promised, func(item string) bool { return slices.Contains(present, item) }), err
	}
	return promise{file, record, broken}
}

var errEmpty = errors.New("an empty baseline would promise nothing")

func formatList(items []string) ([]byte, error) {
	if len(items) == 0 {
		return nil, errEmpty
	}
	return []byte(strings.Join(slices.Sorted(slices.Values(items)), "\n") + "\n"), nil
}

func readList(path string) ([]string, error) {
	text, err := os.ReadFile(path)
	items := lines(string(text))
	if err == nil && len(items) == 0 {
		err = errEmpty
	}
	return items, err
}

func lines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' })
}

func output(command *exec.Cmd) (string, error) {
	var complaints bytes.Buffer
	command.Stderr = &complaints
	out, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", command, err, &complaints)
	}
	return string(out), nil
}
