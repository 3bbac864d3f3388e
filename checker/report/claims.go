package report

import (
	"cmp"
	"fmt"
	"slices"

	"casanova/checker/audit"
	"casanova/model"
	"casanova/spec"
)

// claim is a vote or a message of the side consensus, and the blocks behind it.
// For a message, the round is the phase and the voters are the senders.
type claim struct {
	audit.Support
	// kind is the kind of a message, or empty for a vote.
	kind string
	// A DAG decides Tx once it has a voter, and deciders whose creators weigh at least needed.
	deciders []spec.BlockID
	needed   int64
}

// topic is what a run shows of one index.
type topic struct {
	audit.Tally
	claims []*claim
	// named are the transactions that a block carries or votes for, sorted.
	named []spec.TxID
}

func newTopic(c spec.Committee, tally audit.Tally) topic {
	t := topic{Tally: tally}
	for _, support := range tally.Votes {
		t.claims = append(t.claims, &claim{Support: support, deciders: support.Observers, needed: model.FTM(c)})
	}
	leaders := map[spec.TxID][]spec.BlockID{}
	for _, m := range tally.Messages {
		support := audit.Support{Vote: m.Vote, Voters: m.Senders}
		message := &claim{Support: support, kind: m.Kind.String(), needed: c.F + 1}
		if m.Kind == spec.Decide {
			leaders[m.Tx] = slices.Concat(leaders[m.Tx], m.Senders)
			message.deciders = leaders[m.Tx]
		}
		t.claims = append(t.claims, message)
	}
	claimed := each(t.claims, func(c *claim) spec.TxID { return c.Tx })
	t.named = slices.Compact(slices.Sorted(slices.Values(slices.Concat(t.Alternatives, claimed))))
	return t
}

// caption is a few letters, such as "r0 x" or "p2 ack x".
func (s *scene) caption(c *claim) string {
	tx := short(s.txLabel(c.Tx), 9)
	switch c.kind {
	case "":
		return fmt.Sprintf("r%d %s", c.Round, tx)
	case spec.Request.String():
		return c.kind
	case spec.Accept.String():
		return fmt.Sprintf("p%d accept %s", c.Round, cmp.Or(tx, "any"))
	case spec.Acknowledge.String():
		return fmt.Sprintf("p%d ack %s", c.Round, cmp.Or(tx, "–"))
	}
	return fmt.Sprintf("p%d %s %s", c.Round, c.kind, cmp.Or(tx, "–"))
}

// prominence ranks the claims of one block, which has room to show only one.
func (c *claim) prominence() int {
	switch {
	case c.kind == spec.Decide.String():
		return 2
	case c.Tx != "":
		return 1
	}
	return 0
}

func (c *claim) when() string {
	if c.kind == "" {
		return fmt.Sprintf("round %d", c.Round)
	}
	return fmt.Sprintf("phase %d", c.Round)
}

// completion is the step by which the creators of some blocks have a weight, or 0.
func (s *scene) completion(blocks []spec.BlockID, weight int64) int {
	var creators model.Validators
	for _, n := range s.inStepOrder(blocks) {
		creators[n.Creator] = true
		if model.Weight(s.DAG.Committee, creators) >= weight {
			return n.step
		}
	}
	return 0
}

func (s *scene) inStepOrder(blocks []spec.BlockID) []*node {
	nodes := each(blocks, func(id spec.BlockID) *node { return s.byID[id] })
	slices.SortFunc(nodes, func(a, b *node) int { return a.step - b.step })
	return nodes
}

type decision struct {
	*claim
	step int
}

// decisions returns the first decision for each transaction, in the order of steps.
func (s *scene) decisions(t topic) []decision {
	var all, first []decision
	for _, c := range t.claims {
		if step := s.completion(c.deciders, c.needed); step > 0 {
			all = append(all, decision{c, step})
		}
	}
	slices.SortStableFunc(all, func(a, b decision) int { return a.step - b.step })
	for _, d := range all {
		if !slices.ContainsFunc(first, func(earlier decision) bool { return earlier.Tx == d.Tx }) {
			first = append(first, d)
		}
	}
	return first
}
