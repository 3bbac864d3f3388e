package jsonfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// link is replaced by tests, to stand in for a file system without hard links.
var link = os.Link

// Create durably writes a new file. It never replaces one. A crash leaves the
// whole file or none, or on a file system without hard links possibly an empty one.
func Create(path string, mode fs.FileMode, value any) error {
	data, err := marshal(value)
	if err != nil {
		return err
	}
	return CreateRaw(path, mode, data)
}

// CreateRaw is Create for contents that are not JSON.
func CreateRaw(path string, mode fs.FileMode, data []byte) error {
	err := write(path, mode, data, placeNew)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s: %w, and is left as it is", path, fs.ErrExist)
	}
	return err
}

// Replace is Create for a file that may exist.
func Replace(path string, mode fs.FileMode, value any) error {
	data, err := marshal(value)
	if err != nil {
		return err
	}
	return write(path, mode, data, os.Rename)
}

func marshal(value any) ([]byte, error) {
	data, err := json.Marshal(value, jsontext.WithIndent("  "), json.Deterministic(true))
	return append(data, '\n'), err
}

// placeNew gives the draft a name that must be free. A hard link does that in one
// step. Without those, an empty file takes the name, and the draft replaces it.
func placeNew(draft, path string) error {
	err := link(draft, path)
	if err == nil || errors.Is(err, fs.ErrExist) {
		return err
	}
	placeholder, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err := errors.Join(placeholder.Close(), os.Rename(draft, path)); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

func write(path string, mode fs.FileMode, data []byte, place func(draft, path string) error) error {
	draft, err := os.CreateTemp(filepath.Dir(path), ".draft-")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(draft.Name())
	_, err = draft.Write(data)
	if err := errors.Join(err, draft.Chmod(mode), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := place(draft.Name(), path); err != nil {
		return err
	}
	dir, err := vfs.Default.OpenDir(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
