package traces

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxLineBytes bounds a line, measured in UTF-8.
const maxLineBytes = 16 << 20

var byteOrderMark = []byte("\uFEFF")

// lineReader yields the non-blank lines of a text file as UTF-8.
type lineReader struct {
	scanner *bufio.Scanner
	number  int
	text    []byte
}

func newLineReader(r io.Reader) *lineReader {
	scanner := bufio.NewScanner(toUTF8(bufio.NewReader(r)))
	scanner.Buffer(make([]byte, 64<<10), maxLineBytes+len("\r\n"))
	scanner.Split(splitLines)
	return &lineReader{scanner: scanner}
}

// toUTF8 recognises UTF-16 by its byte-order mark, or by the zero byte beside
// the ASCII character that any JSON text starts with.
func toUTF8(r *bufio.Reader) io.Reader {
	start, _ := r.Peek(2)
	switch {
	case len(start) < 2:
		return r
	case string(start) == "\xff\xfe", start[0] != 0 && start[1] == 0:
		return transform.NewReader(r, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder())
	case string(start) == "\xfe\xff", start[0] == 0 && start[1] != 0:
		return transform.NewReader(r, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder())
	}
	return r
}

// splitLines ends a line at LF, CRLF or CR.
func splitLines(data []byte, atEOF bool) (int, []byte, error) {
	end := lineEnd(data)
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0, data[end] == '\r' && end+1 == len(data) && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}

// lineEnd is bytes.IndexAny(data, "\r\n"), but many times faster. The window
// keeps it from searching far for the ending that a file does not use.
func lineEnd(data []byte) int {
	const window = 4096
	for start := 0; start < len(data); start += window {
		part := data[start:min(start+window, len(data))]
		end := bytes.IndexByte(part, '\n')
		if end >= 0 {
			part = part[:end]
		}
		if earlier := bytes.IndexByte(part, '\r'); earlier >= 0 {
			return start + earlier
		} else if end >= 0 {
			return start + end
		}
	}
	return -1
}

// next moves to the next line, and reports false at the end of the file.
func (l *lineReader) next() (bool, error) {
	for l.number++; l.scanner.Scan(); l.number++ {
		// Concatenated files have a mark at the start of each part.
		l.text = bytes.TrimSpace(bytes.TrimPrefix(l.scanner.Bytes(), byteOrderMark))
		switch {
		case len(l.text) > maxLineBytes:
			return false, l.tooLong()
		case !utf8.Valid(l.text) || bytes.IndexByte(l.text, 0) >= 0:
			return false, l.errorf("the text is neither UTF-8 nor UTF-16; save the file as UTF-8")
		case len(l.text) > 0:
			return true, nil
		}
	}
	if errors.Is(l.scanner.Err(), bufio.ErrTooLong) {
		return false, l.tooLong()
	}
	return false, l.scanner.Err()
}

// firstHeader moves to the first line of the file, and returns its format.
func (l *lineReader) firstHeader() (format string, err error) {
	more, err := l.next()
	if err != nil {
		return "", err
	}
	if !more {
		return "", lineErrorf(1, "missing header: the file is empty")
	}
	return l.format()
}

func (l *lineReader) tooLong() error {
	return l.errorf("the line is over the limit of %d MiB", maxLineBytes>>20)
}

func (l *lineReader) errorf(format string, args ...any) error {
	return lineErrorf(l.number, format, args...)
}

func lineErrorf(number int, format string, args ...any) error {
	return lineError(number, fmt.Errorf(format, args...))
}

func lineError(number int, cause error) error { return fmt.Errorf("line %d: %w", number, cause) }

// decode reads the line as one JSON object. Unknown, repeated and wrongly
// capitalised fields are errors, since each would be a silent misreading.
func (l *lineReader) decode(into any) error {
	if err := json.Unmarshal(l.text, into, json.RejectUnknownMembers(true)); err != nil {
		return lineError(l.number, explainJSONError(err))
	}
	return nil
}

// format is the line's "format" field, which only a header has.
func (l *lineReader) format() (string, error) {
	var probe struct {
		Format string `json:"format"`
	}
	if err := json.Unmarshal(l.text, &probe); err != nil {
		return "", lineError(l.number, explainJSONError(err))
	}
	return probe.Format, nil
}

// exexplainJSONError rewords the decoder's error for someone who is editing the file.
func explainJSONError(err error) error {
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		if errors.Is(err, jsontext.ErrDuplicateName) {
			return fmt.Errorf("broken JSON: the field %q appears twice", syntax.JSONPointer.LastToken())
		}
		return fmt.Errorf("broken JSON at byte %d: %w (each line must be one whole object)",
			syntax.ByteOffset+1, syntax.Err)
	}
	semantic, ok := errors.AsType[*json.SemanticError](err)
	switch {
	case !ok:
		return fmt.Errorf("broken JSON: %w", err)
	case errors.Is(err, json.ErrUnknownName):
		return fmt.Errorf("unknown field %q", semantic.JSONPointer.LastToken())
	case semantic.JSONPointer == "":
		return errors.New("broken JSON: each line must be an object")
	}
	field := strings.TrimPrefix(string(semantic.JSONPointer), "/")
	return fmt.Errorf("the field %q must be %s", field, describeType(semantic.GoType))
}

func describeType(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Slice:
		return "a list"
	case reflect.Struct:
		return "an object"
	case reflect.Bool:
		return "true or false"
	}
	return "a whole number of at most 63 bits"
}

// lineWriter writes one JSON object per line, and keeps the first error.
type lineWriter struct {
	out *bufio.Writer
	err error
}

func newLineWriter(w io.Writer) *lineWriter { return &lineWriter{out: bufio.NewWriter(w)} }

func (l *lineWriter) write(value any) {
	if l.err == nil {
		l.err = json.MarshalWrite(l.out, value, jsontext.SpaceAfterColon(true), jsontext.SpaceAfterComma(true))
	}
	if l.err == nil {
		l.err = l.out.WriteByte('\n')
	}
}

func (l *lineWriter) close() error {
	if l.err != nil {
		return l.err
	}
	return l.out.Flush()
}
