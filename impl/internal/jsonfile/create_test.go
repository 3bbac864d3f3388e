package jsonfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestCreateNeedsNoHardLinks(t *testing.T) {
	link = func(string, string) error { return errors.ErrUnsupported }
	t.Cleanup(func() { link = os.Link })
	dir := t.TempDir()
	path := filepath.Join(dir, "file")
	if err := Create(path, 0o600, "first"); err != nil {
		t.Fatal(err)
	}
	if err := Create(path, 0o600, "second"); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second time: %v", err)
	}
	data, _ := os.ReadFile(path)
	if files, _ := os.ReadDir(dir); string(data) != "\"first\"\n" || len(files) != 1 {
		t.Errorf("the file has %q, among %v", data, files)
	}
}
