// Package signed encodes, signs and verifies blocks, in the form in which they travel. spec/wire.md is
// the specification.
//
//	format (1 byte) | creator | prev | early | parents | transactions | ballots | messages
//	| change and cut, if it has either | signature (64 bytes)
//
// Format 1 has no early flag. A block's id is a keyed hash of all but the signature, which signs that id.
package signed

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"sync"

	curve25519 "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
	"github.com/zeebo/blake3"

	"casanova/impl/app"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// NewestFormat is the wire format of a new network. Format 1 is the same, without the flag of an early block.
const NewestFormat = 2

const (
	idBytes        = wire.HashSize
	signingDomain  = "casanova block 1\x00"
	blockIDContext = "casanova block id 1"
)

var zip215 = &curve25519.Options{Verify: curve25519.VerifyOptionsZIP_215}

// Codec makes and checks one epoch's blocks. Goroutines may share it.
type Codec struct {
	format    uint8
	committee spec.Committee
	// keys has nil for one that is no point of the curve, and so signs nothing.
	keys            []*curve25519.ExpandedPublicKey
	app             app.Application
	blockIDs, txIDs *hashers
	reserved        reserved
}

// NewCodec takes the wire format, and a key for each validator. Its blocks are of a committee
// that never changes; see InEpoch.
func NewCodec(
	format int, network app.NetworkID, committee spec.Committee, keys []ed25519.PublicKey, application app.Application,
) *Codec {
	expanded := make([]*curve25519.ExpandedPublicKey, len(keys))
	for v, key := range keys {
		expanded[v], _ = curve25519.NewExpandedPublicKey(curve25519.PublicKey(key))
	}
	return &Codec{
		format: uint8(format), committee: committee, keys: expanded, app: application,
		blockIDs: newHashers(blockIDContext, network), txIDs: newHashers("casanova transaction id 1", network),
	}
}

// HasEarlyBlocks reports whether the network's blocks may be early.
func (c *Codec) HasEarlyBlocks() bool { return c.format >= 2 && c.committee.Protocol == spec.Casanova }

// hashers pools keyed hashers, each of which has a large buffer.
type hashers struct{ sync.Pool }

func newHashers(context string, scope [32]byte) *hashers {
	var key [32]byte
	blake3.DeriveKey(context, scope[:], key[:])
	return &hashers{sync.Pool{New: func() any {
		h, _ := blake3.NewKeyed(key[:])
		return h
	}}}
}

func (p *hashers) sum(data []byte) string {
	h := p.Get().(*blake3.Hasher)
	defer p.Put(h)
	h.Reset()
	h.Write(data)
	var sum [idBytes]byte
	return string(h.Sum(sum[:0]))
}

func (c *Codec) layout(w *wire.Codec, b *splitBlock) {
	wire.Uint(w, &b.Creator)
	wire.OptionalHash(w, &b.Prev)
	if c.format >= 2 {
		wire.Bool(w, &b.Early)
	}
	wire.ListUpTo(w, "parents", maxParents, &b.Parents, wire.Hash)
	wire.ListUpTo(w, "transactions", MaxLoad/itemLoad, &b.Txs, func(w *wire.Codec, tx *spec.Transaction) {
		wire.View(w, &tx.Data)
	})
	wire.ListUpTo(w, "ballots", c.committee.MaxBallots, &b.Ballots, func(w *wire.Codec, ballot *spec.Ballot) {
		wire.String(w, &ballot.Index)
		wire.Uint(w, &ballot.Round)
		wire.OptionalHash(w, &ballot.Tx)
	})
	wire.ListUpTo(w, "messages", 3*c.committee.MaxBallots, &b.Messages, func(w *wire.Codec, m *spec.Message) {
		wire.String(w, &m.Index)
		wire.Uint(w, &m.Kind)
		wire.Uint(w, &m.Phase)
		wire.OptionalHash(w, &m.Tx)
		wire.ListUpTo(w, "citations", len(c.keys), &m.Evidence, wire.Hash)
	})
	reservedLayout(w, b)
}

func (c *Codec) body(b *spec.Block) []byte {
	size := 256 + idBytes*len(b.Parents) + 64*len(b.Ballots)
	for at := range b.Txs {
		size += 3 + len(b.Txs[at].Data)
	}
	return wire.Append(append(make([]byte, 0, size), c.format), c.layout, splitReserved(b))
}

// Seal gives a block its ID and Signature, and returns its encoding.
func (c *Codec) Seal(b *spec.Block, key ed25519.PrivateKey) []byte {
	body := c.body(b)
	b.ID = spec.BlockID(c.blockIDs.sum(body))
	b.Signature = ed25519.Sign(key, []byte(signingDomain+b.ID))
	return append(body, b.Signature...)
}

// Encode returns the encoding of a sealed block.
func (c *Codec) Encode(b *spec.Block) []byte { return append(c.body(b), b.Signature...) }

// PrevOf reads the Prev of a block that Encode made, and nothing after it.
func PrevOf(encoded []byte) spec.BlockID {
	// The only error is that more bytes follow.
	prev, _ := wire.Decode(encoded[1:], func(w *wire.Codec, prev *spec.BlockID) {
		var creator int
		wire.Uint(w, &creator)
		wire.OptionalHash(w, prev)
	})
	return prev
}

// CreatorOf is who an encoded block claims to be by, or -1.
func CreatorOf(encoded []byte) int {
	creator := -1
	// Its error is of no interest, since more bytes always follow.
	wire.Decode(encoded[min(1, len(encoded)):], func(w *wire.Codec, _ *int) { wire.Uint(w, &creator) })
	return creator
}

// Envelope is an encoded block with its ID, which is enough to spot a repeat.
type Envelope struct {
	ID              spec.BlockID
	body, signature []byte
}

// Envelope hashes an encoded block. The result shares memory with data.
func (c *Codec) Envelope(data []byte) (Envelope, error) {
	switch {
	case len(data) > MaxBlockBytes:
		return Envelope{}, fmt.Errorf("the block has %d bytes, over the limit of %d", len(data), MaxBlockBytes)
	case len(data) <= ed25519.SignatureSize:
		return Envelope{}, errors.New("the block is too short to be signed")
	case data[0] != c.format:
		return Envelope{}, fmt.Errorf("the block has version %d, and this network's have version %d", data[0], c.format)
	}
	end := len(data) - ed25519.SignatureSize
	return Envelope{spec.BlockID(c.blockIDs.sum(data[:end])), data[:end], data[end:]}, nil
}

// Open checks a block's signature, limits and transactions. The rules that
// hold for unsigned blocks too are left to the core.
func (c *Codec) Open(e Envelope) (*spec.Block, error) {
	parts, err := wire.Decode(e.body[1:], c.layout)
	if err != nil {
		return nil, fmt.Errorf("malformed block: %w", err)
	}
	b := &parts.Block
	b.ID, b.Signature = e.ID, e.signature
	if b.Creator >= len(c.keys) {
		return nil, fmt.Errorf("unknown creator number %d", b.Creator)
	}
	key := c.keys[b.Creator]
	if key == nil || !curve25519.VerifyExpandedWithOptions(key, []byte(signingDomain+b.ID), b.Signature, zip215) {
		return nil, errors.New("the block is not signed by its creator for this network")
	}
	if err := c.checkContents(b); err != nil {
		return nil, err
	}
	if err := c.rejoin(&parts); err != nil {
		return nil, err
	}
	return b, nil
}

// Decode is Envelope and then Open.
func (c *Codec) Decode(data []byte) (*spec.Block, error) {
	e, err := c.Envelope(data)
	if err != nil {
		return nil, err
	}
	return c.Open(e)
}

func (c *Codec) checkContents(b *spec.Block) (err error) {
	for _, ballot := range b.Ballots {
		if err := CheckIndex(ballot.Index); err != nil && !c.reserved.has(ballot.Index) {
			return err
		}
	}
	for _, m := range b.Messages {
		if err := CheckIndex(m.Index); err != nil {
			return err
		}
	}
	total := 0
	for at := range b.Txs {
		if b.Txs[at], err = c.parse(b.Txs[at].Data); err != nil {
			return fmt.Errorf("transaction %d: %w", at, err)
		}
		total += load(&b.Txs[at])
		if total > MaxLoad {
			return fmt.Errorf("the block's transactions are over the limit of %d bytes", MaxLoad)
		}
	}
	return c.verify(b.Txs)
}
