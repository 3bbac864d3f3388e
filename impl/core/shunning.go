package core

import (
	"errors"
	"slices"

	"casanova/spec"
)

// ReceiveProof takes a proof from a peer. The error says why it proves nothing.
func (c *Core) ReceiveProof(proof spec.Proof) (Output, error) {
	first, second := proof.First, proof.Second
	if first == nil || second == nil || first.ID == second.ID || first.Creator != second.Creator {
		return Output{}, errors.New("a proof needs two different blocks by one creator")
	}
	if err := errors.Join(first.Validate(c.config.Committee), second.Validate(c.config.Committee)); err != nil {
		return Output{}, err
	}
	if first.Prev != second.Prev && !carryRivals(first, second) {
		return Output{}, errors.New("the two blocks neither equivocate nor carry rivals")
	}
	c.convict(proof)
	c.release()
	return c.takeOutput(), nil
}

// Shun is for a validator whose key an earlier epoch has convicted. The host keeps that proof, and
// must pass it on: those who lack it go on building on the validator's blocks.
func (c *Core) Shun(v int) Output {
	assert(c.isValidator(v), "only a validator is shunned")
	c.convicted.add(v)
	c.restartSearches()
	c.release()
	return c.takeOutput()
}

// Proofs returns one proof against each validator that this epoch has convicted, by number.
func (c *Core) Proofs() []spec.Proof {
	var proofs []spec.Proof
	for v := range c.weights.of {
		if !c.convicted.has(v) {
			continue
		}
		if proof, found := c.tables.proofs.get(v); found {
			proofs = append(proofs, proof)
		}
	}
	return proofs
}

// trusted is false for a shunned validator. A proof against this validator's
// own key is reported too, for the host to stop on.
func (c *Core) trusted(v int) bool { return !c.convicted.has(v) }

func (c *Core) convict(proof spec.Proof) {
	if culprit := proof.First.Creator; !c.convicted.has(culprit) {
		c.convicted.add(culprit)
		c.tables.proofs.put(culprit, proof)
		c.out.Proofs = append(c.out.Proofs, proof)
		c.restartSearches()
	}
}

func (c *Core) convictIfSiblingInDAG(b *spec.Block) {
	// The other block may be large, and a fork costs its creator nothing.
	if c.convicted.has(b.Creator) {
		return
	}
	if sibling := c.graph.sibling(b); sibling != nil {
		c.convict(spec.Proof{First: sibling, Second: b})
	}
}

func (c *Core) convictIfEquivocation(b *spec.Block) {
	c.convictIfSiblingInDAG(b)
	if held := c.held.bySlot[slot{b.Creator, b.Prev}]; held != nil && held.block.ID != b.ID {
		c.convict(spec.Proof{First: held.block, Second: b})
	}
}

func (c *Core) convictIfRivalCarried(b *spec.Block, t *tally, tx spec.TxID) {
	if c.convicted.has(b.Creator) {
		return
	}
	for _, earlier := range t.carriers {
		if earlier.tx != tx && c.graph.creator(earlier.at) == b.Creator {
			c.convict(spec.Proof{First: c.graph.block(earlier.at), Second: b})
			return
		}
	}
}

func carryRivals(first, second *spec.Block) bool {
	carried := make(map[spec.Index]spec.TxID, len(first.Txs))
	for _, tx := range first.Txs {
		carried[tx.Index] = tx.ID
	}
	return slices.ContainsFunc(second.Txs, func(tx spec.Transaction) bool {
		id, found := carried[tx.Index]
		return found && id != tx.ID
	})
}
