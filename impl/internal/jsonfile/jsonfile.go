// Package jsonfile reads and writes the small versioned files that people edit.
package jsonfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxBytes bounds a file.
const maxBytes = 16 << 20

// Read fills value from a file whose "format" field must be format, or one of older.
func Read(path, format string, value any, older ...string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxBytes+1))
	if err == nil {
		err = Parse(data, format, value, older...)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Parse is Read for a file's contents, in UTF-8 or, with a mark, UTF-16.
func Parse(data []byte, format string, value any, older ...string) error {
	if len(data) > maxBytes {
		return fmt.Errorf("the file is over the limit of %d MiB", maxBytes>>20)
	}
	data, err := DecodeText(data)
	if err != nil {
		return err
	}
	var probe struct {
		Format string `json:"format"`
	}
	if err := json.Unmarshal(data, &probe); err != nil {
		return explain(data, err)
	}
	if probe.Format != format && !slices.Contains(older, probe.Format) {
		return fmt.Errorf("its format is %q, and this build expects %q here", probe.Format, format)
	}
	return Unmarshal(data, value)
}

// DecodeText turns a text file into UTF-8, as its byte-order mark says.
func DecodeText(data []byte) ([]byte, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(encoding.Nop.NewDecoder()), data)
	if err == nil && bytes.IndexByte(text, 0) >= 0 {
		return nil, errors.New("it has zero bytes, like UTF-32, or UTF-16 without a byte-order mark; save it as UTF-8")
	}
	return text, err
}

// Unmarshal refuses unknown and repeated fields, which would be silent misreadings.
func Unmarshal(data []byte, value any) error {
	if err := json.Unmarshal(data, value, json.RejectUnknownMembers(true)); err != nil {
		return explain(data, err)
	}
	return nil
}

var trailingComma = regexp.MustCompile(`^,\s*[]}]`)

// nameCommonMistake replaces the decoder's error if rest begins with a mistake that people often make.
func nameCommonMistake(rest []byte, err error) error {
	switch {
	case trailingComma.Match(rest):
		return errors.New("no comma may follow the last item")
	case bytes.HasPrefix(rest, []byte("//")), bytes.HasPrefix(rest, []byte("/*")), bytes.HasPrefix(rest, []byte("#")):
		return errors.New("JSON has no comments")
	}
	return err
}

// isInteger leaves out named types, which files spell as words.
func isInteger(t reflect.Type) bool {
	return t != nil && t.PkgPath() == "" && (reflect.Zero(t).CanInt() || reflect.Zero(t).CanUint())
}

func explain(data []byte, err error) error {
	if len(bytes.TrimSpace(data)) == 0 {
		return errors.New("broken JSON: it is empty")
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		at := min(int(syntax.ByteOffset), len(data))
		line := 1 + bytes.Count(data[:at], []byte("\n"))
		return fmt.Errorf("broken JSON on line %d: %w", line, nameCommonMistake(data[at:], syntax.Err))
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
	case semantic.JSONKind == '0' && isInteger(semantic.GoType):
		return fmt.Errorf("the field %q is wrong: it takes a whole number within its range, "+
			"without a point or an exponent, not %.40s", field, semantic.JSONValue)
	case semantic.JSONKind == '"' && isInteger(semantic.GoType) && semantic.Err == nil:
		return fmt.Errorf("the field %q has the wrong type: it takes a number, without quotes", field)
	case semantic.Err != nil:
		return fmt.Errorf("the field %q is wrong: %w", field, semantic.Err)
	}
	return fmt.Errorf("the field %q has the wrong type", field)
}
