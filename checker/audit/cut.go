package audit

import (
	"slices"

	"casanova/model"
	"casanova/spec"
)

// isPossibleCut reports whether a block's past has closed blocks of a quorum of validators.
func (g *graph) isPossibleCut(p place) bool { return g.isQuorum(g.firstClosed, g.past(p)) }

func (g *graph) hasEnded() bool { return g.cut.seq > 0 }

// findCut sets cutVotes and, if the epoch has ended, cut and cutRound.
func (g *graph) findCut(byID map[spec.BlockID]place) {
	x := g.indexes[g.cutIndex]
	if x == nil || g.closedFrom == nil {
		return
	}
	g.cutVotes = g.count(x)
	// The winner might be in no block, and name anything, if the faulty validators make a quorum on their own.
	if won := g.cutVotes.observedSets(nil); len(won) > 0 && slices.Contains(x.alts(nil), won[0].Tx) {
		g.cut, g.cutRound = byID[spec.BlockID(won[0].Tx)], won[0].Round
	}
}

func (g *graph) whyNotEnded() string {
	switch {
	case g.closedFrom == nil:
		return "no block carries its change"
	case len(g.count(g.indexes[g.changeIndex]).observedSets(nil)) == 0:
		return "its blocks do not decide its change"
	case g.cutVotes == nil || len(g.cutVotes.observedSets(nil)) == 0:
		return "its blocks do not decide its cut"
	}
	return "the winner of its cut is void, or in no block"
}

// winnerByCut returns the winner that the cut gives an ordinary index. It is empty if the index is left out.
func (g *graph) winnerByCut(box *ballotBox) spec.TxID {
	past := g.past(g.cut)
	s := model.Situation{Alts: box.alts(past)}
	if len(s.Alts) == 0 {
		return ""
	}
	for _, q := range box.quorums {
		if g.isQuorum(q.voters, past) {
			s.Quorums = append(s.Quorums, q.Vote)
		}
	}
	return s.Choice()
}

// loneWinnerByCut is winnerByCut for a lone index.
func (g *graph) loneWinnerByCut(m *mention) spec.TxID {
	if g.past(g.cut).has(m.at) {
		return m.tx
	}
	return ""
}

// applyCut adds the winner given by the cut to a finding of what the DAG decides, and notes how the two differ.
func (g *graph) applyCut(f *Finding, given spec.TxID) {
	f.LeftOut = given == ""
	f.ByCut = given != "" && len(f.Decisions) == 0
	f.Lost = slices.ContainsFunc(f.Decisions, func(d spec.Decision) bool { return d.Tx != given })
	if given != "" && !slices.ContainsFunc(f.Decisions, func(d spec.Decision) bool { return d.Tx == given }) {
		f.Decisions = append(f.Decisions, spec.Decision{Index: f.Index, Tx: given, Round: g.cutRound})
	}
}
