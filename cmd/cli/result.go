package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"casanova/impl/version"
)

// writeResult prints a command's result, which is a JSON object with at least one
// field, and adds the field "version", so that a saved result names its build.
// That field comes second, since a script may match how the line starts or ends.
func writeResult(w io.Writer, result any) error {
	var encoded bytes.Buffer
	if err := writeJSON(&encoded, result); err != nil {
		return err
	}
	line := encoded.Bytes()
	decoder := jsontext.NewDecoder(bytes.NewReader(line))
	_, braceErr := decoder.ReadToken()
	nameErr := decoder.SkipValue()
	valueErr := decoder.SkipValue()
	if err := errors.Join(braceErr, nameErr, valueErr); err != nil {
		return err
	}
	at := decoder.InputOffset()
	_, err := fmt.Fprintf(w, `%s,"version":%s%s`, line[:at], appendJSONString(nil, version.String()), line[at:])
	return err
}
