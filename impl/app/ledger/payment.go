package ledger

import (
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"

	"casanova/impl/app"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

const (
	paymentVersion = 1
	signingDomain  = "casanova payment 1\x00"
)

// MaxClaims bounds the incoming payments that one payment claims.
const MaxClaims = app.MaxDependencies - 1

// Account is an Ed25519 public key. Its text form is hexadecimal.
type Account [ed25519.PublicKeySize]byte

func (a Account) String() string { return hex.EncodeToString(a[:]) }

// MarshalText implements encoding.TextMarshaler.
func (a Account) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, a[:]), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Account) UnmarshalText(text []byte) error {
	decoded, err := hex.AppendDecode(nil, text)
	if err != nil || len(decoded) != len(a) {
		return fmt.Errorf("an account is 64 hexadecimal digits, not %.80q", text)
	}
	*a = Account(decoded)
	return nil
}

// Index is the conflict index of an account's payment with this sequence number.
func (a Account) Index(sequence uint64) spec.Index {
	text := hex.AppendEncode(make([]byte, 0, 96), a[:])
	return spec.Index(strconv.AppendUint(append(text, '/'), sequence, 10))
}

// Claim names an incoming payment, whose amount it adds to the balance.
type Claim struct {
	From     Account
	Sequence uint64
	ID       spec.TxID
}

// Payment moves money once its claims are added to the sender's balance.
type Payment struct {
	From Account
	// Sequence counts the sender's payments from 0, rejected ones included.
	Sequence uint64
	To       Account
	Amount   uint64
	Claims   []Claim
}

// Sign returns the payment as a transaction for one network. key is From's.
func (p Payment) Sign(network app.NetworkID, key ed25519.PrivateKey) []byte {
	body := wire.Append([]byte{paymentVersion}, paymentLayout, &p)
	return append(body, ed25519.Sign(key, signedText(nil, network, body))...)
}

// Decode parses a transaction, without checking its signature.
func Decode(data []byte) (Payment, error) {
	if len(data) <= ed25519.SignatureSize {
		return Payment{}, errors.New("the payment is too short to be signed")
	}
	if data[0] != paymentVersion {
		return Payment{}, fmt.Errorf("the payment has version %d, and this build reads version %d",
			data[0], paymentVersion)
	}
	p, err := wire.Decode(data[1:len(data)-ed25519.SignatureSize], paymentLayout)
	if err != nil {
		return Payment{}, fmt.Errorf("malformed payment: %w", err)
	}
	return p, nil
}

func signedText(buffer []byte, network app.NetworkID, body []byte) []byte {
	return append(append(append(buffer, signingDomain...), network[:]...), body...)
}

// paymentLayout is what lies between a payment's version and its signature:
//
//	version (1 byte) | from (32) | sequence | to (32) | amount | claims | signature (64)
func paymentLayout(c *wire.Codec, p *Payment) {
	wire.Array(c, p.From[:])
	wire.Uint(c, &p.Sequence)
	wire.Array(c, p.To[:])
	wire.Uint(c, &p.Amount)
	wire.ListUpTo(c, "claims", MaxClaims, &p.Claims, claimLayout)
}

func claimLayout(c *wire.Codec, claim *Claim) {
	wire.Array(c, claim.From[:])
	wire.Uint(c, &claim.Sequence)
	wire.Hash(c, &claim.ID)
}
