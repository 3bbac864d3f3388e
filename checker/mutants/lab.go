package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// lab builds mutants, and never writes inside the source tree.
type lab struct {
	ctx       context.Context
	root, dir string
	// originals are the unchanged programs, by package.
	originals map[string]string
}

// original is the mutant that changes nothing.
var original = mutant{name: "original"}

func moduleRoot() (string, error) {
	goMod, err := exec.Command("go", "env", "GOMOD").Output()
	root := filepath.Dir(strings.TrimSpace(string(goMod)))
	if _, missing := os.Stat(filepath.Join(root, "impl", "core")); err != nil || missing != nil {
		return "", fmt.Errorf("run this inside the source tree, with go on the PATH")
	}
	return root, nil
}

func newLab(ctx context.Context, root, dir string) *lab {
	return &lab{ctx, root, dir, map[string]string{}}
}

// build compiles a hunter's program with a mutant's edits laid over the
// source. The program lasts until the next mutant's is built.
func (l *lab) build(m mutant, h hunter) (string, error) {
	texts, err := m.apply(l.root)
	if err != nil {
		return "", err
	}
	overlay := struct{ Replace map[string]string }{map[string]string{}}
	for file, text := range texts {
		overlay.Replace[file] = filepath.Join(l.dir, fmt.Sprintf("%d.go", len(overlay.Replace)))
		if err := os.WriteFile(overlay.Replace[file], []byte(text), 0o666); err != nil {
			return "", err
		}
	}
	encoded, err := json.Marshal(overlay)
	if err != nil {
		return "", err
	}
	overlayPath := filepath.Join(l.dir, "overlay.json")
	if err := os.WriteFile(overlayPath, encoded, 0o666); err != nil {
		return "", err
	}
	verb, kind := []string{"build"}, "mutant"
	if h.isTests {
		verb = []string{"test", "-c", "-vet=off"}
	}
	if h.pkg == servePackage {
		// Optimising takes longer than conform needs to catch most mutants.
		verb = append(verb, "-gcflags=casanova/impl/core=-N -l -dwarf=false")
	}
	if len(m.edits) == 0 {
		kind = "original"
	}
	program := filepath.Join(l.dir, kind+strings.ReplaceAll(h.pkg[1:], "/", "-")+".exe")
	arguments := append(verb, "-overlay", overlayPath, "-buildvcs=false", "-ldflags=-s -w", "-o", program, h.pkg)
	cmd := exec.CommandContext(l.ctx, "go", arguments...)
	cmd.Dir = l.root
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("%s does not compile: %w\n%s", m.name, err, output)
	}
	return program, nil
}

// buildOriginal returns a hunter's program without any edit. It builds each only once.
func (l *lab) buildOriginal(h hunter) (program string, err error) {
	if l.originals[h.pkg] == "" {
		l.originals[h.pkg], err = l.build(original, h)
	}
	return l.originals[h.pkg], err
}
