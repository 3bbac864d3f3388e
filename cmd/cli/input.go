package cli

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"unicode"
)

// readInput parses a file, or standard input for "-".
func readInput[T any](c *console, path string, parse func(io.Reader) (T, error)) (parsed T, err error) {
	source, name := c.in, "standard input"
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return parsed, err
		}
		defer file.Close()
		source, name = file, path
	}
	if parsed, err = parse(source); err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return parsed, err
}

// shown quotes a name from a file if it could pass for something else on a terminal.
func shown[T ~string](name T) string {
	for _, r := range string(name) {
		if r <= ' ' || r == '"' || r == ',' || r > '~' && !unicode.IsPrint(r) {
			return strconv.Quote(string(name))
		}
	}
	return string(name)
}
