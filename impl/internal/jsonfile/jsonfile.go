// Package jsonfile reads and writes the small versioned files that people edit.
package jsonfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxBytes bounds a file.
const maxBytes = 16 << 20

// Read fills value from a file whose "format" field must be format.
func Read(path, format string, value any) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxBytes+1))
	if err == nil {
		err = Parse(data, format, value)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Parse is Read for a file's contents, in UTF-8 or, with a mark, UTF-16.
func Parse(data []byte, format string, value any) error {
	if len(data) > maxBytes {
		return fmt.Errorf("the file is over the limit of %d MiB", maxBytes>>20)
	}
	data, _, err := transform.Bytes(unicode.BOMOverride(encoding.Nop.NewDecoder()), data)
	if err != nil {
		return err
	}
	var probe struct {
		Format string `json:"format"`
	}
	if err := json.Unmarshal(data, &probe); err != nil {
		return explain(data, err)
	}
	if probe.Format != format {
		return fmt.Errorf("its format is %q, and this build expects %q here", probe.Format, format)
	}
	return Unmarshal(data, value)
}

// Unmarshal refuses unknown and repeated fields, which would be silent misreadings.
func Unmarshal(data []byte, value any) error {
	if err := json.Unmarshal(data, value, json.RejectUnknownMembers(true)); err != nil {
		return explain(data, err)
	}
	return nil
}

func explain(data []byte, err error) error {
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		line := 1 + bytes.Count(data[:min(int(syntax.ByteOffset), len(data))], []byte("\n"))
		return fmt.Errorf("broken JSON on line %d: %w", line, syntax.Err)
	}
	semantic, ok := errors.AsType[*json.SemanticError](err)
	if !ok {
		return fmt.Errorf("broken JSON: %w", err)
	}
	field := strings.TrimPrefix(string(semantic.JSONPointer), "/")
	switch {
	case errors.Is(err, json.ErrUnknownName):
		return fmt.Errorf("unknown field %q", field)
	case field == "":
		return errors.New("the JSON must be an object")
	case semantic.Err != nil:
		return fmt.Errorf("the field %q is wrong: %w", field, semantic.Err)
	}
	return fmt.Errorf("the field %q has the wrong type", field)
}

// Create durably writes a new file. It never replaces one, and a crash leaves
// the whole file or none.
func Create(path string, mode fs.FileMode, value any) error {
	err := write(path, mode, value, os.Link)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s: %w, and is left as it is", path, fs.ErrExist)
	}
	return err
}

// Replace is Create for a file that may exist.
func Replace(path string, mode fs.FileMode, value any) error {
	return write(path, mode, value, os.Rename)
}

func write(path string, mode fs.FileMode, value any, place func(draft, path string) error) error {
	data, err := json.Marshal(value, jsontext.WithIndent("  "), json.Deterministic(true))
	if err != nil {
		return err
	}
	draft, err := os.CreateTemp(filepath.Dir(path), ".draft-")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(draft.Name())
	_, err = draft.Write(append(data, '\n'))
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
