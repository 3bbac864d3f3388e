package epoch

import (
	"crypto/ed25519"
	"fmt"

	"casanova/impl/internal/wire"
	"casanova/spec"
)

const statementDomain = "casanova statement 1\x00"

// Nonce is a client's fresh random choice.
type Nonce [wire.HashSize]byte

// Statement is what the signers of a certificate say of an index: spec/certificate.md.
type Statement struct {
	Index spec.Index
	// Winner is empty for "none, at some time after Nonce was chosen".
	Winner spec.TxID
	// Accepted is the winner's outcome.
	Accepted bool
	// Nonce is not part of a statement that has a winner, which holds for ever.
	Nonce Nonce
}

// StatementLayout is a Statement, on the wire and in the signed text.
func StatementLayout(c *wire.Codec, s *Statement) {
	wire.String(c, &s.Index)
	wire.OptionalHash(c, &s.Winner)
	if s.Winner == "" {
		wire.Array(c, s.Nonce[:])
	} else {
		wire.Bool(c, &s.Accepted)
	}
}

// StatementText is what the validators of this epoch sign.
func (e *Epoch) StatementText(s Statement) []byte {
	return wire.Append([]byte(statementDomain), func(c *wire.Codec, s *Statement) {
		wire.Array(c, e.Network[:])
		wire.Uint(c, &e.Number)
		wire.Array(c, e.ID[:])
		StatementLayout(c, s)
	}, &s)
}

// HasSigned reports whether a signature is a validator's, by the rules of ZIP 215.
func (e *Epoch) HasSigned(v int, text, signature []byte) bool {
	return len(signature) == ed25519.SignatureSize && verify(e.Validators[v].PublicKey(), text, signature)
}

// CheckStatement requires signers that weigh more than f, so that one is correct.
func (e *Epoch) CheckStatement(s Statement, signatures []Signature) error {
	weight, err := e.weighSignatures("statement", e.StatementText(s), signatures)
	if err == nil && weight <= e.F {
		err = fmt.Errorf("the statement has too few signatures: its signers weigh %d, and more than %d must sign",
			weight, e.F)
	}
	return err
}
