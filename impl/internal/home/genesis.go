package home

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/zeebo/blake3"

	"casanova/impl/app"
	"casanova/impl/internal/epoch"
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
	Validators    []epoch.Member  `json:"validators"`
}

// Card is a Member in a file of its own, for whoever assembles the genesis.
type Card struct {
	Format string `json:"format"`
	epoch.Member
}

// ReadCard returns a member that is fit to enter a committee.
func ReadCard(path string) (epoch.Member, error) {
	if IsHome(path) {
		return epoch.Member{}, fmt.Errorf("%s is a node's directory; its card is %s",
			path, filepath.Join(path, CardFile))
	}
	var card Card
	if err := jsonfile.Read(path, CardFormat, &card); err != nil {
		return epoch.Member{}, err
	}
	if err := card.ValidateNew(); err != nil {
		return epoch.Member{}, fmt.Errorf("%s: %w", path, err)
	}
	return card.Member, nil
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
	interval, err := time.ParseDuration(g.BlockInterval)
	switch {
	case g.Format == OldGenesisFormat && g.Wire != 0:
		return fmt.Errorf(`%s has no field "wire_format"`, OldGenesisFormat)
	case g.Network == "":
		return errors.New("the network has no name")
	case g.Application == "":
		return errors.New("no application is named")
	case err != nil || interval < MinInterval || interval > MaxInterval:
		return fmt.Errorf("the block interval is %q; it must be from %v to %v, written like 25ms",
			g.BlockInterval, MinInterval, MaxInterval)
	}
	return g.settings().Validate(g.Protocol)
}

func (g *Genesis) settings() epoch.Settings {
	return epoch.Settings{WireFormat: g.WireFormat(), F: *g.F, MaxBallots: g.MaxBallots, Validators: g.Validators}
}

// Epoch returns the first epoch. Its id is the network's.
func (g *Genesis) Epoch() *epoch.Epoch {
	id := g.ID()
	return &epoch.Epoch{Network: id, Protocol: g.Protocol, ID: epoch.ID(id), Settings: g.settings()}
}

// Committee is the first epoch's.
func (g *Genesis) Committee() spec.Committee { return g.settings().Committee(g.Protocol) }

// WireFormat is the version of the network's blocks.
func (g *Genesis) WireFormat() int {
	if g.Format == OldGenesisFormat {
		return 1
	}
	return g.Wire
}

// Codec makes and checks the first epoch's blocks.
func (g *Genesis) Codec(application app.Application) *signed.Codec {
	return g.Epoch().Codec(application)
}

// Interval is the regular time between blocks.
func (g *Genesis) Interval() time.Duration {
	interval, _ := time.ParseDuration(g.BlockInterval)
	return interval
}

// ID is the network's id. It is a hash of everything but the layout of the JSON, and the
// addresses and the block interval, which operators may change.
func (g *Genesis) ID() (id app.NetworkID) {
	settings := jsontext.Value(g.Settings).Clone()
	settings.Canonicalize(jsontext.CanonicalizeRawInts(false), jsontext.CanonicalizeRawFloats(false))
	protocol := g.Protocol.String()
	blake3.DeriveKey("casanova network id 1", wire.Append(nil, func(c *wire.Codec, g *Genesis) {
		wire.String(c, &g.Network)
		wire.String(c, &protocol)
		wire.Uint(c, g.F)
		wire.Uint(c, &g.MaxBallots)
		wire.String(c, &g.Application)
		wire.Bytes(c, (*[]byte)(&settings))
		wire.List(c, &g.Validators, func(c *wire.Codec, m *epoch.Member) {
			wire.String(c, &m.Name)
			wire.Uint(c, &m.Weight)
			wire.Array(c, m.PublicKey())
		})
		if g.WireFormat() > 1 {
			wire.Uint(c, &g.Wire)
		}
	}, g), id[:])
	return id
}
