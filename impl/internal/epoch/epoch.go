// Package epoch is a network's committees, and the signed changes that lead from one to the
// next. The rules are in spec/epochs.md, and the bytes in spec/wire.md.
package epoch

import (
	"encoding/hex"
	"errors"
	"fmt"
	"sort"

	"github.com/zeebo/blake3"

	"casanova/impl/app"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// ID covers an epoch's settings and all that came before it.
type ID [wire.HashSize]byte

func (id ID) String() string { return hex.EncodeToString(id[:]) }

// MarshalText writes hexadecimal.
func (id ID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText reads hexadecimal.
func (id *ID) UnmarshalText(text []byte) error {
	raw, err := hex.DecodeString(string(text))
	if err != nil || len(raw) != len(id) {
		return errors.New("an id is 64 hexadecimal digits")
	}
	copy(id[:], raw)
	return nil
}

// Epoch is the period of one committee. It must not be changed once it is shared.
type Epoch struct {
	Network  app.NetworkID
	Protocol spec.Protocol
	Number   int
	ID       ID
	Settings
	// Start is zero for the first epoch.
	Start
}

// End is the two decisions that end an epoch.
type End struct {
	// Change is the data of its transaction.
	Change []byte
	Cut    spec.BlockID
}

// EndLayout is an End, on the wire.
func EndLayout(c *wire.Codec, end *End) {
	wire.Bytes(c, &end.Change)
	wire.Hash(c, &end.Cut)
}

// Start is how an epoch began, at one node.
type Start struct {
	// End is that of the epoch before.
	End
	// FirstBlock is the number of the epoch's first block, in that node's log.
	FirstBlock uint64
}

// StartLayout is a Start, in the log and in a backup.
func StartLayout(c *wire.Codec, s *Start) {
	wire.Uint(c, &s.FirstBlock)
	EndLayout(c, &s.End)
}

// Committee is the part that the core needs.
func (e *Epoch) Committee() spec.Committee { return e.Settings.Committee(e.Protocol) }

// Codec makes and checks the epoch's blocks.
func (e *Epoch) Codec(application app.Application) *signed.Codec {
	codec := signed.NewCodec(e.WireFormat, e.Network, e.Committee(), e.Keys(), application)
	return codec.InEpoch(e.Number, e.ID, e.OpenChange)
}

// Next returns the epoch that would follow. It checks that this committee has signed the change,
// but only the DAG shows whether that change and that cut have won.
func (e *Epoch) Next(start Start) (*Epoch, error) {
	change, err := e.decodeChange(start.Change)
	if err != nil {
		return nil, err
	}
	if len(start.Cut) != wire.HashSize {
		return nil, errors.New("the cut is no block's id")
	}
	next := &Epoch{Network: e.Network, Protocol: e.Protocol, Number: e.Number + 1, Settings: change.Next, Start: start}
	history := string(e.ID[:]) + string(changeID(start.Change)) + string(start.Cut)
	blake3.DeriveKey("casanova epoch id 1", []byte(history), next.ID[:])
	return next, nil
}

// Chain is the epochs that a node has reached, by number.
type Chain []*Epoch

// NewChain follows a network from its first epoch.
func NewChain(first *Epoch, starts []Start) (Chain, error) {
	chain := Chain{first}
	for _, start := range starts {
		last := chain.Last()
		next, err := last.Next(start)
		if err == nil && start.FirstBlock <= last.FirstBlock {
			err = errors.New("it has no blocks")
		}
		if err != nil {
			return nil, fmt.Errorf("the end of epoch %d: %w", last.Number, err)
		}
		chain = append(chain, next)
	}
	return chain, nil
}

// Last is the latest epoch.
func (c Chain) Last() *Epoch { return c[len(c)-1] }

// Of returns the epoch of a block of the node's log.
func (c Chain) Of(block uint64) *Epoch {
	return c[sort.Search(len(c), func(at int) bool { return c[at].FirstBlock > block })-1]
}

// Codecs returns a function that gives the codec of a block of the node's log. It is for one
// goroutine, and keeps only the last.
func (c Chain) Codecs(application app.Application) func(block uint64) *signed.Codec {
	var last *Epoch
	var codec *signed.Codec
	return func(block uint64) *signed.Codec {
		if of := c.Of(block); of != last {
			last, codec = of, of.Codec(application)
		}
		return codec
	}
}
