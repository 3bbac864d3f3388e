package core

import (
	"math"
	"slices"

	"casanova/spec"
)

// LeftOut returns what the next epoch must be offered, in that order, once this one has ended: the
// transactions of own blocks, then the queue, then others that the host holds. It skips those whose
// index is settled. It adds other validators' transactions that these follow, since nobody else
// may propose them again.
func (c *Core) LeftOut(others []spec.Transaction) []spec.Transaction {
	assert(c.closing.ended, "only an ended epoch leaves anything out")
	// The search goes backwards, so that a transaction is wanted before its block comes up.
	var found []spec.Transaction
	wanted := map[spec.Dependency]bool{}
	consider := func(txs []spec.Transaction, areOwn bool) {
		for _, tx := range slices.Backward(txs) {
			byIndex, byID := spec.Dependency{Index: tx.Index}, spec.Dependency{Index: tx.Index, ID: tx.ID}
			isWanted := areOwn || wanted[byIndex] || wanted[byID]
			if !isWanted || tx.Index.IsReserved() || c.Status(tx.Index).Decided {
				continue
			}
			found = append(found, tx)
			delete(wanted, byIndex)
			delete(wanted, byID)
			for _, d := range tx.After {
				wanted[d] = true
			}
		}
	}
	consider(others, true)
	consider(c.queue.txs, true)
	var cut Frontier
	c.Extend(&cut, []spec.BlockID{spec.BlockID(c.Status(c.cutIndex).Decision.Tx)})
	for _, number := range slices.Backward(c.Lacking(cut, c.Tips(), math.MaxInt)) {
		b := c.Block(number)
		consider(b.Txs, b.Creator == c.config.Self)
	}
	slices.Reverse(found)
	return c.withoutRepeats(found)
}

// withoutRepeats keeps each transaction in its first place after what it follows, or else in its last.
// A closed validator does not look at dependencies, so its host may hold a proposal that came too early.
func (c *Core) withoutRepeats(txs []spec.Transaction) []spec.Transaction {
	remaining, listed := map[spec.Dependency]int{}, map[spec.Dependency]bool{}
	for _, tx := range txs {
		remaining[spec.Dependency{Index: tx.Index, ID: tx.ID}]++
	}
	isUnknown := func(d spec.Dependency) bool { return !listed[d] && !c.Status(d.Index).Decided }
	return slices.DeleteFunc(txs, func(tx spec.Transaction) bool {
		byIndex, byID := spec.Dependency{Index: tx.Index}, spec.Dependency{Index: tx.Index, ID: tx.ID}
		remaining[byID]--
		comesAgain := remaining[byID] > 0
		if listed[byID] || (comesAgain && slices.ContainsFunc(tx.After, isUnknown)) {
			return true
		}
		listed[byIndex], listed[byID] = true, true
		return false
	})
}
