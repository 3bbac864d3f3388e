package main

import (
	"bytes"
	"errors"
	"fmt"
	"go/ast"
	"go/build"
	"go/importer"
	goparser "go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"
)

func catalog(t *testing.T) (all []mutant, root string) {
	t.Helper()
	all, err := loadCatalog(catalogFiles)
	root, lost := moduleRoot()
	if err = errors.Join(err, lost); err != nil {
		t.Fatal(err)
	}
	return all, root
}

// typeChecker finds what the compiler would, in a fraction of its time.
func typeChecker(t *testing.T, root string) func(texts map[string]string) error {
	list := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}}={{.Export}}", "./impl/...")
	list.Dir = root
	output, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	exports, files := map[string]string{}, token.NewFileSet()
	for line := range strings.Lines(string(output)) {
		pkg, export, _ := strings.Cut(strings.TrimSpace(line), "=")
		exports[pkg] = export
	}
	openExport := func(pkg string) (io.ReadCloser, error) { return os.Open(exports[pkg]) }
	config := types.Config{Importer: importer.ForCompiler(files, "gc", openExport)}
	check := func(dir string, texts map[string]string) error {
		pkg, err := build.ImportDir(dir, 0)
		if err != nil {
			return err
		}
		var parsed []*ast.File
		for _, name := range pkg.GoFiles {
			path := filepath.Join(dir, name)
			var source any
			if text, edited := texts[path]; edited {
				source = text
			}
			file, err := goparser.ParseFile(files, path, source, goparser.SkipObjectResolution)
			if err != nil {
				return err
			}
			parsed = append(parsed, file)
		}
		_, err = config.Check(pkg.Name, files, parsed, nil)
		return err
	}
	return func(texts map[string]string) (err error) {
		for path := range texts {
			err = errors.Join(err, check(filepath.Dir(path), texts))
		}
		return err
	}
}

func TestEveryMutantAppliesAndCompiles(t *testing.T) {
	all, root := catalog(t)
	compile := typeChecker(t, root)
	for _, m := range all {
		if texts, err := m.apply(root); err != nil {
			t.Error(err)
		} else if err := compile(texts); err != nil {
			t.Errorf("%s (catalog/%s.txt) does not compile: %v", m.name, m.group, err)
		}
	}
	if compile(map[string]string{filepath.Join(root, corePackage, "core.go"): "package core"}) == nil {
		t.Error("the type checker accepts anything")
	}
	for erratum := 1; erratum <= 10; erratum++ {
		if _, err := choose(all, []string{fmt.Sprintf("e%d-*", erratum)}); err != nil {
			t.Error(err)
		}
	}
}

// A name that matches nothing would be found out only by a run of the mutant, as a survivor.
func TestEveryMutantOutsideTheCoreNamesTestsThatExist(t *testing.T) {
	all, root := catalog(t)
	declaration := regexp.MustCompile(`(?m)^func (Test\w+)`)
	for _, m := range all {
		isInCore := strings.HasPrefix(m.edits[0].file, "impl/core/")
		if isInCore && m.tests == "" {
			continue
		}
		var names []string
		paths, _ := filepath.Glob(filepath.Join(root, m.tests, "*_test.go"))
		for _, path := range paths {
			text, _ := os.ReadFile(path)
			for _, match := range declaration.FindAllSubmatch(text, -1) {
				names = append(names, string(match[1]))
			}
		}
		pattern, err := regexp.Compile(m.run)
		if m.tests == "" || err != nil || !slices.ContainsFunc(names, pattern.MatchString) {
			t.Errorf("%s (catalog/%s.txt) has no tests: %q has none that match %q", m.name, m.group, m.tests, m.run)
		}
	}
}

var patient = options{limit: 10 * time.Minute}

func TestASampleIsCaught(t *testing.T) {
	var out bytes.Buffer
	sample := []string{"ftm-is-2f-plus-1", "lock-is-not-saved", "e7-nobody-is-shunned", "only-first-batch-is-verified"}
	const want = "4 mutants; caught by check: 1, caught by conform: 2, caught by go test: 1"
	if err := run(t.Context(), &out, sample, false, patient); err != nil || !strings.Contains(out.String(), want) {
		t.Errorf("%v\n%s", err, &out)
	}
}

func TestASurvivorAndABrokenMutantAreFailures(t *testing.T) {
	_, root := catalog(t)
	replace := func(name, old, new string) mutant {
		return mutant{name: name, edits: []edit{{"impl/core/core.go", []string{old}, []string{new}}}}
	}
	defer func(all []hunter) { hunters = all }(hunters)
	hunters = hunters[:1]
	var out bytes.Buffer
	err := newLab(t.Context(), root, t.TempDir()).huntAll(&out, []mutant{
		replace("harmless", "// Config describes", "//  Config describes"), replace("stale", "no such text", ""),
		replace("garbled", "package core\n", "package\n"),
		{name: "untested", tests: "impl/internal/wire", edits: []edit{
			{"impl/internal/wire/codec.go", []string{"// Package wire"}, []string{"//  Package wire"}},
		}},
	}, options{limit: time.Second})
	for _, phrase := range []string{
		"ERROR: 2, SURVIVED: 2", "stale (catalog/.txt) no longer applies", "garbled does not compile",
	} {
		if !errors.Is(err, errSurvivors) || !strings.Contains(out.String()+err.Error(), phrase) {
			t.Errorf("want %q: %v\n%s", phrase, err, &out)
		}
	}
}

func TestFates(t *testing.T) {
	missed, late := attempt{hunter: "conform"}, attempt{hunter: "check", catch: &catch{}}
	for want, c := range map[string]struct {
		mutant   mutant
		attempts []attempt
	}{
		"MISSED BY CONFORM false": {mutant{}, []attempt{missed, late}},
		"caught by check true":    {mutant{hidden: "a policy"}, []attempt{late}},
		"NOT EQUIVALENT false":    {mutant{equivalent: "so I thought"}, []attempt{missed, late}},
		"equivalent true":         {mutant{equivalent: "an argument"}, []attempt{missed}},
	} {
		if fate, fine := judge(c.mutant, c.attempts); fmt.Sprint(fate, " ", fine) != want {
			t.Errorf("want %s, got %s %t", want, fate, fine)
		}
	}
}

func TestABadCatalogIsRefused(t *testing.T) {
	const good = "== a\nabout: x\nfile: f\n- 1\n+ 2\n"
	for cause, text := range map[string]string{
		"is empty": "", "starts with": "about: x", "two mutants": good + good, "needs an about": good + "- 3\n",
		"x.txt:6: unexpected": good + "hiden: x", "unknown protocol": good + "protocol: x",
	} {
		_, err := loadCatalog(fstest.MapFS{"catalog/x.txt": {Data: []byte(text)}})
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("want %q, got %v", cause, err)
		}
	}
}
