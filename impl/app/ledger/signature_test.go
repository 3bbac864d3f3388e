package ledger

import (
	"bytes"
	"crypto/ed25519"
	"slices"
	"testing"

	"filippo.io/edwards25519"

	"casanova/impl/app"
	"casanova/spec"
)

func validTogether(payments ...[]byte) bool {
	var txs []spec.Transaction
	for _, data := range payments {
		if _, _, err := new(Ledger).Index(data); err != nil {
			return false
		}
		txs = append(txs, spec.Transaction{Data: data})
	}
	return new(Ledger).Verify(txs) == nil
}

func honestPayment() []byte {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	return Payment{From: Account(key[32:]), Amount: 1}.Sign(app.NetworkID{}, key)
}

// Validators batch payments differently, and older ones accept keys of small order.
// A verdict that depended on the batch or on the release would split the committee.
func TestOddKeysAreJudgedAlikeInAnyBatchAndRelease(t *testing.T) {
	var odd []Account
	for y := range byte(4) {
		low, nearPrime := Account{y}, Account(bytes.Repeat([]byte{0xff}, 32))
		nearPrime[0] = 0xec + y
		for _, point := range []Account{low, nearPrime} {
			odd = append(odd, point)
			point[31] ^= 0x80
			odd = append(odd, point)
		}
	}
	smallOrder := func(a Account) bool {
		point, err := new(edwards25519.Point).SetBytes(a[:])
		return err == nil && point.MultByCofactor(point).Equal(edwards25519.NewIdentityPoint()) == 1
	}
	honest, anyKey := honestPayment(), ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	for _, from := range odd {
		for _, r := range odd {
			signed := Payment{From: from}.Sign(app.NetworkID{}, anyKey)
			forged := slices.Concat(signed[:len(signed)-ed25519.SignatureSize], r[:], make([]byte, 32))
			want := smallOrder(from) && smallOrder(r)
			if validTogether(forged) != want || validTogether(honest, forged, honest) != want {
				t.Errorf("key %s with R %s: valid should be %t", from, r, want)
			}
		}
	}
}

// Another valid encoding would be a rival that anyone could make of any payment.
func TestNobodyElseCanGiveAPaymentASecondID(t *testing.T) {
	honest := honestPayment()
	if !validTogether(honest) {
		t.Fatal("the payment itself is invalid")
	}
	for bit := range 8 * len(honest) {
		changed := slices.Clone(honest)
		changed[bit/8] ^= 1 << (bit % 8)
		if validTogether(changed) {
			t.Errorf("bit %d can be flipped", bit)
		}
	}
	// The group's order, little-endian. Adding it to S leaves the equation true.
	order := "\xed\xd3\xf5\x5c\x1a\x63\x12\x58\xd6\x9c\xf7\xa2\xde\xf9\xde\x14" + string(make([]byte, 15)) + "\x10"
	s, carry := honest[len(honest)-32:], 0
	for at := range s {
		sum := int(s[at]) + int(order[at]) + carry
		s[at], carry = byte(sum), sum>>8
	}
	if validTogether(honest) {
		t.Error("the order can be added to S")
	}
}
