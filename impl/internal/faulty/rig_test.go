package faulty

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"testing"
	"time"

	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/app/register"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// rig drives a coalition of the last f members in virtual time. Its validators
// are only chains of blocks with one write each.
type rig struct {
	*Coalition
	t       *testing.T
	keys    []ed25519.PrivateKey
	tips    []spec.BlockID
	elapsed time.Duration
	// backedUp makes every connection refuse frames.
	backedUp bool
}

func newRig(t *testing.T, kind string, size int, application string) *rig {
	r := &rig{t: t, tips: make([]spec.BlockID, size)}
	config := Config{Application: application, Keys: map[int]ed25519.PrivateKey{}}
	config.Ready = func(Link) bool { return !r.backedUp }
	var validators []spec.Validator
	var public []ed25519.PublicKey
	for v := range size {
		key := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{byte(v)}, ed25519.SeedSize))
		r.keys, public = append(r.keys, key), append(public, key.Public().(ed25519.PublicKey))
		validators = append(validators, spec.Validator{Name: fmt.Sprint("v", v), Weight: 1})
		if v >= size-(size-1)/3 {
			config.Keys[v] = key
		}
	}
	config.Committee = spec.NewCommittee(validators...)
	parser, _ := register.New(app.NetworkID{}, nil)
	if application == ledger.Name {
		parser = new(ledger.Ledger)
	}
	config.Codec = signed.NewCodec(signed.NewestFormat, config.Network, config.Committee, public, parser)
	var err error
	r.Coalition, err = New(kind, config)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// hearAll gives a validator's frame to every member.
func (r *rig) hearAll(from int, frame peer.Frame) (sends []Send) {
	for _, ch := range r.chains {
		sends = append(sends, r.Hear(ch.member, from, frame)...)
	}
	return sends
}

func (r *rig) write(v int, key, value string) []Send {
	data, _ := register.Encode(key, []byte(value))
	b := spec.Block{Creator: v, Prev: r.tips[v], Txs: []spec.Transaction{{Data: data}}}
	encoded := r.config.Codec.Seal(&b, r.keys[v])
	r.tips[v] = b.ID
	return r.hearAll(v, peer.Frame{Kind: peer.Block, Payload: encoded})
}

// run steps for a time, with a write every 100 ms.
func (r *rig) run(duration time.Duration) (sends []Send) {
	const step, writeEvery = 2 * time.Millisecond, 100 * time.Millisecond
	for end := r.elapsed + duration; r.elapsed < end; r.elapsed += step {
		sends = append(sends, r.Step(r.elapsed)...)
		if r.elapsed%writeEvery == 0 {
			number := int(r.elapsed / writeEvery)
			sends = append(sends, r.write(number%len(r.validators), fmt.Sprint("key", number), "")...)
		}
	}
	return sends
}

func (r *rig) sync(member, from int, request peer.SyncRequest) []Send {
	return r.Hear(member, from, peer.Frame{Kind: peer.Sync, Payload: wire.Append(nil, peer.SyncLayout, &request)})
}

// decode fails the test unless a validator would take the block as valid.
func (r *rig) decode(encoded []byte) *spec.Block {
	r.t.Helper()
	b, err := r.config.Codec.Decode(encoded)
	if err == nil {
		err = b.Validate(r.config.Committee)
	}
	if err != nil {
		r.t.Fatal(err)
	}
	return b
}

// blocks returns the distinct blocks in sends, in order.
func (r *rig) blocks(sends []Send) (blocks []*spec.Block) {
	seen := map[*byte]bool{}
	for _, send := range sends {
		isBlock := send.Frame.Kind == peer.Block || send.Frame.Kind == peer.Backfill
		if isBlock && !seen[&send.Frame.Payload[0]] {
			seen[&send.Frame.Payload[0]] = true
			blocks = append(blocks, r.decode(send.Frame.Payload))
		}
	}
	return blocks
}

// equivocators lists in order the creators of two blocks with the same prev.
func equivocators(blocks []*spec.Block) (creators []int) {
	for creator := range spec.MaxValidators {
		after := map[spec.BlockID]spec.BlockID{}
		for _, b := range blocks {
			if b.Creator != creator {
				continue
			}
			if other := after[b.Prev]; other != "" && other != b.ID {
				creators = append(creators, creator)
				break
			}
			after[b.Prev] = b.ID
		}
	}
	return creators
}
