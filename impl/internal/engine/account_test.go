package engine

import (
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// frozenRig stops the clock, so that no meter refills.
func frozenRig(t *testing.T) *rig {
	r, now := newRig(t, vfs.NewMem()), time.Now()
	r.config.Now, r.now = func() time.Time { return now }, now
	return r
}

// deliver passes a frame through the connection's checks and the engine.
func (r *rig) deliver(from int, kind peer.Kind, payload []byte) {
	input, err := r.decode(from, peer.Frame{Kind: kind, Payload: payload})
	if err != nil {
		r.t.Fatal(err)
	}
	if input != nil {
		input()
	}
}

func (r *rig) sealed(b spec.Block) []byte { return r.codec.Seal(&b, keyOf(b.Creator)) }

func TestOnlyABlockThatAPeerHadReasonToSendIsRefunded(t *testing.T) {
	orphan := spec.Block{Creator: 1, Prev: spec.BlockID(make([]byte, 32))}
	for name, c := range map[string]struct {
		send   func(r *rig)
		isFree bool
	}{
		"its own":        {func(r *rig) { r.deliver(1, peer.Block, r.sealed(spec.Block{Creator: 1})) }, true},
		"one that waits": {func(r *rig) { r.deliver(1, peer.Block, r.sealed(orphan)) }, false},
		"another's":      {func(r *rig) { r.deliver(1, peer.Backfill, r.sealed(spec.Block{Creator: 2})) }, false},
		"one of a page": {func(r *rig) {
			r.requestPage(1, nil)
			r.deliver(1, peer.Backfill, r.sealed(spec.Block{Creator: 2}))
		}, true},
		"one past a page's end": {func(r *rig) {
			r.requestPage(1, nil)
			r.peers[1].gap.room = 0
			r.deliver(1, peer.Backfill, r.sealed(spec.Block{Creator: 2}))
		}, false},
		"a relayed one": {func(r *rig) {
			r.peers[1].relays.ask(2, r.now)
			r.deliver(1, peer.Block, r.sealed(spec.Block{Creator: 2}))
		}, true},
		"a first copy": {func(r *rig) {
			r.deliver(2, peer.Block, r.sealed(spec.Block{Creator: 2}))
			r.deliver(1, peer.Block, r.sealed(spec.Block{Creator: 2}))
		}, true},
		"a second copy": {func(r *rig) {
			r.deliver(1, peer.Block, r.sealed(spec.Block{Creator: 1}))
			r.deliver(1, peer.Block, r.sealed(spec.Block{Creator: 1}))
		}, false},
		"an answer that nobody asked for": {func(r *rig) {
			r.deliver(1, peer.Answer, wire.Append(nil, peer.ReplyLayout, &peer.Reply{Read: 9}))
		}, false},
	} {
		r := frozenRig(t)
		c.send(r)
		if spent := r.accounts[1].waste.spent; (spent == 0) != c.isFree {
			t.Errorf("%s costs %d", name, spent)
		}
	}
}

func TestAPageOfOwnBlocksEarnsNoBudget(t *testing.T) {
	r := frozenRig(t)
	r.chargeWaste(1, 1000)
	r.requestPage(1, nil)
	r.deliver(1, peer.Backfill, r.sealed(spec.Block{Creator: 1}))
	if spent := r.accounts[1].waste.spent; spent != 1000 {
		t.Errorf("of 1000, it owes %d", spent)
	}
}

func TestHistoryIsFreeOnceAndThenMetered(t *testing.T) {
	r := frozenRig(t)
	r.decide("key", 30, 60<<10)
	s := r.sessionOf(1)
	request := wire.Append(nil, peer.SyncLayout, &peer.SyncRequest{Want: r.core.Tips()})
	pagesUntilThrottled := func() (pages int) {
		for ; pages < 1000 && r.checkBudget(r.accounts[1], throttledByHistory) == 0; pages++ {
			if page, err := r.respond(s, peer.Frame{Kind: peer.Sync, Payload: request}); err != nil || len(page) < 2 {
				t.Fatalf("%d frames: %v", len(page), err)
			}
			if spent := r.accounts[1].history.spent; pages == 0 && spent > 0 {
				t.Fatalf("the first page costs %d", spent)
			}
		}
		return pages
	}
	if pages := pagesUntilThrottled(); pages > 80 {
		t.Errorf("the same 2 MB are served %d times", pages)
	}
}

func TestRelayingHasABudget(t *testing.T) {
	r := frozenRig(t)
	r.receiveRelayRequest(r.peers[1].feed, []int{2, 3, 999})
	r.put("key", "value")
	r.layers(2)
	relayed := r.counters.RelayedBlocks
	r.accounts[1].relay.charge(r.now, 2*relayBurst)
	r.put("another", "value")
	r.layers(3)
	if relayed != 2 || r.counters.RelayedBlocks != relayed {
		t.Errorf("%d blocks are relayed, and %d past the budget", relayed, r.counters.RelayedBlocks-relayed)
	}
}
