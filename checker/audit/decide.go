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
}

// Decide returns a finding for each index with a transaction, sorted by index.
// The error is a DAG over the limits in spec/dag-file.md.
func Decide(dag *traces.DAG) ([]Finding, error) {
	each, err := Findings(dag)
	if err != nil {
		return nil, err
	}
	var findings []Finding
	for f := range each {
		findings = append(findings, Finding{f.Index, slices.Clone(f.Alternatives), slices.Clone(f.Decisions), f.Recorded})
	}
	return findings, nil
}

// Findings is Decide for millions of indexes. A finding's slices last only until
// the next is yielded.
func Findings(dag *traces.DAG) (iter.Seq[Finding], error) {
	g, err := newGraph(dag)
	if err != nil {
		return nil, err
	}
	records := g.records(dag.Blocks)
	decidedUpTo := g.loneDecisions()
	return func(yield func(Finding) bool) {
		var tx [1]spec.TxID
		var decision [1]spec.Decision
		for m := range g.inOrder() {
			finding := Finding{Index: m.index}
			if m.lone {
				finding.Alternatives = append(tx[:0], m.tx)
				if m.at.seq <= decidedUpTo[m.at.chain] {
					finding.Decisions = append(decision[:0], spec.Decision{Index: m.index, Tx: m.tx, Round: spec.FastRound})
				}
			} else if x := g.indexOf(m); x != nil && len(x.carriers) > 0 {
				finding.Alternatives, finding.Decisions = x.alts(nil), firstOfEach(m.index, g.count(x).decisions(nil))
			} else {
				continue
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
	}, nil
}

// records is nil under a protocol that keeps none.
func (g *graph) records(blocks []*spec.Block) map[spec.TxID]bool {
	if !g.features.Records {
		return nil
	}
	return recorded(blocks)
}

func firstOfEach(i spec.Index, votes []model.Vote) (decisions []spec.Decision) {
	for _, vote := range votes {
		if !slices.ContainsFunc(decisions, func(d spec.Decision) bool { return d.Tx == vote.Tx }) {
			decisions = append(decisions, spec.Decision{Index: i, Tx: vote.Tx, Round: vote.Round})
		}
	}
	return decisions
}

// loneDecisions returns, for each chain, the last seq whose lone transactions
// are decided. Whoever attests or observes one does so for all that are earlier
// in its chain, so it is enough to count a few.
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
		if count := sort.Search(len(lone), func(at int) bool { return len(g.count(g.indexOf(lone[at])).decisions(nil)) == 0 }); count > 0 {
			decidedUpTo[chain] = lone[count-1].at.seq
		}
	}
	return decidedUpTo
}
