package audit

import "casanova/spec"

// ending is how far an epoch has got towards its end. A block is closed if its past decides the
// change of committee. The validators then agree on a cut: a block whose past settles the open indexes.
type ending struct {
	epoch                 int
	changeIndex, cutIndex spec.Index
	// closedFrom is the seq of each chain's first closed block, or one past its end.
	// It is nil if no block carries a change.
	closedFrom []int
	// firstClosed lists those blocks.
	firstClosed []place
	// cutVotes is nil unless a block carries a change, and the cut has a transaction or a ballot.
	cutVotes *ballotBox
	// cut is the block that the winner of the cut names, and cutRound the round of that
	// decision. Its seq is 0 unless the epoch has ended.
	cut      place
	cutRound int
}

func newEnding(epoch int) ending {
	return ending{epoch: epoch, changeIndex: spec.ChangeIndex(epoch), cutIndex: spec.CutIndex(epoch)}
}

// findClosed sets closedFrom and firstClosed. It counts the votes on the change as if closed validators went
// on observing. That closes no further block, since a block with such an observer in its past is closed anyway.
func (g *graph) findClosed(change *index) {
	box := g.count(change)
	for number, c := range g.chains {
		seq := g.first(number, 1, func(p place) bool { return len(box.observedSets(g.past(p))) > 0 })
		g.closedFrom = append(g.closedFrom, seq)
		if seq <= len(c.blocks) {
			g.firstClosed = append(g.firstClosed, place{number, seq})
		}
	}
}

func (g *graph) isClosed(p place) bool { return g.closedFrom != nil && p.seq >= g.closedFrom[p.chain] }

// mayObserve reports whether a block can observe a quorum on an index. After a closed block,
// a chain observes only on the cut.
func (g *graph) mayObserve(p place, x *index) bool {
	prev := place{p.chain, p.seq - 1}
	if prev.seq == 0 {
		prev = g.chains[p.chain].base
	}
	return x.isCut || !g.isClosed(prev)
}

// mayServe reports whether an index can be contested in a block. Once false, it stays so along a chain.
func (g *graph) mayServe(p place, view vectorClock, x *index) bool {
	return g.mayObserve(p, x) && (g.cutVotes == nil || len(g.cutVotes.observedSets(view)) == 0)
}
