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
	// Only with the very view that b was made in can the clocks be rerun.
	unnamed := map[spec.BlockID]bool{}
	for _, leaf := range c.graph.leavesExcept(c.last) {
		unnamed[leaf] = true
	}
	for _, parent := range b.Parents {
		delete(unnamed, parent)
	}
	sameView := len(unnamed) == 0
	if sameView {
		c.protocol.due()
	}
	c.add(b, true)
	c.unannounced = c.unannounced && !sameView
	c.protocol.abide(b)
}

// honour makes sure that an own ballot is never contradicted, whatever the
// clocks say: no earlier round, and no second vote in its round.
func (c *Core) honour(t *tally, ballot spec.Ballot) {
	if t.progress.stage == notBegun || t.progress.round < ballot.Round {
		t.progress = c.enter(ballot.Round)
	}
	if t.progress.round == ballot.Round && ballot.Tx != "" {
		t.progress.voted = true
	}
	t.dirty = true
}
