package audit

import (
	"slices"

	"casanova/model"
	"casanova/spec"
)

// withoutVoid returns the blocks without their void transactions and ballots, which are those that
// spec/epochs.md says to ignore. It also puts the stripped blocks in the chains.
//
// Whether a cut is void depends on which blocks are closed, and that on the votes on
// the change that are not void. So it takes two passes, and finds the closed blocks between them.
func (g *graph) withoutVoid(
	blocks []*spec.Block, places []place, byID map[spec.BlockID]place, settled map[spec.Index]struct{},
) []*spec.Block {
	blocks = slices.Clone(blocks)
	isForeign := func(i spec.Index) bool {
		_, isSettled := settled[i]
		isOwnReserved := i == g.changeIndex || i == g.cutIndex
		return isSettled || (i.IsReserved() && !isOwnReserved)
	}
	var change index
	var cutCarriers []int
	for number, b := range blocks {
		at, hasVoid := places[number], false
		for _, tx := range b.Txs {
			switch tx.Index {
			case g.changeIndex:
				change.carriers = append(change.carriers, carried{at, tx.ID})
			case g.cutIndex:
				cutCarriers = append(cutCarriers, number)
			default:
				hasVoid = hasVoid || isForeign(tx.Index)
			}
		}
		isVoidBallot := func(ballot spec.Ballot) bool {
			if ballot.Index == g.changeIndex && len(change.alts(g.past(at))) == 0 {
				return true // No change has been proposed in the block's past.
			}
			return isForeign(ballot.Index)
		}
		if hasVoid || slices.ContainsFunc(b.Ballots, isVoidBallot) {
			blocks[number] = g.strip(at, func(tx spec.Transaction) bool { return isForeign(tx.Index) }, isVoidBallot)
		}
		for _, ballot := range blocks[number].Ballots {
			if ballot.Index == g.changeIndex {
				change.ballots = append(change.ballots, cast{at, model.Vote{Round: ballot.Round, Tx: ballot.Tx}})
			}
		}
	}
	if len(change.carriers) > 0 {
		g.findClosed(&change)
	}
	for _, number := range cutCarriers {
		isBadCut := func(tx spec.Transaction) bool {
			return tx.Index == g.cutIndex && g.isVoidCut(tx, places[number], byID)
		}
		blocks[number] = g.strip(places[number], isBadCut, func(spec.Ballot) bool { return false })
	}
	return blocks
}

func (g *graph) isVoidCut(tx spec.Transaction, carrier place, byID map[spec.BlockID]place) bool {
	named, found := byID[spec.BlockID(tx.ID)]
	isInView := found && named != carrier && g.past(carrier).has(named)
	return len(tx.After)+len(tx.Data) > 0 || !isInView || !g.isPossibleCut(named)
}

// strip replaces a block of a chain with a copy that lacks some of its contents.
func (g *graph) strip(at place, isVoidTx func(spec.Transaction) bool, isVoidBallot func(spec.Ballot) bool) *spec.Block {
	b := *g.chains[at.chain].blocks[at.seq-1]
	b.Txs = slices.DeleteFunc(slices.Clone(b.Txs), isVoidTx)
	b.Ballots = slices.DeleteFunc(slices.Clone(b.Ballots), isVoidBallot)
	g.chains[at.chain].blocks[at.seq-1] = &b
	return &b
}
