package audit

import (
	"iter"
	"slices"
	"sort"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// Finding is what a DAG says of one index.
type Finding struct {
	Index spec.Index
	// Alternatives are the index's transactions, sorted.
	Alternatives []spec.TxID
	// Decisions has each transaction that an observed set or the side consensus
	// decides, at its lowest round, by round and then id. The first is the
	// decision. A second means that agreement is broken.
	Decisions []spec.Decision
	// Recorded are the alternatives that are records, if the protocol keeps any.
	Recorded []spec.TxID

	// Epoch is the one that settled the index, or else the last with a transaction
	// of it. The other fields are of that epoch alone.
	Epoch int
	// ByCut says that the epoch's DAG does not decide the index, and its cut gives the decision.
	ByCut bool
	// LeftOut says that the epoch has ended, and its cut has no transaction of the index.
	LeftOut bool
	// Lost says that the DAG decides a transaction that the cut does not give, which
	// breaks agreement. What the cut gives instead, if anything, is among Decisions.
	Lost bool
}

// BreaksAgreement reports whether validators can have different results for the index.
func (f Finding) BreaksAgreement() bool { return len(f.Decisions) > 1 || f.Lost }

func (f Finding) clone() Finding {
	f.Alternatives, f.Decisions = slices.Clone(f.Alternatives), slices.Clone(f.Decisions)
	return f
}

// Decide returns a finding for each index with a transaction in any epoch, sorted by
// index. The error is a DAG over the limits in spec/dag-file.md, or an epoch that is
// missing, or that has not ended although another follows.
func Decide(dag *traces.DAG) ([]Finding, error) {
	each, err := Findings(dag)
	if err != nil {
		return nil, err
	}
	var findings []Finding
	for f := range each {
		findings = append(findings, f.clone())
	}
	return findings, nil
}

// Findings is Decide for millions of indexes. A finding's slices last only until
// the next is yielded.
func Findings(dag *traces.DAG) (iter.Seq[Finding], error) {
	var epochs []iter.Seq[Finding]
	err := eachEpoch(dag, func(g *graph) { epochs = append(epochs, g.findings()) })
	if err != nil {
		return nil, err
	}
	return latestOfEach(epochs), nil
}

// findings yields those of this epoch, sorted by index.
func (g *graph) findings() iter.Seq[Finding] {
	records := g.records()
	decidedUpTo := g.loneDecisions()
	return func(yield func(Finding) bool) {
		var tx [1]spec.TxID
		var decision [1]spec.Decision
		for m := range g.inOrder() {
			finding := Finding{Index: m.index, Epoch: g.epoch}
			if m.lone {
				finding.Alternatives = append(tx[:0], m.tx)
				finding.Decisions = decision[:0]
				if m.at.seq <= decidedUpTo[m.at.chain] {
					decision[0] = spec.Decision{Index: m.index, Tx: m.tx, Round: spec.FastRound}
					finding.Decisions = decision[:]
				}
				if g.hasEnded() {
					g.applyCut(&finding, g.loneWinnerByCut(m))
				}
			} else if x := g.indexOf(m); x != nil && len(x.carriers) > 0 {
				box := g.count(x)
				finding.Alternatives, finding.Decisions = x.alts(nil), firstOfEach(m.index, box.decisions(nil))
				if g.hasEnded() && !m.index.IsReserved() {
					g.applyCut(&finding, g.winnerByCut(box))
				}
			} else {
				continue
			}
			if len(finding.Decisions) == 0 {
				finding.Decisions = nil
			}
			for _, tx := range finding.Alternatives {
				if records[tx] {
					finding.Recorded = append(finding.Recorded, tx)
				}
			}
			if !yield(finding) {
				return
			}
		}
	}
}

// records returns the ids of the epoch's records. It is nil under a protocol that keeps none.
func (g *graph) records() map[spec.TxID]bool {
	if !g.features.Records {
		return nil
	}
	return recorded(g.blocks)
}

// firstOfEach turns the first vote for each transaction into a decision.
func firstOfEach(i spec.Index, votes []model.Vote) (decisions []spec.Decision) {
	for _, vote := range votes {
		if !slices.ContainsFunc(decisions, func(d spec.Decision) bool { return d.Tx == vote.Tx }) {
			decisions = append(decisions, spec.Decision{Index: i, Tx: vote.Tx, Round: vote.Round})
		}
	}
	return decisions
}

// loneDecisions returns, for each chain, the last seq whose lone transactions are decided.
// A block that attests or observes one of them does so for all that are earlier in the chain.
// The decided ones are therefore a prefix, and a binary search finds its end.
func (g *graph) loneDecisions() []int {
	carriers := make([][]*mention, len(g.chains))
	for number := range g.mentions {
		m := &g.mentions[number]
		if own := carriers[m.at.chain]; m.lone && (len(own) == 0 || own[len(own)-1].at != m.at) {
			carriers[m.at.chain] = append(own, m)
		}
	}
	decidedUpTo := make([]int, len(g.chains))
	for chain, lone := range carriers {
		isUndecided := func(at int) bool { return len(g.count(g.indexOf(lone[at])).decisions(nil)) == 0 }
		if count := sort.Search(len(lone), isUndecided); count > 0 {
			decidedUpTo[chain] = lone[count-1].at.seq
		}
	}
	return decidedUpTo
}
