package core

import "casanova/spec"

// isPossibleCut reports whether a block's past has closed blocks by validators weighing FTM.
func (c *Core) isPossibleCut(at position) bool {
	past := c.graph.header(at).past
	var closed validatorSet
	for _, first := range c.closing.firstClosed {
		if past.covers(first) {
			closed.add(c.graph.creator(first))
		}
	}
	return c.weights.isQuorum(closed)
}

// dueCut is the transaction of the cut that the next own block carries, if any.
func (c *Core) dueCut() []spec.Transaction {
	if !c.closing.selfClosed || c.Status(c.cutIndex).Seen || !c.isPossibleCut(c.last) {
		return nil
	}
	return []spec.Transaction{{ID: spec.TxID(c.Latest()), Index: c.cutIndex}}
}

// endIfCut ends the epoch if the newest block has decided the cut. That takes time in proportion
// to what is undecided.
func (c *Core) endIfCut() {
	if c.closing.votes == nil {
		return
	}
	winner, _ := c.tables.indexes.get(c.cutIndex)
	// A winner that no block carries takes FTM faults, and may name anything.
	if winner.state != decided || winner.at == (position{}) {
		return
	}
	cut := c.graph.header(c.tables.positions.must(spec.BlockID(winner.tx))).past
	c.settleTallies(cut, winner.round)
	c.settleRepeats(cut, winner.round)
	c.settleCarriers(cut, winner.round)
	// What is left is free again. The next epoch reads its records as unseen; see epochs.go.
	c.closing.ended, c.undecided, c.turns = true, 0, nil
	clear(c.backlog.carried)
}

func (c *Core) settleTallies(cut vectorClock, round int) {
	for _, i := range c.tallied {
		if tx := c.choiceWithin(cut, c.tallies[i]); tx != "" {
			c.closeTally(c.tallies[i], vote{round, tx})
		}
		c.tables.tallies.delete(i)
	}
	c.tallied = nil
	clear(c.tallies)
}

// choiceWithin is the choice of a block with this past, or empty if that has no transaction of the index.
func (c *Core) choiceWithin(past vectorClock, t *tally) spec.TxID {
	var part tally
	for _, of := range t.carriers {
		if past.covers(of.at) {
			part.addCarrier(of)
		}
	}
	if len(part.alts) == 0 {
		return ""
	}
	for _, s := range t.scores {
		if c.quorumWithin(past, s) {
			part.scores = append(part.scores, s)
		}
	}
	return part.choice()
}

func (c *Core) settleRepeats(cut vectorClock, round int) {
	for _, group := range c.repeats {
		if group.tally.isCarriedWithin(cut) {
			c.decideGroup(group, round)
		}
	}
	c.repeats = nil
	clear(c.groupOf)
}

// settleCarriers decides the indexes that have one carrier, if that is in the cut.
func (c *Core) settleCarriers(cut vectorClock, round int) {
	g := &c.graph
	for v, l := range g.lanes {
		for seq := l.settled + 1; seq <= cut.lanes[v]; seq++ {
			c.settle(g.block(position{v, seq}), round)
		}
	}
	for seq := range cut.forks.minus(g.forks.settled).all() {
		c.settle(g.block(g.fork(seq)), round)
	}
}
