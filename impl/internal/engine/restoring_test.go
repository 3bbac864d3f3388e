package engine

import (
	"bytes"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// showLostBlock has a peer show an own block whose prev the validator lacks.
func (r *rig) showLostBlock(from int) (lost []byte) {
	first := spec.Block{Prev: r.core.Latest(), Txs: r.tx("lost", "value")}
	lost = r.codec.Seal(&first, keyOf(0))
	r.deliver(from, peer.Block, r.sealed(spec.Block{Prev: first.ID}))
	return lost
}

func TestAValidatorThatLearnsOfLostBlocksSignsNothingEvenToStop(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.endTurn()
	if refusal := r.put("accepted", "value").results[0].Refusal; refusal != nil {
		t.Fatal(refusal)
	}
	r.showLostBlock(1)
	if err := r.stop(); err != nil || r.counters.OwnBlocks > 0 {
		t.Fatalf("it signed %d blocks: %v", r.counters.OwnBlocks, err)
	}
}

// An answer with an older block would let the reader miss a write.
func TestAReadIsAnsweredOnlyOnceTheLostBlocksAreBack(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.endTurn()
	lost := r.showLostBlock(1)
	r.endTurn()
	s := r.attachedSession(2)
	if _, err := r.respond(s, peer.Frame{Kind: peer.Ask, Payload: []byte{7}}); err != nil {
		t.Fatal(err)
	}
	if frames := r.drainFeed(s.feed); len(frames) > 0 {
		t.Fatalf("it sends %v while it is restoring", frames)
	}
	r.deliver(1, peer.Backfill, lost)
	r.endTurn()
	frames := r.drainFeed(s.feed)
	want := wire.Append(nil, peer.ReplyLayout, &peer.Reply{Read: 7, Latest: r.core.Latest()})
	if len(frames) == 0 || !bytes.Equal(frames[len(frames)-1].Payload, want) || r.core.Height() < 2 {
		t.Fatalf("with %d blocks back, it sends %v", r.core.Height(), frames)
	}
}
