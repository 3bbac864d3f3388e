package engine

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/core"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// servePage answers the request that the engine has sent to a peer, if any.
func (r *rig) servePage(v int, known *core.Frontier) bool {
	select {
	case request := <-r.peers[v].link.requests:
		other := r.others[v-1]
		other.Extend(known, request.Have)
		for _, number := range other.Lacking(*known, request.Want, 5) {
			r.backfill(v, other.Block(number))
		}
		r.endPage(v)
		return true
	default:
		return false
	}
}

func TestAStaleValidatorSignsNothingUntilItHasItsOwnBlocks(t *testing.T) {
	for _, name := range []string{"wiped", "restored"} {
		disk, old := vfs.NewCrashableMem(), vfs.NewCrashableMem()
		r := newRig(t, disk)
		for step := range 12 {
			r.contest(step)
			if step == 3 && name == "restored" {
				old = disk.CrashClone(vfs.CrashCloneCfg{})
			}
			r.layers(1)
		}
		// Only validator 3 gets the last block.
		r.put("last", "value")
		r.endTurn()
		last := r.collect()[0]
		r.others[2].Receive(0, last)

		r.restart(old, 1, 2)
		var known [4]core.Frontier
		for r.endTurn(); r.servePage(1, &known[1]) || r.servePage(2, &known[2]); r.endTurn() {
		}
		refusal := r.put("early", "value").results[0].Refusal
		if r.counters.OwnBlocks > 0 || r.latest.Load() != nil || !errors.Is(refusal, ErrUnavailable) {
			t.Fatalf("%s: with a peer still to answer, it signed %d blocks and gave a client %v",
				name, r.counters.OwnBlocks, refusal)
		}
		r.connect(3)
		for r.endTurn(); r.servePage(3, &known[3]); r.endTurn() {
		}
		r.put("next", "value")
		r.endTurn()
		r.collect()
		children := map[spec.BlockID]spec.BlockID{}
		for _, b := range r.sent {
			if other, found := children[b.Prev]; found && other != b.ID {
				t.Fatalf("%s: it equivocated", name)
			}
			children[b.Prev] = b.ID
		}
		if children[last.ID] == "" {
			t.Fatalf("%s: it did not go on from its last block", name)
		}
	}
}

func TestAValidatorConvictedByItsOwnKeyStopsSigning(t *testing.T) {
	disk := vfs.NewCrashableMem()
	r := newRig(t, disk)
	r.put("key", "value")
	r.layers(1)
	twin := &spec.Block{}
	r.codec.Seal(twin, keyOf(0))
	r.receive(1, twin)
	for range 2 {
		before := r.counters.OwnBlocks
		r.layers(2)
		refusal := r.put("other", "value").results[0].Refusal
		if !errors.Is(refusal, errConvicted) || r.counters.OwnBlocks != before {
			t.Fatalf("a client gets %v", refusal)
		}
		r.restart(disk.CrashClone(vfs.CrashCloneCfg{}), 1, 2, 3)
	}
}

func TestABlockBeforeTheIntervalIsFlaggedEarlyOnlyDuringAConflict(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.config.Interval = time.Hour
	isEarly := func(b *spec.Block) bool { return b.Early }
	calm := r.put("calm", "value")
	r.layers(4)
	if !isDone(calm.done) || slices.ContainsFunc(r.sent, isEarly) {
		t.Fatal("an uncontested write waits for the interval, or takes early blocks")
	}
	r.contest(0)
	r.layers(1)
	before := len(r.sent)
	r.put("another", "value")
	r.layers(1)
	if !r.core.Contested() || len(r.sent) != before+1 || !isEarly(r.sent[before]) {
		t.Fatalf("during a conflict it makes %+v", r.sent[before:])
	}
}

func TestBlocksSlowDownUntilAQuorumAnswers(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.config.Interval = 25 * time.Millisecond
	r.put("key", "value")
	var waits []int
	for range 13 {
		r.timedAt = time.Time{}
		wake, _ := r.endTurn()
		waits = append(waits, int(wake.Sub(r.timedAt)/time.Millisecond))
	}
	if want := []int{25, 25, 25, 50, 100, 200, 400, 800, 1600, 2025, 2025, 2025, 2025}; !slices.Equal(waits, want) {
		t.Fatalf("it waits %v ms, and not %v", waits, want)
	}
	r.collect()
	for v, unanswered := range []uint64{13, 1} {
		for _, b := range r.sent[:12] {
			r.others[v].Receive(0, b)
		}
		r.receive(v+1, r.others[v].Tick().Added[0])
		if r.core.Unanswered() != unanswered {
			t.Fatalf("after %d answers, %d blocks are unanswered", v+1, r.core.Unanswered())
		}
	}
}

func TestWithoutAQuorumTheDiskDoesNotFill(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.put("key", "value")
	r.endTurn()
	r.peers[2].greeted, r.peers[3].greeted = false, false
	for range 10 {
		if wake, _ := r.endTurn(); !wake.IsZero() || r.counters.OwnBlocks != 1 {
			t.Fatalf("%d blocks, and the next turn is at %v", r.counters.OwnBlocks, wake)
		}
	}
}

func TestMissingParentsAreFetchedFromOthersOnceTheSenderIsGone(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	parent := r.others[1].Tick().Added[0]
	r.others[0].Receive(2, parent)
	child := r.others[0].Tick().Added[0]
	r.receive(1, child)
	r.noteLost(1, errors.New("gone"))
	var known [4]core.Frontier
	for range 4 {
		r.peers[1].gap.requestAt = time.Time{}
		r.endTurn()
		r.servePage(2, &known[2])
		r.servePage(3, &known[3])
	}
	if !r.has(child.ID) {
		t.Fatal("the block is still held")
	}
}

func TestAPeerIsReadAheadWithinItsOwnBound(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	patient, giveUp := context.WithTimeout(t.Context(), time.Minute)
	defer giveUp()
	for peerNumber, frames := range map[int][]peer.Frame{
		1: slices.Repeat([]peer.Frame{{Kind: peer.Greeted}}, aheadFrames),
		2: {{Kind: peer.PageEnd, Payload: make([]byte, 2*aheadBytes)}},
	} {
		for _, frame := range frames {
			if err := r.decodeAndPost(patient, peerNumber, frame); err != nil {
				t.Fatal(err)
			}
		}
		if r.accounts[peerNumber].readAhead.TryAcquire(1) {
			t.Fatalf("peer %d has room for more", peerNumber)
		}
	}
	for range aheadFrames + 1 {
		(<-r.fromPeers)()
	}
	if !r.accounts[1].readAhead.TryAcquire(aheadBytes) || !r.accounts[2].readAhead.TryAcquire(aheadBytes) {
		t.Fatal("the room is not given back")
	}
}

func TestASlowFollowersQueueIsBounded(t *testing.T) {
	f, block := &feed{wake: make(chan struct{}, 1)}, make([]byte, 1<<20)
	for _, size := range []int{1, 1 << 20} {
		for range 1000 {
			f.push(block[:size])
		}
		if len(f.blocks) != min(feedBlocks, feedBytes/size) {
			t.Fatalf("%d blocks of %d bytes are queued", len(f.blocks), size)
		}
	}
}

func TestAnAnswerCountsOnlyForReadsThatBeganBeforeItWasAskedFor(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.endTurn()
	first, second := &reading{done: make(chan struct{})}, &reading{done: make(chan struct{})}
	r.beginRead(first, "key")
	r.endTurn()
	r.beginRead(second, "key")
	for _, read := range []uint64{99, second.number, first.number} {
		r.receiveAnswer(1, peer.Reply{Read: read})
		r.receiveAnswer(2, peer.Reply{Read: read})
	}
	r.endTurn()
	if !isDone(first.done) || isDone(second.done) {
		t.Fatalf("the first is done: %v, the second: %v", isDone(first.done), isDone(second.done))
	}
}

func TestAFullQueueRefusesAndAnAbandonedWaitLeavesNothing(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.endTurn()
	var taken []*submission
	for {
		s := r.put(fmt.Sprint(len(taken)), strings.Repeat("v", 60<<10))
		if errors.Is(s.results[0].Refusal, core.ErrBusy) {
			break
		}
		taken = append(taken, s)
		if len(taken) > 40 {
			t.Fatal("the queue has no bound")
		}
	}
	for _, s := range taken {
		r.abandon(s)
	}
	_, err := r.endTurn()
	if err != nil || len(r.collect()) != 1 || r.waiting+len(r.waiters) != 0 || !isDone(taken[0].done) {
		t.Fatalf("%d clients wait: %v", r.waiting, err)
	}
}

func TestAPendingDecisionGetsASecondEvent(t *testing.T) {
	events := appendEvents(nil, core.Output{
		Decisions: []spec.Decision{{Index: "waits"}, {Index: "late"}, {Index: "now"}},
		Resolved: []core.Resolution{
			{Index: "now", Outcome: spec.Accepted},
			{Index: "late", Outcome: spec.Rejected},
			{Index: "old", Outcome: spec.Accepted},
		},
	})
	want := []store.Event{
		{Kind: store.Pending, Index: "waits"}, {Kind: store.Accepted, Index: "now"},
		{Kind: store.Rejected, Index: "late"}, {Kind: store.Accepted, Index: "old"},
	}
	if fmt.Sprint(events) != fmt.Sprint(want) {
		t.Fatal(events)
	}
}

func TestEachClientHearsItsOwnOutcome(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	clients, out := map[string]*submission{}, core.Output{}
	for _, key := range []string{"first", "waits", "later"} {
		clients[key] = r.put(key, "value")
		out.Decisions = append(out.Decisions, spec.Decision{Index: spec.Index(key), Tx: clients[key].txs[0].ID})
	}
	out.Resolved = []core.Resolution{{Index: "first", Outcome: spec.Accepted}, {Index: "later", Outcome: spec.Rejected}}
	r.answerClients(out)
	outcomes := map[string]spec.Outcome{"first": spec.Accepted, "waits": spec.Pending, "later": spec.Rejected}
	for key, want := range outcomes {
		if s := clients[key]; s.results[0].Outcome != want || s.results[0].Winner.ID != s.txs[0].ID || s.remaining > 0 {
			t.Errorf("%s gets %+v", key, s.results[0])
		}
	}
}

func TestTooManyWaitingClientsAreRefused(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	txs := slices.Repeat(r.tx("key", "value"), maxWaiting+1)
	s := &submission{txs: txs, results: make([]Result, len(txs)), wait: ForDecision, done: make(chan struct{})}
	r.submit(s)
	if r.waiting != maxWaiting || !errors.Is(s.results[maxWaiting].Refusal, core.ErrBusy) {
		t.Fatalf("%d wait, and the last gets %v", r.waiting, s.results[maxWaiting].Refusal)
	}
}

func TestOnlyALoneLoserGetsTheWinnersData(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	winner := r.put("key", "first")
	early := r.put("key", "second")
	r.layers(4)
	batch := &submission{
		txs:     slices.Concat(r.tx("key", "third"), r.tx("key", "fourth")),
		results: make([]Result, 2), wait: ForDecision, done: make(chan struct{}),
	}
	r.submit(batch)
	for _, lone := range []*submission{early, r.put("key", "fifth")} {
		if !bytes.Equal(lone.results[0].Winner.Data, winner.txs[0].Data) {
			t.Errorf("a loser gets %+v", lone.results[0])
		}
	}
	if lost := batch.results[1].Winner; lost.ID != winner.txs[0].ID || lost.Data != nil {
		t.Errorf("a batch gets %+v", lost)
	}
}
