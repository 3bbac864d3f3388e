package cli

import (
	"fmt"
	"io"
	"os"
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
