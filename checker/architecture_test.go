package checker

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var mayImport = map[string][]string{
	"spec":    {},
	"tla":     {},
	"model":   {"spec"},
	"impl":    {"spec"},
	"traces":  {"spec"},
	"checker": {"spec", "tla", "model", "impl", "traces"},
	"cmd":     {"spec", "tla", "model", "impl", "traces", "checker"},
}

// The core is deterministic because it can reach nothing else.
var coreMayImport = []string{
	"cmp", "errors", "fmt", "hash/maphash", "iter", "maps", "math", "reflect", "slices", "sort",
	"casanova/spec", "casanova/impl/internal/wire",
}

func TestImportRules(t *testing.T) {
	root, folders := os.DirFS(".."), map[string]bool{}
	err := fs.WalkDir(root, ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != "." && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(path, ".go") {
			return err
		}
		folder, _, _ := strings.Cut(path, "/")
		folders[folder] = true
		if mayImport[folder] == nil {
			t.Errorf("%s is outside the folders for code", path)
		}
		file, err := parser.ParseFile(token.NewFileSet(), "../"+path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, line := range file.Imports {
			imported, _ := strconv.Unquote(line.Path.Value)
			parts := strings.Split(imported, "/")
			if parts[0] == "casanova" && parts[1] != folder && !slices.Contains(mayImport[folder], parts[1]) {
				t.Errorf("%s may not import %s", path, imported)
			}
			isCore := strings.HasPrefix(path, "impl/core/") && !strings.HasSuffix(path, "_test.go")
			if isCore && !slices.Contains(coreMayImport, imported) {
				t.Errorf("the core must stay pure, but %s imports %s", path, imported)
			}
		}
		return nil
	})
	if err != nil || !folders["impl"] || !folders["model"] {
		t.Fatalf("saw %v: %v", folders, err)
	}
}
