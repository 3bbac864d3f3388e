package core

import (
	"fmt"

	"casanova/spec"
)

// Replay adds a stored block, shunned creator or not. Replaying a validator's
// blocks in their order into a core on an empty Store rebuilds its state, so
// everything else in a Store can be thrown away. Proofs whose blocks never
// entered the DAG go through ReceiveProof.
func (c *Core) Replay(b *spec.Block) (Output, error) {
	if c.graph.has(b.ID) {
		return Output{}, nil
	}
	if err := c.validate(b); err != nil {
		return Output{}, err
	}
	if missing := c.missingParents(b); len(missing) > 0 {
		return Output{}, fmt.Errorf("block %q is replayed before its parent %q", b.ID, missing[0])
	}
	c.admit(b)
	c.release()
	return c.takeOutput(), nil
}

// admit adds a block that this run of the core did not make. If it continues
// the validator's own chain, the validator made it before losing state, and
// carries on from it.
func (c *Core) admit(b *spec.Block) {
	if b.Creator != c.config.Self || b.Prev != c.Latest() {
		c.add(b, false)
		return
	}
	// The DAG is b's view if b names all its leaves.
	unnamed := map[spec.BlockID]bool{}
	for _, leaf := range c.graph.leavesExcept(c.last) {
		unnamed[leaf] = true
	}
	for _, parent := range b.Parents {
		delete(unnamed, parent)
	}
	sameView := len(unnamed) == 0
	c.protocol.restoreOwnVotes(b, sameView)
	c.add(b, true)
	c.unannounced = c.unannounced && !sameView
}

// restoreBallots advances the schedules by a forgotten own block, although the DAG
// may have outgrown its view. Its ballots show the rounds and the votes, which leaves
// only the clocks to work out.
//
// That is exact unless more than max_ballots indexes were contested in the view, and
// the DAG has decided one of them since: whose turn it was is then unknown.
func (c *Core) restoreBallots(b *spec.Block) {
	view := c.graph.mergeParents(b)
	served := c.takeTurns(func(t *tally) bool { return t.disputedWithin(view) }, b.Early)
	for _, i := range served {
		if p := &c.tallies[i].progress; p.stage == timing && !b.Early {
			p.clock++
		}
	}
	for _, ballot := range b.Ballots {
		if t := c.tallies[ballot.Index]; t != nil {
			c.restoreBallot(t, ballot)
		}
	}
	for _, i := range served {
		t := c.tallies[i]
		if t.progress.stage == gathering && c.quorumRoundWithin(t, view) >= t.progress.round {
			t.progress.stage = timing
		}
	}
}

func (c *Core) quorumRoundWithin(t *tally, view vectorClock) int {
	reached := make([]uint64, len(view.lanes))
	for v, seq := range view.lanes {
		reached[v] = uint64(int64(c.prematureRound(t, position{v, seq})) + 1)
	}
	for _, entry := range t.entries {
		if view.covers(entry.at) {
			v := c.graph.creator(entry.at)
			reached[v] = max(reached[v], uint64(entry.round)+1)
		}
	}
	return int(c.weights.quorumLevel(0, reached)) - 1
}

// restoreBallot makes sure that an own ballot is never contradicted, whatever the
// clocks say: no earlier round, and no second vote in its round.
func (c *Core) restoreBallot(t *tally, ballot spec.Ballot) {
	if t.progress.stage == notBegun || t.progress.round < ballot.Round {
		t.progress = c.startOfRound(ballot.Round)
	}
	if t.progress.round == ballot.Round && ballot.Tx != "" {
		t.progress.voted = true
	}
}
