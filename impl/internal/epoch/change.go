package epoch

import (
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/zeebo/blake3"

	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// ChangeFormat is the version of a change's file.
const ChangeFormat = "casanova-change/1"

const (
	changeVersion = 1
	signingDomain = "casanova change 1\x00"
	// maxAddressBytes keeps the largest committee within signed.MaxChangeBytes.
	maxAddressBytes = 255
)

// Change is the settings that are to follow an epoch, and the approvals of that epoch's validators.
type Change struct {
	Format  string   `json:"format"`
	Epoch   int      `json:"epoch"`
	EpochID ID       `json:"epoch_id"`
	Next    Settings `json:"next"`
	// Signatures are in the order of the names.
	Signatures []Signature `json:"signatures"`
}

func changeBodyLayout(c *wire.Codec, change *Change) {
	version := changeVersion
	wire.Uint(c, &version)
	if version != changeVersion {
		c.Fail(fmt.Errorf("the change has version %d, and this build reads version %d", version, changeVersion))
	}
	wire.Uint(c, &change.Epoch)
	wire.Array(c, change.EpochID[:])
	settingsLayout(c, &change.Next)
}

func changeLayout(c *wire.Codec, change *Change) {
	changeBodyLayout(c, change)
	wire.ListUpTo(c, "signatures", spec.MaxValidators, &change.Signatures, func(c *wire.Codec, s *Signature) {
		wire.String(c, &s.Validator)
		hexLayout(c, &s.Signature, ed25519.SignatureSize)
	})
}

func (c *Change) signedText() []byte { return wire.Append([]byte(signingDomain), changeBodyLayout, c) }

// Sign adds a validator's approval, or replaces it.
func (c *Change) Sign(name string, key ed25519.PrivateKey) {
	c.Signatures = slices.DeleteFunc(c.Signatures, func(s Signature) bool { return s.Validator == name })
	c.Signatures = append(c.Signatures, Signature{name, hex.EncodeToString(ed25519.Sign(key, c.signedText()))})
	slices.SortFunc(c.Signatures, bySigner)
}

func bySigner(a, b Signature) int { return strings.Compare(a.Validator, b.Validator) }

// IsSignedBy reports whether the change has a signature under a member's name. It does not verify it.
func (c *Change) IsSignedBy(m Member) bool {
	return slices.ContainsFunc(c.Signatures, func(s Signature) bool { return s.Validator == m.Name })
}

// CheckDraft says why a change could not follow this epoch, however many more signed it.
func (e *Epoch) CheckDraft(c *Change) error {
	switch {
	case e.Protocol != spec.Casanova:
		return fmt.Errorf("protocol %s cannot change its committee; only %s can", e.Protocol, spec.Casanova)
	case c.Epoch != e.Number:
		return fmt.Errorf("the change is for epoch %d, and the network is in epoch %d", c.Epoch, e.Number)
	case c.EpochID != e.ID:
		return fmt.Errorf("the change is for epoch %d of another network", c.Epoch)
	}
	if err := c.Next.Validate(e.Protocol); err != nil {
		return fmt.Errorf("the new committee is invalid: %w", err)
	}
	for _, m := range c.Next.Validators {
		if len(m.Address) > maxAddressBytes {
			return fmt.Errorf("the address of validator %q is over the limit of %d bytes", m.Name, maxAddressBytes)
		}
	}
	_, err := e.weighSignatures("change", c.signedText(), c.Signatures)
	return err
}

// Check is CheckDraft for a change that must have enough signatures.
func (e *Epoch) Check(c *Change) error {
	if err := e.CheckDraft(c); err != nil {
		return err
	}
	if weight := e.Weigh(c.IsSignedBy); weight < e.Quorum() {
		return fmt.Errorf("the change has too few signatures: its signers weigh %d, and %d of %d must sign",
			weight, e.Quorum(), e.Total())
	}
	return nil
}

// CheckNew is CheckDraft for a change that is being entered. Like Member.ValidateNew, it is stricter
// than the rule for blocks.
func (e *Epoch) CheckNew(c *Change) error {
	if err := e.CheckDraft(c); err != nil {
		return err
	}
	for _, m := range c.Next.Validators {
		v := e.Find(m.PublicKey())
		if v >= 0 && e.Validators[v].Name == m.Name && e.Validators[v].Address == m.Address {
			continue
		}
		if err := m.ValidateNew(); err != nil {
			return fmt.Errorf("the new committee is invalid: %w", err)
		}
	}
	return nil
}

// Transaction checks a new change, and returns what a block can carry of it.
func (e *Epoch) Transaction(c *Change) (spec.Transaction, error) {
	if err := e.CheckNew(c); err != nil {
		return spec.Transaction{}, err
	}
	sorted := *c
	sorted.Signatures = slices.SortedFunc(slices.Values(c.Signatures), bySigner)
	return e.OpenChange(wire.Append(nil, changeLayout, &sorted))
}

// OpenChange checks the data of a change in a block, and returns its transaction. It is a signed.OpenChange.
func (e *Epoch) OpenChange(data []byte) (spec.Transaction, error) {
	if _, err := e.decodeChange(data); err != nil {
		return spec.Transaction{}, err
	}
	return spec.Transaction{ID: changeID(data), Index: spec.ChangeIndex(e.Number), Data: data}, nil
}

// DecodeChange reads the data of a transaction, and checks only its form.
func DecodeChange(data []byte) (*Change, error) {
	if len(data) > signed.MaxChangeBytes {
		return nil, fmt.Errorf("the change has %d bytes, over the limit of %d", len(data), signed.MaxChangeBytes)
	}
	c, err := wire.Decode(data, changeLayout)
	if err != nil {
		return nil, fmt.Errorf("malformed change: %w", err)
	}
	if !slices.IsSortedFunc(c.Signatures, bySigner) {
		return nil, errors.New("malformed change: its signatures are out of order")
	}
	return &c, nil
}

func (e *Epoch) decodeChange(data []byte) (*Change, error) {
	c, err := DecodeChange(data)
	if err != nil {
		return nil, err
	}
	return c, e.Check(c)
}

// changeID has a context of its own, so that no application's transaction can share it.
func changeID(data []byte) spec.TxID {
	var id [wire.HashSize]byte
	blake3.DeriveKey("casanova change id 1", data, id[:])
	return spec.TxID(id[:])
}
