package home

import (
	"os"
	"runtime"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestATokenFileHoldsSixteenPrintableCharactersOrMore(t *testing.T) {
	h := &Home{Dir: t.TempDir(), Config: Config{TokenFile: "token"}}
	rapid.Check(t, func(t *rapid.T) {
		sound := rapid.StringMatching(`[!-~]{16,80}`).Draw(t, "token")
		at := len(sound) - rapid.IntRange(1, len(sound)-1).Draw(t, "before the end")
		flaw := rapid.OneOf(rapid.Int32Range(0, ' '), rapid.Int32Range(0x7f, 0x7ff)).Draw(t, "flaw")
		for at, token := range []string{sound, sound[:16], sound[:15], "", sound[:at] + string(flaw) + sound[at:]} {
			os.WriteFile(h.Path("token"), []byte(token+"\n"), 0o600)
			if got, err := h.Token(); (err == nil) != (at < 2) || err == nil && got != token {
				t.Fatalf("%q is read as %q: %v", token, got, err)
			}
		}
	})
}

func TestATokenFileThatOthersCanReadIsRefused(t *testing.T) {
	h := &Home{Dir: t.TempDir(), Config: Config{TokenFile: "token"}}
	os.WriteFile(h.Path("token"), []byte(strings.Repeat("t", 16)), 0o600)
	for _, mode := range []os.FileMode{0o600, 0o400, 0o604, 0o644} {
		os.Chmod(h.Path("token"), mode)
		// Windows has no such modes.
		isPrivate := mode&0o077 == 0 || runtime.GOOS == "windows"
		if _, err := h.Token(); (err == nil) != isPrivate {
			t.Errorf("mode %o gives %v", mode, err)
		}
	}
}
