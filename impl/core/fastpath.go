package core

import (
	"slices"

	"casanova/spec"
)

// While one block is the only carrier of an index, attesting its transaction
// is the same as having that block in one's past. So round -1 is counted for
// whole blocks, with a watermark per lane, and never per transaction.
//
// A block is settled once a quorum has observed a quorum that has seen it.
// Whoever sees a block sees its ancestors, so they settle no later than it does.
// A settled fork therefore attests nothing that is still open, and is never
// looked at again.

// advanceFastPath records which blocks h observes a quorum for, and settles
// those that now have an observed set. It costs O(validators² + unsettled forks).
func (c *Core) advanceFastPath(h *header) {
	g := &c.graph
	openForks := h.past.forks.minus(g.forks.settled)
	seenBy := c.seenWithin(h.past, openForks)
	observer := h.creator()
	attested := make([]uint64, len(g.lanes))
	for target := range g.lanes {
		l := &g.lanes[target]
		if h.past.lanes[target] <= max(l.settled, l.observed[observer]) {
			continue
		}
		for v, seen := range seenBy {
			attested[v] = seen.lanes[target]
		}
		l.observed[observer] = c.weights.quorumLevel(l.observed[observer], attested)
		for goal := c.weights.quorumLevel(l.settled, l.observed); l.settled < goal; {
			l.settled++
			c.settle(g.block(position{target, l.settled}), spec.FastRound)
		}
	}
	if len(openForks) > 0 {
		c.advanceForks(observer, seenBy)
	}
}

// seenWithin returns, for each validator, the blocks that its own blocks in past
// have seen. Of the forks in past, it looks only at openForks.
func (c *Core) seenWithin(past vectorClock, openForks spans) []vectorClock {
	g := &c.graph
	seenBy, nothing := make([]vectorClock, len(g.lanes)), make([]uint64, len(g.lanes))
	for v, seq := range past.lanes {
		seenBy[v].lanes = nothing
		if seq > 0 {
			seenBy[v] = g.header(position{v, seq}).past
		}
	}
	var forked validatorSet
	// The newest goes first, since it has seen all that the rest of its chain has.
	for len(openForks) > 0 {
		fork := g.header(g.fork(openForks[len(openForks)-1].last))
		seen := &seenBy[fork.creator()]
		if !forked.has(fork.creator()) {
			forked.add(fork.creator())
			seen.lanes = slices.Clone(seen.lanes)
		}
		raiseAll(seen.lanes, fork.past.lanes)
		seen.forks = seen.forks.union(fork.past.forks.minus(g.forks.settled))
		openForks = openForks.minus(fork.chain.forks)
	}
	return seenBy
}

// advanceForks is advanceFastPath for the forks.
func (c *Core) advanceForks(observer int, seenBy []vectorClock) {
	forks := &c.graph.forks
	attested := make([]spans, len(seenBy))
	for v, seen := range seenBy {
		attested[v] = seen.forks.minus(forks.settled)
	}
	forks.observed[observer] = forks.observed[observer].union(c.weights.sharedByQuorum(attested))
	settled := c.weights.sharedByQuorum(forks.observed)
	forks.settled = forks.settled.union(settled)
	for v := range forks.observed {
		forks.observed[v] = forks.observed[v].minus(settled)
	}
	for seq := range settled.all() {
		c.settle(c.graph.block(c.graph.fork(seq)), spec.FastRound)
	}
}

// settle decides the transactions of b that nothing took off the fast path.
func (c *Core) settle(b *spec.Block, round int) {
	c.out.Decisions = slices.Grow(c.out.Decisions, len(b.Txs))
	c.out.Resolved = slices.Grow(c.out.Resolved, len(b.Txs))
	for _, tx := range c.prefetched(b.Txs, false) {
		// A void transaction may have left no record.
		if entry, _ := c.tables.indexes.get(tx.Index); entry.state == onFastPath {
			c.uncountCarrier(b.Creator)
			c.decide(tx.Index, entry, round, tx)
		}
	}
}

// fastPathScore is what the watermarks say of round -1 for an unsettled carrier,
// just before the newest block h.
func (c *Core) fastPathScore(carrier position, h *header) *score {
	g, s := &c.graph, &score{vote: vote{round: spec.FastRound}}
	for v := range g.lanes {
		end := position{v, g.lanes[v].length}
		if end == h.at {
			end.seq--
		}
		if first, found := g.firstToSee(carrier, end); found {
			c.addVoter(s, first)
		}
		if g.hasObserved(v, carrier) {
			s.observers.add(v)
		}
	}
	for seq := range (spans{{1, g.forks.length}}).minus(g.forks.settled).all() {
		if fork := g.header(g.fork(seq)); fork.at != h.at && fork.past.covers(carrier) {
			c.addVoter(s, fork.at)
		}
	}
	return s
}

// hasObserved reports whether v has observed a quorum for an unsettled block.
func (g *graph) hasObserved(v int, at position) bool {
	if g.isFork(at) {
		return g.forks.observed[v].has(at.seq)
	}
	return g.lanes[at.lane].observed[v] >= at.seq
}
