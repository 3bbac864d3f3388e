package tlc

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"casanova/tla"
)

// Source is one copy of the specification: its modules and its configurations.
type Source struct {
	name string
	// modules and configs are texts, by the name of the file without its extension.
	modules, configs map[string]string
}

var builtIn = sync.OnceValue(func() *Source {
	s, err := readSource("built-in", tla.Files)
	if err != nil {
		panic(err)
	}
	return s
})

// BuiltIn is the copy of tla/ that was compiled into this program.
func BuiltIn() *Source { return builtIn() }

// ReadSource reads the .tla and .cfg files of a directory, which must have a module.
func ReadSource(dir string) (*Source, error) {
	s, err := readDirectory(dir)
	if err == nil && len(s.modules) == 0 {
		return nil, fmt.Errorf("%s has no .tla file", dir)
	}
	return s, err
}

func readDirectory(dir string) (*Source, error) {
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	s, err := readSource(absolute, os.DirFS(absolute))
	if err != nil {
		return nil, fmt.Errorf("cannot read the directory %s: %w", dir, err)
	}
	return s, nil
}

func readSource(name string, files fs.FS) (*Source, error) {
	s := &Source{name: name, modules: map[string]string{}, configs: map[string]string{}}
	entries, err := fs.ReadDir(files, ".")
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		extension := filepath.Ext(entry.Name())
		texts := map[string]map[string]string{".tla": s.modules, ".cfg": s.configs}[extension]
		// Editors keep their locks in hidden files.
		if texts == nil || entry.IsDir() || strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		text, err := fs.ReadFile(files, entry.Name())
		if err != nil {
			return nil, err
		}
		texts[strings.TrimSuffix(entry.Name(), extension)] = strings.ReplaceAll(string(text), "\r\n", "\n")
	}
	return s, nil
}

// String is "built-in" or a directory's absolute path. If a configuration brings
// modules of its own, it is their directory, " over " and the source of the rest.
func (s *Source) String() string { return s.name }

// Differences names the files that another copy lacks or has with another text.
func (s *Source) Differences(other *Source) []string {
	var files []string
	compare := func(ours, theirs map[string]string, extension string) {
		for name, text := range ours {
			if theirs[name] != text {
				files = append(files, name+extension)
			}
		}
	}
	compare(s.modules, other.modules, ".tla")
	compare(s.configs, other.configs, ".cfg")
	slices.Sort(files)
	return files
}

// readConfig reads a configuration by its path. As in TLC, the modules in its directory override those of s.
func (s *Source) readConfig(path string) (Config, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return Config{}, err
	}
	beside, err := readDirectory(filepath.Dir(path))
	if err != nil {
		return Config{}, err
	}
	modules := maps.Clone(s.modules)
	maps.Copy(modules, beside.modules)
	switch len(beside.modules) {
	case 0:
		return s.parseConfig(path, string(text))
	case len(modules):
		return beside.parseConfig(path, string(text))
	}
	both := &Source{name: beside.name + " over " + s.name, modules: modules}
	return both.parseConfig(path, string(text))
}
