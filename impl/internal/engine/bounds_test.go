package engine

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/internal/store"
	"casanova/spec"
)

// serveRequest runs a client's request with a turn for each of its inputs, and counts them.
func (r *rig) serveRequest(request func()) (inputs int) {
	done := make(chan struct{})
	go func() { request(); close(done) }()
	for {
		select {
		case input := <-r.fromClients:
			input()
			r.endTurn()
			inputs++
		case <-done:
			return inputs
		}
	}
}

func (r *rig) eventsAfter(after store.Cursor) (events []Event, inputs int) {
	inputs = r.serveRequest(func() {
		var err error
		if events, _, err = r.Events(r.t.Context(), after); err != nil {
			r.t.Error(err)
		}
	})
	return events, inputs
}

// decide has a count of keys decided, with their events durable.
func (r *rig) decide(prefix string, count, valueBytes int) {
	for at := range count {
		r.put(fmt.Sprint(prefix, at), strings.Repeat("v", valueBytes))
	}
	r.layers(6)
}

// unsync leaves the log with something that the next sync would have to write.
func (r *rig) unsync(events ...store.Event) {
	r.config.Store.Append(nil, nil, events, false)
	r.config.Store.Unsynced = true
}

func TestAbandoningTouchesNoOtherWaiter(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	var all []*submission
	for range 7 {
		all = append(all, r.put("key", "value"))
	}
	// Looking at another's result would now panic.
	results := all[1].results
	all[1].results = nil
	for _, at := range []int{3, 2, 6, 0, 0, 5} {
		r.abandon(all[at])
	}
	all[1].results = results
	if r.waiting != 2 {
		t.Fatalf("%d wait", r.waiting)
	}
	r.layers(5)
	for at, s := range all {
		if told := s.results[0].Winner.ID != ""; !isDone(s.done) || told != (at == 1 || at == 4) {
			t.Errorf("client %d has %+v", at, s.results[0])
		}
	}
	if r.waiting+len(r.waiters) != 0 {
		t.Fatalf("%d still wait", r.waiting)
	}
}

func TestClientsOfOneIndexShareOneLoadOfItsWinner(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.decide("key", 2, 1)
	for _, key := range []spec.Index{"key0", "key1"} {
		if got := r.put(string(key), "late").results[0].Winner; !bytes.Equal(got.Data, r.tx(string(key), "v")[0].Data) {
			t.Fatalf("%s gives %+v", key, got)
		}
	}
	// Another load would bring the true data back.
	r.lastWinner.Data = []byte("marked")
	read := &reading{done: make(chan struct{})}
	r.beginRead(read, "key1")
	for _, got := range []Result{read.result, r.put("key1", "later").results[0]} {
		if string(got.Winner.Data) != "marked" {
			t.Error("the winner is loaded again")
		}
	}
}

func TestAnAnswerVisitsOnlyTheReadsThatItCovers(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.endTurn()
	for range 100 {
		r.beginRead(&reading{done: make(chan struct{})}, "key")
	}
	if visited := slices.Collect(r.readsToCheck(40, 42)); !slices.Equal(visited, []uint64{41, 42}) {
		t.Errorf("an answer to two reads visits %v", visited)
	}
	if visited := len(slices.Collect(r.readsToCheck(0, 10*longestReadSpan))); visited != 100 {
		t.Errorf("an answer after a long silence visits %d of 100 reads", visited)
	}
}

func TestAPageOfOldEventsTakesManyInputsAndNoSync(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.decide("key", pageEvents+1, 1)
	r.unsync(store.Event{Kind: store.Accepted, Index: "key0"})
	before := r.counters.Syncs
	events, inputs := r.eventsAfter(store.Cursor{})
	if len(events) != pageEvents || inputs != 1+pageEvents/inputEvents || r.counters.Syncs != before {
		t.Fatalf("%d events take %d inputs and %d syncs", len(events), inputs, r.counters.Syncs-before)
	}
	for _, event := range events {
		if event.Winner.Data == nil {
			t.Fatalf("event %d has no data", event.Cursor.Count)
		}
	}
	events, _ = r.eventsAfter(events[pageEvents-1].Cursor)
	if len(events) != 2 || r.config.Store.Unsynced {
		t.Fatalf("the last page has %d events, and the log is unsynced: %v", len(events), r.config.Store.Unsynced)
	}
}

func TestAPageOfEventsEndsAtItsBytes(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	const valueBytes = 60 << 10
	r.decide("key", 25, valueBytes)
	if events, _ := r.eventsAfter(store.Cursor{}); len(events) != pageEventBytes/valueBytes+1 {
		t.Fatalf("the page has %d events", len(events))
	}
}

func TestARecordCostsTheSameWhateverItsRivals(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	config := r.config
	config.Genesis.Protocol = spec.Attest
	attesting, err := Open(config)
	if err != nil {
		t.Fatal(err)
	}
	r.Engine = attesting
	const rivals = 200
	var prev spec.BlockID
	for number := range rivals {
		b := &spec.Block{Creator: 3, Prev: prev, Txs: r.tx("key", fmt.Sprint(number))}
		config.codec().Seal(b, keyOf(3))
		r.receive(3, b)
		r.receive(2, b)
		prev = b.ID
	}
	r.endTurn()
	before := r.core.Touched()
	events, _ := r.eventsAfter(store.Cursor{})
	if touched := r.core.Touched() - before; len(events) != rivals || touched > 10*rivals {
		t.Fatalf("a page of %d events touches %d records", len(events), touched)
	}
}

func TestInspectingSyncsOnlyWhatIsNew(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.decide("key", 1, 1)
	r.unsync()
	before := r.counters.Syncs
	r.serveRequest(func() {
		for range 20 {
			r.Status(t.Context())
			r.Lookup(t.Context(), "key0", "")
		}
	})
	if syncs := r.counters.Syncs - before; syncs > 1 {
		t.Fatalf("%d syncs", syncs)
	}
}

func TestProofsAreDurableAndNeverCopied(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	twins := [2]*spec.Block{{Creator: 3}, {Creator: 3, Txs: r.tx("key", "value")}}
	for _, b := range twins {
		r.codec.Seal(b, keyOf(3))
		r.receive(1, b)
	}
	if r.peers[3].proof == nil || len(r.durableProofs()) > 0 {
		t.Fatal("the proof is missing, or is shown before it is synced")
	}
	r.endTurn()
	var first, second []Proof
	r.serveRequest(func() {
		first, _ = r.Proofs(t.Context())
		second, _ = r.Proofs(t.Context())
	})
	if len(first) != 1 || first[0].Culprit != "v3" || first[0].Fault != spec.Equivocation {
		t.Fatalf("got %+v", first)
	}
	want := r.core.Proofs()[0]
	for at, b := range []*spec.Block{want.First, want.Second} {
		got := first[0].Blocks[at]
		if !bytes.Equal(got, r.codec.Encode(b)) || &got[0] != &second[0].Blocks[at][0] {
			t.Errorf("block %d differs, or is a copy", at)
		}
	}

	child := &spec.Block{Creator: 3, Prev: twins[0].ID}
	r.codec.Seal(child, keyOf(3))
	r.noteProof(3, 0, spec.Proof{First: twins[0], Second: child})
	if proofs := r.durableProofs(); proofs[0].Fault != spec.WrongAttestation {
		t.Fatalf("blocks with different prevs give %+v", proofs)
	}
}
