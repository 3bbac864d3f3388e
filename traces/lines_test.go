package traces

import (
	"bytes"
	"strings"
	"testing"
)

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
