package core

import (
	"slices"

	"casanova/spec"
)

// While one block is the only carrier of an index, attesting its transaction
// is the same as having that block in one's past. So round -1 is counted for
// whole blocks, with a watermark per lane, and never per transaction.

// advanceFastPath records which blocks h observes a quorum for, and settles
// those that now have an observed set. It costs O(lanes × validators).
func (c *Core) advanceFastPath(h *header) {
	g := &c.graph
	latest := make([]clock, len(h.clock))
	for number, seq := range h.clock {
		if seq > 0 {
			latest[number] = g.header(position{number, seq}).clock
		}
	}
	observer := g.creator(h.at)
	attested := make([]uint64, len(c.weights.of))
	for target := range h.clock {
		l := &g.lanes[target]
		if h.clock[target] <= max(l.settled, l.observed[observer]) {
			continue
		}
		clear(attested)
		for number, seen := range latest {
			v := g.lanes[number].creator
			attested[v] = max(attested[v], seen.at(target))
		}
		l.observed[observer] = c.weights.raise(l.observed[observer], attested)
		for goal := c.weights.raise(l.settled, l.observed); l.settled < goal; {
			l.settled++
			c.settle(g.block(position{target, l.settled}))
		}
	}
}

// settle decides the transactions of b that nothing took off the fast path.
func (c *Core) settle(b *spec.Block) {
	c.out.Decisions, c.out.Resolved = slices.Grow(c.out.Decisions, len(b.Txs)), slices.Grow(c.out.Resolved, len(b.Txs))
	for _, tx := range c.prefetched(b.Txs, false) {
		if entry := c.tables.indexes.must(tx.Index); entry.phase == riding {
			c.takeEarlyBallots(tx.Index, &entry)
			c.decide(tx.Index, entry, spec.FastRound, tx)
		}
	}
}
