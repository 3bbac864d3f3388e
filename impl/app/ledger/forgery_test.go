package ledger

import (
	"crypto/ed25519"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"casanova/impl/app"
	"casanova/spec"
)

func TestAForgedPaymentIsFoundAnywhereInABatch(t *testing.T) {
	l := &Ledger{network: app.NetworkID{1}}
	var keys []ed25519.PrivateKey
	var payments []Payment
	var sound []spec.Transaction
	for at := range 130 {
		// Senders come in runs, which might tempt a verifier to check only one of each.
		keys = append(keys, ed25519.NewKeyFromSeed(fmt.Appendf(nil, "%032d", at/3)))
		p := Payment{From: Account(keys[at][32:]), Sequence: uint64(at), To: Account(keys[0][32:]), Amount: 1}
		p.Claims = []Claim{{ID: spec.TxID(p.From[:])}}
		payments, sound = append(payments, p), append(sound, spec.Transaction{Data: p.Sign(l.network, keys[at])})
	}
	if err := l.Verify(sound); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.OneOf(rapid.IntRange(1, len(sound)), rapid.IntRange(127, len(sound))).Draw(t, "size")
		at := rapid.IntRange(0, size-1).Draw(t, "position")
		if rapid.Bool().Draw(t, "from the end") {
			at = size - 1 - at
		}
		other := (at + rapid.IntRange(3, len(sound)-3).Draw(t, "distance to another sender")) % len(sound)
		elsewhere := l.network
		elsewhere[31-rapid.IntRange(0, 31).Draw(t, "byte of the network")] ^= 1
		edited := slices.Clone(sound[at].Data)
		body := len(edited) - ed25519.SignatureSize
		edited[body-rapid.IntRange(1, body-1).Draw(t, "byte of the body")] ^= 1
		for kind, forged := range [][]byte{
			payments[at].Sign(l.network, keys[other]), payments[at].Sign(elsewhere, keys[at]), edited,
			slices.Concat(sound[at].Data[:body], sound[other].Data[len(sound[other].Data)-ed25519.SignatureSize:]),
		} {
			batch := slices.Clone(sound[:size])
			batch[at].Data = forged
			if l.Verify(batch) == nil {
				t.Fatalf("forgery %d passes as payment %d of %d", kind, at, size)
			}
		}
	})
}
