package main

import (
	"archive/zip"
	"bytes"
	"errors"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// The baseline is apidiff's own file: a zip with the entry "module", and one entry
// of export data for each package.
const (
	moduleEntry   = "module"
	packageSuffix = ".x"
)

func (t tree) command(program string, arguments ...string) *exec.Cmd {
	command := exec.Command(program, arguments...)
	command.Dir = t.dir
	return command
}

// recordNames keeps only the packages that another module can import.
func recordNames(t tree) ([]byte, error) {
	const ifLibrary = `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`
	libraries, err := output(t.command("go", "list", "-f", ifLibrary, "./..."))
	if err != nil {
		return nil, err
	}
	isInternal := func(path string) bool { return strings.Contains(path+"/", "/internal/") }
	public := slices.DeleteFunc(lines(libraries), isInternal)

	path := filepath.Join(filepath.Dir(t.apidiff), "names.zip")
	write := t.command(t.apidiff, "-m", "-w", path, "casanova")
	// Export data has the names of source files, which must not depend on the machine.
	write.Env = append(write.Environ(), "GOFLAGS=-trimpath -buildvcs=false", "CGO_ENABLED=0")
	if _, err := output(write); err != nil {
		return nil, err
	}
	all, err := zip.OpenReader(path)
	if err != nil {
		return nil, err
	}
	defer all.Close()
	var kept bytes.Buffer
	archive := zip.NewWriter(&kept)
	for _, entry := range all.File {
		if entry.Name == moduleEntry || slices.Contains(public, strings.TrimSuffix(entry.Name, packageSuffix)) {
			err = errors.Join(err, archive.Copy(entry))
		}
	}
	err = errors.Join(err, archive.Close())
	return kept.Bytes(), err
}

// brokenNames returns apidiff's report of incompatible changes. Its exit status is of no use: it is 0
// whatever it finds.
func brokenNames(t tree, baseline string) ([]string, error) {
	baseline, err := filepath.Abs(baseline)
	if err != nil {
		return nil, err
	}
	archive, err := zip.OpenReader(baseline)
	if err != nil {
		return nil, err
	}
	defer archive.Close()
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, packageSuffix) }) {
		return nil, errEmpty
	}
	// Given the argument "casanova", apidiff would read the binary that make build leaves.
	current := filepath.Join(filepath.Dir(t.apidiff), "current.zip")
	if _, err := output(t.command(t.apidiff, "-m", "-w", current, "casanova")); err != nil {
		return nil, err
	}
	report, err := output(t.command(t.apidiff, "-m", "-incompatible", baseline, current))
	return lines(report), err
}
