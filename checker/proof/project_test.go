//go:build coq

package proof

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// project is a copy of spec/proof, so that compiling leaves nothing in the source.
type project struct {
	t   *testing.T
	dir string
	// files are in the order of compiling.
	files []string
}

func copyProject(t *testing.T) *project {
	t.Helper()
	if _, err := exec.LookPath("coqc"); err != nil {
		t.Fatalf("the proof needs Coq, such as Debian's package coq: %v", err)
	}
	p := &project{t: t, dir: t.TempDir()}
	if err := os.CopyFS(p.dir, os.DirFS("../../spec/proof")); err != nil {
		t.Fatal(err)
	}
	for _, word := range strings.Fields(p.read("_CoqProject")) {
		if strings.HasSuffix(word, ".v") {
			p.files = append(p.files, word)
		}
	}
	return p
}

func (p *project) read(file string) string {
	p.t.Helper()
	text, err := os.ReadFile(filepath.Join(p.dir, file))
	if err != nil {
		p.t.Fatal(err)
	}
	return string(text)
}

func (p *project) write(file, text string) {
	p.t.Helper()
	if err := os.WriteFile(filepath.Join(p.dir, file), []byte(text), 0o666); err != nil {
		p.t.Fatal(err)
	}
}

func (p *project) replace(file, old, replacement string) {
	p.t.Helper()
	text := p.read(file)
	if count := strings.Count(text, old); count != 1 {
		p.t.Fatalf("%s has %q %d times", file, old, count)
	}
	p.write(file, strings.Replace(text, old, replacement, 1))
}

func (p *project) run(program string, arguments ...string) (string, error) {
	command := exec.CommandContext(p.t.Context(), program, append([]string{"-R", ".", "Casanova"}, arguments...)...)
	command.Dir = p.dir
	output, err := command.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s", program, strings.Join(arguments, " "), err, output)
	}
	return string(output), nil
}

// compileThrough compiles the files that are left, up to this one.
func (p *project) compileThrough(last string) error {
	for _, file := range p.files {
		if _, err := os.Stat(filepath.Join(p.dir, file+"o")); err != nil {
			if _, err := p.run("coqc", file); err != nil {
				return err
			}
		}
		if file == last {
			return nil
		}
	}
	return fmt.Errorf("_CoqProject does not list %s", last)
}

func (p *project) mustCompileThrough(last string) {
	p.t.Helper()
	if err := p.compileThrough(last); err != nil {
		p.t.Fatal(err)
	}
}

// evaluate runs a script, and returns the value of each Compute in it, on one line.
func (p *project) evaluate(file, script string) []string {
	p.t.Helper()
	p.write(file, script)
	output, err := p.run("coqc", "-noglob", file)
	if err != nil {
		p.t.Fatal(err)
	}
	var values []string
	for _, reply := range strings.Split(" "+strings.Join(strings.Fields(output), " "), " = ")[1:] {
		value, _, _ := strings.Cut(reply, " : ")
		values = append(values, value)
	}
	if asked := strings.Count(script, "\nCompute "); len(values) != asked || asked == 0 {
		p.t.Fatalf("%d values for %d questions:\n%s", len(values), asked, output)
	}
	return values
}
