package engine

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/internal/peer"
	"casanova/spec"
)

// Past longestReadSpan an answer visits all open reads, the later ones included.
func TestAnAnswerEndsJustItsReadsAfterASilenceOfAnyLength(t *testing.T) {
	for _, silence := range []uint64{0, longestReadSpan - 1, longestReadSpan, 10 * longestReadSpan} {
		r := newRig(t, vfs.NewMem())
		r.endTurn()
		r.lastRead = silence
		covered, later := &reading{done: make(chan struct{})}, &reading{done: make(chan struct{})}
		r.beginRead(covered, "key")
		r.beginRead(later, "key")
		r.endTurn()
		r.receiveAnswer(1, peer.Reply{Read: covered.number})
		r.receiveAnswer(2, peer.Reply{Read: covered.number})
		r.endTurn()
		if !isDone(covered.done) || isDone(later.done) {
			t.Errorf("after %d reads, the two are done: %v, %v", silence, isDone(covered.done), isDone(later.done))
		}
	}
}

func TestAReadWhoseClientGivesUpIsAnErrorAndNotNothing(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.endTurn()
	ctx, giveUp := context.WithCancel(t.Context())
	failure := make(chan error, 1)
	go func() {
		_, err := r.Read(ctx, "key")
		failure <- err
	}()
	(<-r.fromClients)()
	giveUp()
	var err error
	r.serveRequest(func() { err = <-failure })
	if !errors.Is(err, context.Canceled) || len(r.reads) > 0 {
		t.Fatalf("got %v, and %d reads are open", err, len(r.reads))
	}
}

func TestTheMemoryOfRecentBlocksKeepsTheLatestAndIsBounded(t *testing.T) {
	const size = 4
	g := generations[int]{size: size}
	for latest := range 5 * size {
		g.put(spec.BlockID(fmt.Sprint(latest)), latest)
		for age := range latest + 1 {
			value, found := g.get(spec.BlockID(fmt.Sprint(latest - age)))
			if found && value != latest-age || !found && age < size || found && age >= 2*size {
				t.Fatalf("after entry %d, entry %d is %d (found: %v)", latest, latest-age, value, found)
			}
		}
	}
}

// Half of what a block builds on would be of no use to a follower.
func TestAllOfABacklogIsRelayedOrNone(t *testing.T) {
	for backlog, want := range map[int]uint64{maxRelayed: maxRelayed, maxRelayed + 1: 0} {
		r := frozenRig(t)
		r.receiveRelayRequest(r.peers[1].feed, []int{2})
		for range backlog {
			r.noteForRelay(&spec.Block{Creator: 2})
		}
		r.relay()
		if r.counters.RelayedBlocks != want {
			t.Errorf("%d of %d blocks are relayed", r.counters.RelayedBlocks, backlog)
		}
	}
}
