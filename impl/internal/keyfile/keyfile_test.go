package keyfile

import (
	"crypto/ed25519"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A changed secret is still a key, but somebody else's.
func TestAKeyFileWithAnyDigitChangedIsRefused(t *testing.T) {
	key, path := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), filepath.Join(t.TempDir(), "key")
	read := func(digits string) (ed25519.PrivateKey, error) {
		text := fmt.Appendf(nil, `{"format": "f", "secret": %q, "public": %q}`, digits[:64], digits[64:])
		os.WriteFile(path, text, 0o600)
		return Read(path, "f")
	}
	sound := fmt.Sprintf("%x", []byte(key))
	if got, err := read(sound); err != nil || !got.Equal(key) {
		t.Fatalf("the sound file gives %v", err)
	}
	for at := range sound {
		for _, digit := range "01x" {
			if rune(sound[at]) == digit {
				continue
			}
			_, err := read(sound[:at] + string(digit) + sound[at+1:])
			if err == nil || strings.Contains(err.Error(), sound[:20]) {
				t.Fatalf("with %c for digit %d, got %v, want an error without the secret", digit, at, err)
			}
		}
	}
}
