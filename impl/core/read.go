package core

import (
	"fmt"
	"maps"
	"slices"

	"casanova/spec"
)

// ReadID names a read. Never use one twice, even across restarts: a late
// answer to the first read would count for the second.
type ReadID uint64

// ReadResult ends a read. Winner is empty if the index has nothing, and always
// under attest, where Recorded then has the answer.
type ReadResult struct {
	ID     ReadID
	Index  spec.Index
	Winner spec.TxID
}

type read struct {
	index spec.Index
	// answers has each validator's first answer, and counted those in the DAG.
	answers map[int]spec.BlockID
	counted validatorSet
}

// readSets groups reads by what they wait for.
type readSets[K comparable] map[K]map[ReadID]bool

func (s readSets[K]) add(key K, id ReadID) {
	if s[key] == nil {
		s[key] = map[ReadID]bool{}
	}
	s[key][id] = true
}

func (s readSets[K]) remove(key K, id ReadID) {
	delete(s[key], id)
	if len(s[key]) == 0 {
		delete(s, key)
	}
}

func (s readSets[K]) sorted(key K) []ReadID {
	if len(s[key]) == 0 {
		return nil
	}
	return slices.Sorted(maps.Keys(s[key]))
}

type reads struct {
	open    map[ReadID]*read
	byIndex readSets[spec.Index]
	byBlock readSets[spec.BlockID]
}

func newReads() reads {
	return reads{map[ReadID]*read{}, readSets[spec.Index]{}, readSets[spec.BlockID]{}}
}

// Read begins a linearizable read. Unless the Output already ends it, ask each
// peer for its Latest block of this epoch, from now on, and pass the replies to Answer.
func (c *Core) Read(id ReadID, i spec.Index) (Output, error) {
	if c.reads.open[id] != nil {
		return Output{}, fmt.Errorf("read %d is already in progress", id)
	}
	if status := c.Status(i); status.Decided {
		return Output{Reads: []ReadResult{{id, i, status.Decision.Tx}}}, nil
	}
	if len(c.reads.open) >= c.config.Limits.Reads {
		return Output{}, ErrBusy
	}
	c.reads.open[id] = &read{index: i, answers: map[int]spec.BlockID{}}
	c.reads.byIndex.add(i, id)
	return c.Answer(id, c.config.Self, c.Latest()), nil
}

// Answer takes a validator's reply to a read: its latest block, or empty for
// none. Replies to reads that have ended, and repeats, are ignored.
func (c *Core) Answer(id ReadID, from int, latest spec.BlockID) Output {
	r := c.reads.open[id]
	if r == nil || !c.isValidator(from) {
		return Output{}
	}
	if _, answered := r.answers[from]; answered {
		return Output{}
	}
	r.answers[from] = latest
	if latest == "" || c.graph.has(latest) {
		c.countAnswers(id, latest)
	} else {
		c.reads.byBlock.add(latest, id)
	}
	return c.takeOutput()
}

// CancelRead ends a read without a result.
func (c *Core) CancelRead(id ReadID) {
	r := c.reads.open[id]
	if r == nil {
		return
	}
	delete(c.reads.open, id)
	c.reads.byIndex.remove(r.index, id)
	for _, block := range r.answers {
		c.reads.byBlock.remove(block, id)
	}
}

func (c *Core) countAnswersAwaiting(block spec.BlockID) {
	for _, id := range c.reads.byBlock.sorted(block) {
		c.reads.byBlock.remove(block, id)
		c.countAnswers(id, block)
	}
}

func (c *Core) countAnswers(id ReadID, present spec.BlockID) {
	r := c.reads.open[id]
	for from, block := range r.answers {
		if block == present {
			r.counted.add(from)
		}
	}
	// While the epoch is ending, its cut may give the index a winner that no answer shows.
	if !c.weights.isQuorum(r.counted) || c.isEnding() {
		return
	}
	// An index with a transaction may be decided elsewhere already, so the read waits for the decision.
	if c.Status(r.index).Seen && c.protocol.ensureDecision(r.index) {
		return
	}
	c.finishRead(id, "")
}

func (c *Core) finishReadsOf(i spec.Index, winner spec.TxID) {
	for _, id := range c.reads.byIndex.sorted(i) {
		c.finishRead(id, winner)
	}
}

func (c *Core) finishRead(id ReadID, winner spec.TxID) {
	c.out.Reads = append(c.out.Reads, ReadResult{id, c.reads.open[id].index, winner})
	c.CancelRead(id)
}
