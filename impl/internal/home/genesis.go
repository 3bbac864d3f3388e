package home

import (
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/zeebo/blake3"

	"casanova/impl/app"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// OldGenesisFormat lacks "wire_format", and means 1. It is still written for such a network,
// since the first release reads nothing else.
const OldGenesisFormat = "casanova-genesis/1"

// The limits of the block interval.
const (
	MinInterval = time.Millisecond
	MaxInterval = time.Minute
)

// Genesis is what a committee agrees on. Every field is written out, so that no
// change of a default can change a network.
type Genesis struct {
	Format string `json:"format"`
	// Network tells apart two committees that agree on all else.
	Network string `json:"network"`
	// Wire is 0 in OldGenesisFormat. Use WireFormat.
	Wire          int             `json:"wire_format,omitzero"`
	Protocol      spec.Protocol   `json:"protocol"`
	F             *int64          `json:"f"`
	MaxBallots    int             `json:"max_ballots"`
	BlockInterval string          `json:"block_interval"`
	Application   string          `json:"application"`
	Settings      json.RawMessage `json:"settings,omitzero"`
	Validators    []Member        `json:"validators"`
}

// Member is the public side of a validator.
type Member struct {
	Name    string `json:"name"`
	Weight  int64  `json:"weight"`
	Key     string `json:"key"`
	Address string `json:"address"`
}

// Card is a Member in a file of its own, for whoever assembles the genesis.
type Card struct {
	Format string `json:"format"`
	Member
}

// ReadGenesis returns a valid genesis.
func ReadGenesis(path string) (*Genesis, error) {
	var g Genesis
	if err := jsonfile.Read(path, GenesisFormat, &g, OldGenesisFormat); err != nil {
		return nil, err
	}
	if err := g.Validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &g, nil
}

// Validate returns the first reason why no validator could run on g, or nil.
func (g *Genesis) Validate() error {
	if g.F == nil {
		// Read as 0, it would make a committee that tolerates no fault.
		return errors.New(`the field "f" is missing`)
	}
	if err := g.Committee().Validate(); err != nil {
		return err
	}
	interval, err := time.ParseDuration(g.BlockInterval)
	switch most := signed.MaxBallots(g.Protocol, len(g.Validators)); {
	case g.Format == OldGenesisFormat && g.Wire != 0:
		return fmt.Errorf(`%s has no field "wire_format"`, OldGenesisFormat)
	case g.WireFormat() < 1 || g.WireFormat() > signed.NewestFormat:
		return fmt.Errorf("the wire format is %d, and this build has formats 1 to %d", g.WireFormat(), signed.NewestFormat)
	case g.Network == "":
		return errors.New("the network has no name")
	case g.Application == "":
		return errors.New("no application is named")
	case err != nil || interval < MinInterval || interval > MaxInterval:
		return fmt.Errorf("the block interval is %q; it must be from %v to %v, written like 25ms", g.BlockInterval, MinInterval, MaxInterval)
	case g.MaxBallots > most:
		return fmt.Errorf("max_ballots is %d, and a block of this committee has room for %d", g.MaxBallots, most)
	}
	owners := map[string]string{}
	for _, m := range g.Validators {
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

// Validate checks what needs no other member.
func (m Member) Validate() error {
	if m.Name == "" || len(m.Name) > 64 || strings.ContainsFunc(m.Name, unicode.IsControl) {
		return fmt.Errorf("a validator's name has 1 to 64 bytes and no control characters, unlike %.80q", m.Name)
	}
	if key, err := hex.DecodeString(m.Key); err != nil || len(key) != ed25519.PublicKeySize {
		return fmt.Errorf("the key of validator %q is not 64 hexadecimal digits", m.Name)
	}
	return CheckAddress(fmt.Sprintf("the address of validator %q", m.Name), m.Address)
}

// CheckAddress requires a host, which may be empty, and a port.
func CheckAddress(what, address string) error {
	_, port, err := net.SplitHostPort(address)
	if number, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || number == 0 {
		return fmt.Errorf("%s is %q; it must look like host:port", what, address)
	}
	return nil
}

// Committee is the part that the core needs. A node runs only the live schedule.
func (g *Genesis) Committee() spec.Committee {
	c := spec.Committee{F: *g.F, Protocol: g.Protocol, Schedule: spec.Live, MaxBallots: g.MaxBallots}
	for _, m := range g.Validators {
		c.Validators = append(c.Validators, spec.Validator{Name: m.Name, Weight: m.Weight})
	}
	return c
}

// WireFormat is the version of the network's blocks.
func (g *Genesis) WireFormat() int {
	if g.Format == OldGenesisFormat {
		return 1
	}
	return g.Wire
}

// Codec makes and checks the network's blocks.
func (g *Genesis) Codec(application app.Application) *signed.Codec {
	return signed.NewCodec(g.WireFormat(), g.ID(), g.Committee(), g.Keys(), application)
}

// Interval is the regular time between blocks.
func (g *Genesis) Interval() time.Duration {
	interval, _ := time.ParseDuration(g.BlockInterval)
	return interval
}

// Keys has each validator's key.
func (g *Genesis) Keys() (keys []ed25519.PublicKey) {
	for _, m := range g.Validators {
		key, _ := hex.DecodeString(m.Key)
		keys = append(keys, key)
	}
	return keys
}

// ID covers all but the addresses and the block interval, which operators may
// change, and the layout of the JSON.
func (g *Genesis) ID() (id app.NetworkID) {
	settings := jsontext.Value(g.Settings).Clone()
	settings.Canonicalize(jsontext.CanonicalizeRawInts(false), jsontext.CanonicalizeRawFloats(false))
	protocol, keys := g.Protocol.String(), g.Keys()
	blake3.DeriveKey("casanova network id 1", wire.Append(nil, func(c *wire.Codec, g *Genesis) {
		wire.String(c, &g.Network)
		wire.String(c, &protocol)
		wire.Uint(c, g.F)
		wire.Uint(c, &g.MaxBallots)
		wire.String(c, &g.Application)
		wire.Bytes(c, (*[]byte)(&settings))
		wire.List(c, &g.Validators, func(c *wire.Codec, m *Member) {
			wire.String(c, &m.Name)
			wire.Uint(c, &m.Weight)
			wire.Array(c, keys[0])
			keys = keys[1:]
		})
		if g.WireFormat() > 1 {
			wire.Uint(c, &g.Wire)
		}
	}, g), id[:])
	return id
}
