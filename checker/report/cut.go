package report

import (
	"cmp"
	"fmt"
	"slices"

	"casanova/checker/audit"
	"casanova/model"
	"casanova/spec"
)

func (s *scene) markEnding(evidence audit.Evidence) {
	for number, n := range s.nodes {
		n.counted = evidence.Blocks[number]
	}
	for _, id := range evidence.Closed {
		s.byID[id].closed = true
	}
	s.cut = s.byID[evidence.Cut]
}

// voidParts describes the transactions and ballots of a block that the rules pass over.
func (s *scene) voidParts(n *node) []string {
	parts := []string{}
	if n.counted == n.Block {
		return parts
	}
	// What counts is in the same order, so each is at the head when its turn comes.
	txs, ballots := n.counted.Txs, n.counted.Ballots
	for _, tx := range n.Txs {
		if len(txs) > 0 && txs[0].Index == tx.Index {
			txs = txs[1:]
		} else {
			parts = append(parts, fmt.Sprintf("%s for %s", short(s.txLabel(tx.ID), 20), short(tx.Index, 24)))
		}
	}
	for _, ballot := range n.Ballots {
		if len(ballots) > 0 && ballots[0] == ballot {
			ballots = ballots[1:]
		} else {
			parts = append(parts, "the ballot for "+short(ballot.Index, 24))
		}
	}
	return parts
}

// cutTopic is the position of the cut's index in topics. The epoch must have ended.
func (s *scene) cutTopic() int {
	cut := spec.CutIndex(s.DAG.Epoch)
	byIndex := func(t topic, i spec.Index) int { return cmp.Compare(t.Index, i) }
	at, _ := slices.BinarySearchFunc(s.topics, cut, byIndex)
	return at
}

// end is the decision that ends the epoch, which must have ended.
func (s *scene) end() decision {
	decisions := s.decisions(s.topics[s.cutTopic()])
	return decisions[slices.IndexFunc(decisions, func(d decision) bool { return d.Tx == spec.TxID(s.cut.ID) })]
}

// withCut adds to an index's decisions the winner that the cut gives, or moves that forward to the cut's step.
func (s *scene) withCut(t topic, decisions []decision) []decision {
	if t.Settled == "" {
		return decisions
	}
	end := s.end()
	if slices.ContainsFunc(decisions, func(d decision) bool { return d.Tx == t.Settled && d.step <= end.step }) {
		return decisions
	}
	given := &claim{Support: audit.Support{Vote: model.Vote{Round: end.Round, Tx: t.Settled}}}
	others := slices.DeleteFunc(decisions, func(d decision) bool { return d.Tx == t.Settled })
	return append(others, decision{given, end.step})
}

// lostDecision is the first moment at which the blocks have both a decision and a cut that does not give it.
func (s *scene) lostDecision() (first *Failure) {
	if s.cut == nil {
		return nil
	}
	end := s.end()
	for _, t := range s.topics {
		for _, d := range s.decisions(t) {
			step := max(d.step, end.step)
			if t.Index.IsReserved() || d.Tx == t.Settled || first != nil && first.Step <= step {
				continue
			}
			instead := "leaves it out"
			if t.Settled != "" {
				instead = "gives " + s.txLabel(t.Settled)
			}
			lost := fmt.Sprintf("The blocks decide %s for %s in %s, and the cut %s.",
				s.txLabel(d.Tx), shown(t.Index), d.when(), instead)
			first = &Failure{Property: "agreement", Step: step, Index: t.Index, Explanation: []string{lost}}
		}
	}
	return first
}
