package core

import (
	"cmp"
	"slices"

	"casanova/spec"
)

// sideRun is the side consensus of one index. It borrows two fields of the tally: progress is
// its clock, and reached counts steps in the place of rounds.
type sideRun struct {
	// requests are the earliest blocks that ask for a decision.
	requests []position
	// heard are the messages that count, but for those that only announce a step.
	heard []heard
	lock  vote
	// proposal is the block behind the lock, or empty for one of phase -1.
	proposal spec.BlockID
}

// heard is a message whose evidence was good. The round of its vote is its
// phase or, for a release, the phase of the lock that it passes on.
type heard struct {
	kind spec.MessageKind
	vote
	at position
}

// cites is the kind of message that each kind needs as evidence.
var cites = [...]spec.MessageKind{
	spec.Propose:     spec.Accept,
	spec.Acknowledge: spec.Propose,
	spec.Release:     spec.Propose,
	spec.Decide:      spec.Acknowledge,
}

func (e heard) supports(m *spec.Message) bool {
	return e.kind == cites[m.Kind] && (e.round == m.Phase || m.Kind == spec.Release) && (e.tx == m.Tx || e.tx == "")
}

func (c *Core) leader(phase int) int { return phase % len(c.weights.of) }

// hearMessages takes in those of the newest block's messages that count, and
// closes the tallies that they decide.
func (c *Core) hearMessages(b *spec.Block, h *header) {
	open := len(c.tallies)
	for offset := range b.Messages {
		m := &b.Messages[offset]
		t := c.tallies[m.Index]
		if t == nil || m.Kind == spec.Request || !t.disputedWithin(h.past) {
			continue
		}
		e := heard{m.Kind, vote{m.Phase, m.Tx}, h.at}
		if m.Kind != spec.Accept && m.Tx != "" && !c.verify(t, m, h, &e) {
			continue
		}
		if m.Kind == spec.Accept || m.Tx != "" {
			t.side.heard = append(t.side.heard, e)
		}
		if m.Kind != spec.Decide {
			t.reached[b.Creator] = max(t.reached[b.Creator], uint64(stepOf(m))+1)
		} else if won, chosen := c.sideDecision(t, m.Tx); chosen {
			c.closeTally(t, won)
		}
	}
	if len(c.tallies) < open {
		c.tallied = slices.DeleteFunc(c.tallied, func(i spec.Index) bool { return c.tallies[i] == nil })
	}
}

// disputedWithin reports whether a past has a request, or two rivals.
func (t *tally) disputedWithin(past vectorClock) bool {
	if slices.ContainsFunc(t.side.requests, past.covers) {
		return true
	}
	return t.soleAlt(past) == "" && t.isCarriedWithin(past)
}

// verify checks the evidence of a message in h. It sets e's round to that of
// what the message cites, which differs only for a release.
func (c *Core) verify(t *tally, m *spec.Message, h *header, e *heard) bool {
	var witnesses validatorSet
	for _, id := range m.Evidence {
		at, found := c.graph.find(id)
		if !found || at == h.at || !h.past.covers(at) {
			return false
		}
		cited := slices.IndexFunc(t.side.heard, func(other heard) bool { return other.at == at && other.supports(m) })
		if cited < 0 {
			return false
		}
		witnesses.add(c.graph.creator(at))
		e.round = t.side.heard[cited].round
	}
	leads := h.creator() == c.leader(m.Phase)
	switch m.Kind {
	case spec.Propose:
		proper := slices.ContainsFunc(t.carriers, func(of carrier) bool {
			return of.tx == m.Tx && h.past.covers(of.at)
		})
		return leads && proper && c.weights.allButF(witnesses)
	case spec.Decide:
		return leads && c.weights.isQuorum(witnesses)
	}
	return len(m.Evidence) == 1
}

// sideDecision reports whether a correct leader must be among those that decided tx,
// and by which phase. A faulty leader's acknowledgements bind nobody (E10).
func (c *Core) sideDecision(t *tally, tx spec.TxID) (vote, bool) {
	isOther := func(e heard) bool { return e.kind != spec.Decide || e.tx != tx }
	decisions := slices.DeleteFunc(slices.Clone(t.side.heard), isOther)
	slices.SortFunc(decisions, func(a, b heard) int { return cmp.Compare(a.round, b.round) })
	var leaders validatorSet
	for _, e := range decisions {
		leaders.add(c.graph.creator(e.at))
		if c.weights.moreThanF(leaders) {
			return e.vote, true
		}
	}
	return vote{}, false
}

// collectEvidence gives m the evidence that the DAG has for it, one block for each
// validator, and returns those validators.
func (c *Core) collectEvidence(t *tally, m *spec.Message) (witnesses validatorSet) {
	lowest := make([]spec.BlockID, len(c.weights.of))
	for _, e := range t.side.heard {
		if !e.supports(m) {
			continue
		}
		if v, id := c.graph.creator(e.at), c.graph.header(e.at).id; lowest[v] == "" || id < lowest[v] {
			lowest[v] = id
			witnesses.add(v)
		}
	}
	m.Evidence = slices.DeleteFunc(lowest, func(id spec.BlockID) bool { return id == "" })
	return witnesses
}
