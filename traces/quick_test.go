package traces

import (
	"bytes"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

const everyField = `{"block": "B2", "creator": "Bé", "prev": "B1", "parents": ["A1","C1"], ` +
	`"txs": [{"id": "x", "index": "i", "after": [{"index": "j", "id": "w"}, {"index": "k"}]}, {}], ` +
	`"ballots": [{"index": "i", "round": 10, "tx": "x"}], ` +
	`"messages": [{"index": "i", "kind": "decide", "phase": 0, "tx": "x", "evidence": ["A1"]}]}`

// quickAgrees fails unless the quick decoder declines, or reads what the library reads.
func quickAgrees(t *testing.T, line []byte) (understood bool) {
	known := newBlockList()
	quick, understood := (&quickDecoder{known: &known}).decode(line)
	if !understood || !utf8.Valid(line) {
		return false
	}
	var library plainBlock
	if err := (&lineReader{text: line}).decode(&library); err != nil {
		t.Fatalf("%q is accepted, but: %v", line, err)
	}
	if diff := cmp.Diff(library, quick, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("%q: -library +quick\n%s", line, diff)
	}
	return true
}

func FuzzQuickDecoder(f *testing.F) {
	f.Add([]byte(everyField))
	f.Fuzz(func(t *testing.T, line []byte) { quickAgrees(t, line) })
}

func TestTheQuickDecoderAgreesOnEveryLineOneEditAway(t *testing.T) {
	if !quickAgrees(t, []byte(everyField)) {
		t.Fatal("a plain line is declined")
	}
	edits := append(strings.Split("{}[]\":,\\ \t\x1f\x7f0-.eB", ""), "", "null", "99999999999999999999", `"index": "i", `, `"block": "b", `, `"other": "b", `)
	for at := range len(everyField) + 1 {
		quickAgrees(t, []byte(everyField[:at]))
		for _, edit := range edits {
			quickAgrees(t, []byte(everyField[:at]+edit+everyField[at:]))
			quickAgrees(t, []byte(everyField[:at]+edit+everyField[min(at+1, len(everyField)):]))
		}
	}
}

func TestLineEndFindsTheFirstEnding(t *testing.T) {
	for _, length := range []int{0, 1, 4095, 4096, 4097, 9000} {
		for _, rest := range []string{"", "\n", "\r", "\r\n", "\n\r", "\r" + strings.Repeat("x", 5000) + "\n"} {
			data := []byte(strings.Repeat("x", length) + rest)
			if got, want := lineEnd(data), bytes.IndexAny(data, "\r\n"); got != want {
				t.Errorf("%d bytes and then %.4q: %d, want %d", length, rest, got, want)
			}
		}
	}
}

func TestAClashOfIDsIsReportedBeforeALaterError(t *testing.T) {
	_, _, err := Read(strings.NewReader(`{"format": "casanova-dag/1", "validators": [{"name": "A"}]}
		{"block": "A1", "creator": "A", "txs": [{"id": "x", "index": "i"}]}
		{"block": "A2", "creator": "A", "txs": [{"id": "x", "index": "i"}]}
		{"block": "A3", "creator": "A", "txs": [{"id": "x", "index": "j"}]}
		broken`))
	if err == nil || err.Error() != `line 4: one id under two indexes: transaction "x" is in "i" and in "j"` {
		t.Error(err)
	}
}
