package engine

import (
	"context"

	"casanova/impl/core"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// Counters count from the start of the process.
type Counters struct {
	// FastDecisions took no vote, and VotedDecisions did.
	FastDecisions, VotedDecisions uint64
	OwnBlocks, Syncs              uint64
	// Replayed blocks were in the log but not in the last checkpoint.
	Replayed, BackfilledBlocks, RepeatedBlocks, EvictedBlocks, RelayedBlocks uint64
}

func (c *Counters) count(out core.Output) {
	c.EvictedBlocks += uint64(len(out.Evicted))
	for _, d := range out.Decisions {
		if d.Round == spec.FastRound {
			c.FastDecisions++
		} else {
			c.VotedDecisions++
		}
	}
}

// Status is a snapshot of a validator.
type Status struct {
	Counters
	// Unavailable says why it takes no requests, or is nil.
	Unavailable                error
	Restoring                  bool
	Blocks, Events             uint64
	Queued, Undecided, Waiting int
	// Epoch is the node's. Self is its number there, or -1.
	Epoch *epoch.Epoch
	Self  int
	// Changing is set while requests wait for a change of epoch.
	Changing bool
	// Removed is set for an observer that has been a validator, and SafeToStop once nothing depends on it.
	Removed, SafeToStop bool
	// Peers is by validator number, this one included.
	Peers []PeerStatus
}

// PeerStatus is how a validator looks from this one.
type PeerStatus struct {
	// Connected is about this validator's connection, and Following about the peer's.
	Connected, Following, Shunned bool
	Held                          int
	// Trouble is why it is not connected.
	Trouble string
	// Throttled has the reasons that apply now, and ThrottledSeconds counts, for
	// every reason, the seconds in which it has.
	Throttled        []core.Throttle
	ThrottledSeconds map[core.Throttle]uint64
}

// Status returns a snapshot, which may count what is not durable yet.
func (e *Engine) Status(ctx context.Context) (Status, error) {
	// Not a named result: if the store fails, the engine may still use it after the return.
	s := new(Status)
	if err := e.peek(ctx, func() { *s = e.status() }); err != nil {
		return Status{}, err
	}
	return *s, nil
}

func (e *Engine) status() Status {
	s := Status{
		Counters: e.counters, Unavailable: e.checkHealth(), Restoring: e.restoring, Waiting: e.waiting + len(e.reads),
		Blocks: e.core.Height(), Events: e.config.Store.Events + uint64(len(e.events)),
	}
	s.Epoch, s.Self, s.Removed, s.SafeToStop = e.epoch, e.self, e.wasMember, e.isSafeToStop()
	s.Changing = e.isPausing()
	s.RepeatedBlocks = e.repeatedBlocks.Load()
	s.Queued, s.Undecided = e.core.Backlog()
	for v, p := range e.peers {
		status := PeerStatus{
			Connected: p.greeted || v == e.self, Following: p.feed != nil,
			Shunned: p.proof != nil, Held: e.core.Held(v), Trouble: p.lastError,
		}
		status.Throttled, status.ThrottledSeconds = e.accounts[v].throttled.snapshot(e.now)
		s.Peers = append(s.Peers, status)
	}
	return s
}

// Standing is what the local DAG says of one transaction.
type Standing struct {
	Result
	// Seen is set if the DAG has some transaction of the index.
	Seen bool
}

// Lookup does not wait, and may lag behind other validators.
func (e *Engine) Lookup(ctx context.Context, i spec.Index, id spec.TxID) (Standing, error) {
	return query(ctx, e, func() Standing {
		s := Standing{e.resultOf(i, id), e.core.Status(i).Seen}
		if recorded, _ := e.core.Record(i, id); s.Winner.ID == "" && recorded == id {
			s.Winner, s.Recorded = spec.Transaction{ID: id, Index: i}, true
		}
		return s
	})
}

// Blocks returns a page of the durable blocks from a number on, encoded, and how
// many blocks there are.
func (e *Engine) Blocks(
	ctx context.Context, from uint64, maxBlocks, maxBytes int,
) (encoded [][]byte, height uint64, err error) {
	if height, err = query(ctx, e, e.core.Height); err != nil {
		return nil, 0, err
	}
	var numbers []uint64
	for number := from; number < height && len(numbers) < maxBlocks; number++ {
		numbers = append(numbers, number)
	}
	encoded, err = e.encodeStored(numbers, maxBytes)
	return encoded, height, err
}

// ReadNotes calls look with the application's notes, on the engine's goroutine. look must not change them.
func (e *Engine) ReadNotes(ctx context.Context, look func(store.Notes)) error {
	return e.inspect(ctx, func() { look(e.config.Store.Notes()) })
}
