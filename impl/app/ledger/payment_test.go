package ledger

import (
	"bytes"
	"crypto/ed25519"
	"strings"
	"testing"

	"casanova/impl/app"
	"casanova/spec"
)

func FuzzPayment(f *testing.F) {
	key := ed25519.NewKeyFromSeed(make([]byte, 32))
	seed := Payment{From: Account(key[32:]), Sequence: 300, Claims: []Claim{{ID: spec.TxID(key[32:])}}}
	f.Add(seed.Sign(app.NetworkID{}, key))
	f.Fuzz(func(t *testing.T, data []byte) {
		l := &Ledger{}
		if _, _, err := l.Index(data); err != nil {
			return
		}
		p, _ := Decode(data)
		resigned, body := p.Sign(app.NetworkID{}, key), len(data)-ed25519.SignatureSize
		if !bytes.Equal(resigned[:len(resigned)-ed25519.SignatureSize], data[:body]) {
			t.Fatal("a payment has two encodings")
		}
		tx := spec.Transaction{Data: data}
		alone, together := l.Verify([]spec.Transaction{tx}), l.Verify([]spec.Transaction{tx, tx})
		isOurs := p.From == Account(key[32:])
		if (alone == nil) != (together == nil) || isOurs && (alone == nil) != bytes.Equal(data, resigned) {
			t.Fatalf("alone: %v; in a batch: %v", alone, together)
		}
	})
}

func TestBadSettingsNameTheirCause(t *testing.T) {
	a, b := strings.Repeat("a", 64), strings.Repeat("b", 64)
	for settings, want := range map[string]string{
		``:                                "no money",
		`{"balance": {}}`:                 "unknown field",
		`{"balances": {"ann": 1}}`:        "64 hexadecimal digits",
		`{"balances": {"` + a + `": -1}}`: "wrong",
		`{"balances": {"` + a + `": 9007199254740991, "` + b + `": 1}}`:   "add up to more",
		`{"balances": {"` + a + `": 1, "` + strings.ToUpper(a) + `": 1}}`: "duplicate",
	} {
		if _, err := New(app.NetworkID{}, []byte(settings)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}
