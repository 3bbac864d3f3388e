package sim

import (
	"fmt"
	"slices"

	"casanova/model"
	"casanova/spec"
)

// undercutter supplies an ever lower id for every undecided index, each to one
// validator, so that they keep disagreeing on the lowest (E7).
type undercutter struct {
	*simulation
	self     int
	tip      *model.Block
	supplied int
}

func (z *undercutter) tick() {
	// It can make up neither a change, which needs a quorum's signatures, nor a cut, whose id is a block's.
	open := slices.DeleteFunc(z.undecided(), spec.Index.IsReserved)
	if len(open) == 0 {
		return
	}
	prev := z.tip
	if z.chance(50) {
		// A fresh first block, which brings none of the earlier ids with it.
		prev = nil
	}
	draft, _ := z.draft(z.self, prev)
	z.supplied++
	for _, i := range open {
		id := spec.TxID(fmt.Sprintf("%s-%06d", i, 999_999-z.supplied))
		draft.Txs = append(draft.Txs, z.define(spec.Transaction{ID: id, Index: i}))
	}
	z.tip = z.forge(draft)
	z.sendBlock(z.self, pick(z.simulation, z.correct), draft.ID)
}
