package core

import (
	"slices"

	"casanova/spec"
)

// earlyBlockMemo remembers what WantsEarlyBlock found, since it is asked after every input.
type earlyBlockMemo struct {
	// height is 1 more than that of the DAG at the time, so the zero value matches no DAG.
	height uint64
	wanted bool
}

// Conflicts counts the contested indexes.
func (c *Core) Conflicts() (count int) {
	if c.config.Committee.Protocol == spec.Casanova && c.closing.votes == nil {
		// Before any change, only a rival opens a tally.
		return len(c.tallied)
	}
	for _, i := range c.tallied {
		if c.isConflict(i) {
			count++
		}
	}
	return count
}

// isConflict is for an index that has a tally.
func (c *Core) isConflict(i spec.Index) bool { return c.tallies[i].contested() && c.mayServe(i) }

// WantsEarlyBlock reports whether an early block would move a conflict on: it would carry a
// ballot, or observe a quorum for the first time. That happens at most three times in each
// round of an index, so a conflict that waits for a time-out wants no blocks.
func (c *Core) WantsEarlyBlock() bool {
	if c.config.Committee.Protocol != spec.Casanova || c.config.Observer {
		return false
	}
	if c.earlyBlockMemo.height != c.graph.height+1 {
		c.earlyBlockMemo = earlyBlockMemo{c.graph.height + 1, c.wouldObserve() || c.wouldCastBallot()}
	}
	return c.earlyBlockMemo.wanted
}

func (c *Core) wouldObserve() bool {
	isUnobserved := func(s *score) bool { return s.isQuorum && !s.observers.has(c.config.Self) }
	return slices.ContainsFunc(c.tallied, func(i spec.Index) bool {
		t := c.tallies[i]
		isServed := c.mayServe(i) && t.progress.stage != notBegun
		return isServed && slices.ContainsFunc(t.scoresOf(t.progress.round), isUnobserved)
	})
}

// wouldCastBallot tries the schedules out, and leaves them as they were.
func (c *Core) wouldCastBallot() bool {
	room := c.config.Committee.MaxBallots
	for _, i := range c.turns {
		t := c.tallies[i]
		if t == nil || room == 0 || !c.mayServe(i) {
			continue
		}
		room--
		before := t.progress
		_, due := c.serve(t, true)
		t.progress = before
		if due {
			return true
		}
	}
	// Any index that joins the list gets a ballot, unless it was served before a loss of data.
	isNew := func(i spec.Index) bool { return !c.tallies[i].hasTurn && c.isConflict(i) }
	return room > 0 && slices.ContainsFunc(c.tallied, isNew)
}
