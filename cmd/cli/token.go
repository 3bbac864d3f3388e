package cli

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// readToken reads a token file in UTF-8 or, as PowerShell writes it, UTF-16 with a
// byte-order mark. No error quotes the token.
func readToken(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text, _, err := transform.String(unicode.BOMOverride(encoding.Nop.NewDecoder()), string(data))
	token := strings.TrimSpace(text)
	switch {
	case err != nil:
		return "", fmt.Errorf("%s: %w", path, err)
	case strings.ContainsRune(token, 0):
		return "", fmt.Errorf("%s has zero bytes, like UTF-16 without a byte-order mark; save it as UTF-8", path)
	case token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return "", fmt.Errorf("%s: a token is one word of printable ASCII characters", path)
	}
	return token, nil
}
