package home

import (
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"casanova/spec"
)

// Some marks are written in place, and others replace the file.
func TestTheLastMarkWrittenIsTheOneRead(t *testing.T) {
	h := &Home{Dir: t.TempDir()}
	w := &MarkWriter{Home: h}
	defer w.Close()
	rapid.Check(t, func(t *rapid.T) {
		want := Mark{Epoch: rapid.IntRange(0, 2).Draw(t, "epoch") * 5, Restoring: rapid.Bool().Draw(t, "restoring")}
		if rapid.IntRange(0, 3).Draw(t, "has signed") < 3 {
			want.Latest = spec.BlockID(rapid.SliceOfN(rapid.Byte(), 32, 32).Draw(t, "latest"))
		}
		if err := w.Write(want); err != nil {
			t.Fatal(err)
		}
		if got, err := h.ReadMark(); err != nil || got != want {
			t.Fatalf("got %+v, want %+v: %v", got, want, err)
		}
	})
}

// Read as no mark, it would let a validator that has lost blocks sign.
func TestADamagedMarkIsRefusedWithItsRemedy(t *testing.T) {
	h := &Home{Dir: t.TempDir()}
	const start, end = `{"format": "casanova-signed/1", "restoring": true, "latest": "`, `"}`
	id := strings.Repeat("ab", 32)
	damaged := []string{start + id + "ab" + end}
	for at := range len(start + id + end) {
		damaged = append(damaged, (start + id + end)[:at])
	}
	for at := 1; at < len(id); at++ {
		damaged = append(damaged, start+id[:at]+end, start+id[:at]+"x"+id[at+1:]+end)
	}
	for _, text := range damaged {
		os.WriteFile(h.Path(MarkFile), []byte(text), 0o600)
		if mark, err := h.ReadMark(); err == nil || !strings.Contains(err.Error(), "start with --restored") {
			t.Fatalf("%s gives %+v, %v", text, mark, err)
		}
	}
}
