package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
)

func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// printLines prints text that may quote a file or a server. It replaces control characters other
// than tabs, so that the text cannot drive the terminal.
func printLines(w io.Writer, lines []string) error {
	replaceControl := func(r rune) rune {
		if unicode.IsControl(r) && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}
	for _, line := range lines {
		if _, err := fmt.Fprintln(w, strings.Map(replaceControl, line)); err != nil {
			return err
		}
	}
	return nil
}

// shown returns a name from a file as it is printed: quoted, if it could pass for something else on a terminal.
func shown[T ~string](name T) string {
	for _, r := range string(name) {
		if r <= ' ' || r == '"' || r == ',' || (r > '~' && !unicode.IsPrint(r)) {
			return strconv.Quote(string(name))
		}
	}
	return string(name)
}

// shellWord makes a path safe to paste into a shell.
func shellWord(path string) string {
	needsQuotes := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("./_-", r)
	}
	if !strings.ContainsFunc(path, needsQuotes) {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
