package main

import (
	"bytes"
	"fmt"
	"io"

	"casanova/impl/version"
)

// writeResult prints a command's result, which is a JSON object with at least one
// field, and adds the field "version", so that a saved result names its build.
func writeResult(w io.Writer, result any) error {
	var encoded bytes.Buffer
	if err := writeJSON(&encoded, result); err != nil {
		return err
	}
	fields := bytes.TrimSuffix(encoded.Bytes(), []byte("}\n"))
	_, err := fmt.Fprintf(w, "%s,\"version\":%s}\n", fields, appendJSONString(nil, version.String()))
	return err
}
