// Package curve tells usable Ed25519 public keys from other strings of 32 bytes.
//
// Its checks are for keys that are being entered. They must not decide whether a
// block or an existing genesis file is valid: history has keys that fail them,
// and validators of different releases must agree.
package curve

import (
	"bytes"
	"errors"

	"filippo.io/edwards25519"
)

// Check refuses a key for which nobody can sign, or everybody can. It costs far
// less than verifying a signature.
func Check(key []byte) error {
	_, err := decode(key)
	return err
}

// CheckTyped also refuses a point outside the subgroup of prime order, which no
// key generator makes. That catches 15 of 16 typing mistakes where Check catches
// half, and costs about as much as verifying a signature.
func CheckTyped(key []byte) error {
	point, err := decode(key)
	if err != nil {
		return err
	}
	// The scalar -1 is the subgroup's order less one, so it negates only the subgroup's points.
	one, _ := edwards25519.NewScalar().SetCanonicalBytes(append([]byte{1}, make([]byte, 31)...))
	product := new(edwards25519.Point).ScalarMult(edwards25519.NewScalar().Negate(one), point)
	if !bytes.Equal(product.Negate(product).Bytes(), key) {
		return errors.New("no secret key gives it; look for a typing mistake")
	}
	return nil
}

func decode(key []byte) (*edwards25519.Point, error) {
	point, err := new(edwards25519.Point).SetBytes(key)
	if err != nil {
		return nil, errors.New("it is not a point of the Ed25519 curve, so nobody can sign for it")
	}
	if new(edwards25519.Point).MultByCofactor(point).Equal(edwards25519.NewIdentityPoint()) == 1 {
		return nil, errors.New("it is a key of small order, so anybody can sign for it")
	}
	return point, nil
}
