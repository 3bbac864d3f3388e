package core

import (
	"cmp"
	"slices"

	"casanova/spec"
)

// Frontier is what a peer is known to have: some blocks and all their
// ancestors. The zero value is nothing.
type Frontier struct{ known vectorClock }

// Tips returns the last block of each validator's chain, and the forks that are
// leaves. Their pasts are the DAG.
func (c *Core) Tips() []spec.BlockID {
	var tips []spec.BlockID
	for v, l := range c.graph.lanes {
		if l.length > 0 {
			tips = append(tips, c.graph.tipID(v))
		}
	}
	return append(tips, c.graph.forkLeaves()...)
}

// Extend adds to f the pasts of those blocks that are in the DAG.
func (c *Core) Extend(f *Frontier, ids []spec.BlockID) {
	if f.known.lanes == nil {
		f.known.lanes = make([]uint64, len(c.graph.lanes))
	}
	for _, id := range ids {
		if at, found := c.graph.find(id); found && !f.known.covers(at) {
			past := c.graph.header(at).past
			raiseAll(f.known.lanes, past.lanes)
			f.known.forks = f.known.forks.union(past.forks)
		}
	}
}

// Lacking finds what to send a peer that has f and wants some blocks: those of their past that
// are outside f. It returns the numbers of the oldest, up to limit. Sent in this order, none
// has to wait for a parent.
func (c *Core) Lacking(f Frontier, wanted []spec.BlockID, limit int) []uint64 {
	var goal Frontier
	c.Extend(&goal, wanted)
	c.Extend(&f, nil)
	// A run is a stretch of one lane, so its blocks are in the order of their numbers. This merges the runs.
	type run struct {
		next *header
		last uint64
	}
	var runs []run
	start := func(lane int, part span) {
		if part.first <= part.last {
			runs = append(runs, run{c.graph.header(position{lane, part.first}), part.last})
		}
	}
	for v, last := range goal.known.lanes {
		start(v, span{f.known.lanes[v] + 1, last})
	}
	for _, part := range c.graph.orderedParts(goal.known.forks.minus(f.known.forks), limit) {
		start(len(c.graph.lanes), part)
	}
	olderFirst := func(a, b run) int { return cmp.Compare(a.next.number, b.next.number) }
	slices.SortFunc(runs, olderFirst)
	runs = runs[:min(len(runs), limit)]
	var numbers []uint64
	for len(runs) > 0 && len(numbers) < limit {
		oldest := slices.MinFunc(runs, olderFirst)
		numbers, runs = append(numbers, oldest.next.number), without(runs, oldest)
		start(oldest.next.at.lane, span{oldest.next.at.seq + 1, oldest.last})
	}
	return numbers
}

// LatestBy returns the last block of v's chain in the DAG, and then the most
// recent blocks by v that v sent and that are held back, up to limit in all.
// A validator that has lost blocks learns from these what it has signed.
func (c *Core) LatestBy(v, limit int) []*spec.Block {
	var blocks []*spec.Block
	if length := c.graph.lanes[v].length; length > 0 {
		blocks = append(blocks, c.graph.block(position{v, length}))
	}
	for _, held := range slices.Backward(c.held.accounts[v].blocks) {
		if held.block.Creator == v && len(blocks) < limit {
			blocks = append(blocks, held.block)
		}
	}
	return blocks
}

// Enough reports whether the validators for which member holds weigh FTM.
func (c *Core) Enough(member func(v int) bool) bool {
	var set validatorSet
	for v := range c.weights.of {
		if member(v) {
			set.add(v)
		}
	}
	return c.weights.isQuorum(set)
}

// Backlog counts the queued transactions and, while the protocol owes any
// decision, the undecided indexes of the DAG.
func (c *Core) Backlog() (queued, undecided int) {
	if c.protocol.owesDecision() {
		undecided = c.undecided
	}
	return len(c.queue.txs), undecided
}
