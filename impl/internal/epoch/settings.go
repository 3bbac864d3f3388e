package epoch

import (
	"crypto/ed25519"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// Settings are what a change can replace.
type Settings struct {
	WireFormat int      `json:"wire_format"`
	F          int64    `json:"f"`
	MaxBallots int      `json:"max_ballots"`
	Validators []Member `json:"validators"`
}

// Committee is the part that the core needs. A node runs only the live schedule.
func (s Settings) Committee(protocol spec.Protocol) spec.Committee {
	c := spec.Committee{F: s.F, Protocol: protocol, Schedule: spec.Live, MaxBallots: s.MaxBallots}
	for _, m := range s.Validators {
		c.Validators = append(c.Validators, spec.Validator{Name: m.Name, Weight: m.Weight})
	}
	return c
}

// Validate returns the first reason why no validator could run on s, or nil.
func (s Settings) Validate(protocol spec.Protocol) error {
	if err := s.Committee(protocol).Validate(); err != nil {
		return err
	}
	if s.WireFormat < 1 || s.WireFormat > signed.NewestFormat {
		return fmt.Errorf("the wire format is %d, and this build has formats 1 to %d",
			s.WireFormat, signed.NewestFormat)
	}
	if most := signed.MaxBallots(protocol, len(s.Validators)); s.MaxBallots > most {
		return fmt.Errorf("max_ballots is %d, and a block of this committee has room for %d", s.MaxBallots, most)
	}
	owners := map[string]string{}
	for _, m := range s.Validators {
		if err := m.Validate(); err != nil {
			return err
		}
		for _, unique := range []string{"key " + strings.ToLower(m.Key), "address " + m.Address} {
			if other, taken := owners[unique]; taken {
				return fmt.Errorf("validators %q and %q both have the %s", other, m.Name, unique)
			}
			owners[unique] = m.Name
		}
	}
	return nil
}

// Keys has each validator's key.
func (s Settings) Keys() (keys []ed25519.PublicKey) {
	for _, m := range s.Validators {
		keys = append(keys, m.PublicKey())
	}
	return keys
}

// Find returns the number of the validator that has a key, or -1.
func (s Settings) Find(key ed25519.PublicKey) int {
	text := hex.EncodeToString(key)
	return slices.IndexFunc(s.Validators, func(m Member) bool { return strings.EqualFold(m.Key, text) })
}

// Has reports whether a key is a validator's.
func (s Settings) Has(key ed25519.PublicKey) bool { return s.Find(key) >= 0 }

// Named returns the number of the validator that has a name, or -1.
func (s Settings) Named(name string) int {
	return slices.IndexFunc(s.Validators, func(m Member) bool { return m.Name == name })
}

// Weigh adds up the validators for which counts holds.
func (s Settings) Weigh(counts func(Member) bool) (weight int64) {
	for _, m := range s.Validators {
		if counts(m) {
			weight += m.Weight
		}
	}
	return weight
}

// Total is the weight of the whole committee.
func (s Settings) Total() int64 { return s.Weigh(func(Member) bool { return true }) }

// Quorum is the least weight of a quorum: more than half of the total plus f.
func (s Settings) Quorum() int64 { return (s.Total()+s.F)/2 + 1 }

// Equal compares two settings, which must be valid.
func (s Settings) Equal(other Settings) bool { return s.encoded() == other.encoded() }

func (s Settings) encoded() string { return string(wire.Append(nil, settingsLayout, &s)) }

func settingsLayout(c *wire.Codec, s *Settings) {
	wire.Uint(c, &s.WireFormat)
	wire.Uint(c, &s.F)
	wire.Uint(c, &s.MaxBallots)
	wire.ListUpTo(c, "validators", spec.MaxValidators, &s.Validators, func(c *wire.Codec, m *Member) {
		wire.String(c, &m.Name)
		wire.Uint(c, &m.Weight)
		hexLayout(c, &m.Key, ed25519.PublicKeySize)
		wire.String(c, &m.Address)
	})
}

// hexLayout is size bytes, of a value that files spell in hexadecimal.
func hexLayout(c *wire.Codec, text *string, size int) {
	raw := make([]byte, size)
	if !c.Decoding() {
		decoded, _ := hex.DecodeString(*text)
		copy(raw, decoded)
	}
	wire.Array(c, raw)
	if c.Decoding() {
		*text = hex.EncodeToString(raw)
	}
}
