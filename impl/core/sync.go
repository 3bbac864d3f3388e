package core

import (
	"slices"

	"casanova/spec"
)

// Frontier is what a peer is known to have: some blocks and all their
// ancestors. The zero value is nothing.
type Frontier struct{ clock clock }

// Tips returns the last block of each chain and fork. Their pasts are the DAG.
func (c *Core) Tips() []spec.BlockID {
	var tips []spec.BlockID
	for number, l := range c.graph.lanes {
		if l.length > 0 {
			tips = append(tips, c.graph.header(position{number, l.length}).id)
		}
	}
	return tips
}

// Extend adds to f the pasts of those blocks that are in the DAG.
func (c *Core) Extend(f *Frontier, ids []spec.BlockID) {
	f.clock = append(f.clock, make(clock, len(c.graph.lanes)-len(f.clock))...)
	for _, id := range ids {
		if at, found := c.graph.find(id); found {
			for number, seq := range c.graph.header(at).clock {
				f.clock[number] = max(f.clock[number], seq)
			}
		}
	}
}

// Lacking numbers the oldest blocks, up to limit, that are in the past of a
// wanted block and outside f. Sent in this order, none has to wait for a parent.
func (c *Core) Lacking(f Frontier, wanted []spec.BlockID, limit int) []uint64 {
	var goal Frontier
	c.Extend(&goal, wanted)
	var fronts []*header
	advance := func(number int, seq uint64) {
		if seq < goal.clock[number] {
			fronts = append(fronts, c.graph.header(position{number, seq + 1}))
		}
	}
	for number := range goal.clock {
		advance(number, f.clock.at(number))
	}
	var numbers []uint64
	for len(fronts) > 0 && len(numbers) < limit {
		oldest := fronts[0]
		for _, h := range fronts {
			if h.number < oldest.number {
				oldest = h
			}
		}
		numbers, fronts = append(numbers, oldest.number), without(fronts, oldest)
		advance(oldest.at.lane, oldest.at.seq)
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
	return c.weights.enough(set)
}

// Unanswered is how many of the latest own blocks validators weighing FTM have
// yet to build on, as far as the DAG shows.
func (c *Core) Unanswered() uint64 {
	seen := make([]uint64, len(c.weights.of))
	for number, l := range c.graph.lanes {
		if l.length > 0 {
			seen[l.creator] = max(seen[l.creator], c.graph.header(position{number, l.length}).clock.at(c.last.lane))
		}
	}
	return c.last.seq - min(c.last.seq, c.weights.raise(0, seen))
}

// Backlog counts the queued transactions and, while the protocol owes any
// decision, the undecided indexes of the DAG.
func (c *Core) Backlog() (queued, undecided int) {
	if c.protocol.busy() {
		undecided = c.undecided
	}
	return len(c.queue.txs), undecided
}
