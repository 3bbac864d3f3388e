package epoch

import (
	"crypto/ed25519"
	"encoding/hex"
	"fmt"

	curve25519 "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
)

// Signature is one validator's, in hexadecimal.
type Signature struct {
	Validator string `json:"validator"`
	Signature string `json:"signature"`
}

var zip215 = &curve25519.Options{Verify: curve25519.VerifyOptionsZIP_215}

func verify(key ed25519.PublicKey, text, signature []byte) bool {
	return curve25519.VerifyWithOptions(curve25519.PublicKey(key), text, signature, zip215)
}

// weighSignatures adds up the weight of the signers. It fails unless each signature is of
// text, and by a different validator.
func (e *Epoch) weighSignatures(what string, text []byte, signatures []Signature) (weight int64, err error) {
	seen := map[string]bool{}
	for _, s := range signatures {
		signer := e.Named(s.Validator)
		signature, err := hex.DecodeString(s.Signature)
		switch {
		case signer < 0:
			return 0, fmt.Errorf("the %s is signed by %.80q, which is no validator of epoch %d",
				what, s.Validator, e.Number)
		case seen[s.Validator]:
			return 0, fmt.Errorf("the %s has two signatures by %q", what, s.Validator)
		case err != nil || !e.HasSigned(signer, text, signature):
			return 0, fmt.Errorf("the signature of %q is not for this %s; it may have been edited after signing",
				s.Validator, what)
		}
		seen[s.Validator], weight = true, weight+e.Validators[signer].Weight
	}
	return weight, nil
}
