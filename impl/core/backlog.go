package core

import (
	"slices"

	"casanova/spec"
)

// Clients are refused for the validator's own backlog only. If other validators'
// counted too, a faulty one could have every client refused.

// backlog counts the work that blocks have left open. A store of version 1 had no
// counts, so they may start too low, and never go below 0.
type backlog struct {
	// carried[v] is how many transactions of undecided indexes v's blocks carry.
	carried []int
	// pending is how many winners that an own block carries lack an outcome.
	pending int

	// conflicts caches conflictsOf, for the DAG of this height.
	conflicts []int
	height    uint64
}

func (c *Core) countCarrier(v int)   { c.backlog.carried[v]++ }
func (c *Core) uncountCarrier(v int) { c.backlog.carried[v] = max(c.backlog.carried[v]-1, 0) }

func (c *Core) uncountCarriers(t *tally) {
	for _, of := range t.carriers {
		c.uncountCarrier(c.graph.creator(of.at))
	}
}

func (c *Core) isOwn(of carrier) bool {
	return of.age == 0 && of.at.seq > 0 && of.at.lane == c.config.Self
}

// conflictsOf counts the contested indexes that v has carried or asked for.
func (c *Core) conflictsOf(v int) int {
	b := &c.backlog
	if b.conflicts == nil || b.height != c.graph.height {
		b.conflicts, b.height = make([]int, len(c.weights.of)), c.graph.height
		for _, i := range c.tallied {
			c.countParties(c.tallies[i], b.conflicts)
		}
	}
	return b.conflicts[v]
}

func (c *Core) countParties(t *tally, conflicts []int) {
	if len(t.alts) >= 2 {
		for _, of := range t.carriers {
			conflicts[c.graph.creator(of.at)]++
		}
	}
	for _, request := range t.side.requests {
		conflicts[c.graph.creator(request)]++
	}
}

func (c *Core) hasTooManyConflicts() bool {
	limit := c.config.Limits.conflicts()
	return len(c.tallied) >= limit && !c.config.Observer && c.conflictsOf(c.config.Self) >= limit
}

// isBacklogged reports whether a client must wait before the validator takes tx.
func (c *Core) isBacklogged(tx *spec.Transaction) bool {
	if c.hasTooManyConflicts() || c.wouldFillOwnWindow() {
		return true
	}
	// A pending outcome may stay so for ever. Only what would wait too is refused.
	return c.backlog.pending >= c.config.Limits.Backlog && slices.ContainsFunc(tx.After, func(d spec.Dependency) bool {
		awaited, _ := c.tables.indexes.get(d.Index)
		return awaited.outcome == pending
	})
}
