package audit

import (
	"fmt"
	"slices"

	"casanova/model"
	"casanova/spec"
)

// side is the side consensus of one index: the exchange of messages by which two of the simpler protocols
// settle a conflict (docs/protocols.md). It has only the messages that count, parents first.
type side struct {
	requests []place
	// heard are the messages other than requests, and places[n] is the block of heard[n].
	heard  []model.Sent
	places []place
	// counted has the same messages by block.
	counted map[spec.BlockID][]model.Sent
}

// counts reports whether a block has a message of that kind that counts.
func (s *side) counts(block spec.BlockID, kind spec.MessageKind) bool {
	return slices.ContainsFunc(s.counted[block], func(m model.Sent) bool { return m.Kind == kind })
}

// disputed reports whether a part of the DAG has rivals for the index, or a request for its side consensus.
func (x *index) disputed(within vectorClock) bool {
	_, rivalled := x.sample(within)
	return rivalled || slices.ContainsFunc(x.requests, func(p place) bool { return within == nil || within.has(p) })
}

func (x *index) heardWithin(view vectorClock) []model.Sent {
	heard := make([]model.Sent, 0, len(x.heard))
	for number, m := range x.heard {
		if view.has(x.places[number]) {
			heard = append(heard, m)
		}
	}
	return heard
}

// recordMessages adds those messages of a block that count to their indexes. Call it after record.
func (g *graph) recordMessages(b *spec.Block, at place, places map[spec.BlockID]place) {
	past := g.past(at)
	for _, m := range b.Messages {
		if x := g.indexes[m.Index]; x != nil && m.Kind == spec.Request && len(x.alts(past)) > 0 {
			x.requests = append(x.requests, at)
		}
	}
	for offset, m := range b.Messages {
		x, sent := g.indexes[m.Index], model.Sent{Message: &b.Messages[offset], Block: b.ID, Sender: b.Creator}
		if x == nil || m.Kind == spec.Request || !x.disputed(past) {
			continue
		}
		countedInView := func(id spec.BlockID) []model.Sent {
			if id == b.ID || !past.has(places[id]) {
				return nil
			}
			return x.counted[id]
		}
		if model.Justified(g.committee, sent, x.alts(past), countedInView) {
			if x.counted == nil {
				x.counted = map[spec.BlockID][]model.Sent{}
			}
			x.heard, x.places = append(x.heard, sent), append(x.places, at)
			x.counted[b.ID] = append(x.counted[b.ID], sent)
		}
	}
}

// decisions returns what a part of the DAG decides, by observed sets and then by the side consensus.
func (box *ballotBox) decisions(within vectorClock) []model.Vote {
	var votes []model.Vote
	if box.graph.features.FastPath {
		votes = box.observedSets(within)
	}
	var heard []model.Sent
	for number, m := range box.heard {
		if m.Kind == spec.Decide && (within == nil || within.has(box.places[number])) {
			heard = append(heard, m)
		}
	}
	return append(votes, model.SideDecisions(box.graph.committee, heard)...)
}

// advanceSide moves an index's side consensus on by one block, and returns the messages due in it.
func (s *schedule) advanceSide(i spec.Index, view vectorClock) []spec.Message {
	g, box := s.graph, s.conflicts[i]
	situation := model.SideSituation{Index: i, Alts: box.alts(view), Heard: box.heardWithin(view)}
	at := slices.IndexFunc(box.quorums, func(q quorum) bool { return g.isQuorum(q.voters, view) })
	if at >= 0 && g.features.FastPath {
		situation.Attested = box.quorums[at].Tx
	}
	progress, due := model.ServeSide(g.committee, s.self, s.side[i], situation)
	s.side[i] = progress
	return due
}

// wrongMessage describes the first difference between a block's messages and those due, or returns "".
func (g *graph) wrongMessage(b *spec.Block, due []spec.Message) string {
	type claim struct {
		index spec.Index
		kind  spec.MessageKind
		phase int
		tx    spec.TxID
	}
	claimOf := func(m spec.Message) claim { return claim{m.Index, m.Kind, m.Phase, m.Tx} }
	owed := make(map[claim]bool, len(due))
	for _, m := range due {
		owed[claimOf(m)] = true
	}
	for _, got := range b.Messages {
		if got.Kind == spec.Request {
			continue
		}
		x := g.indexes[got.Index]
		if x == nil || !x.counts(b.ID, got.Kind) {
			return fmt.Sprintf("refused message for index %q: nothing that it cites in its view justifies %s",
				got.Index, describeMessage(got))
		}
		if !owed[claimOf(got)] {
			return fmt.Sprintf("wrong message for index %q: it carries %s, which is not due",
				got.Index, describeMessage(got))
		}
		delete(owed, claimOf(got))
	}
	for _, want := range due {
		if owed[claimOf(want)] {
			return fmt.Sprintf("missing message for index %q: %s is due", want.Index, describeMessage(want))
		}
	}
	return ""
}

func describeMessage(m spec.Message) string {
	if m.Tx == "" {
		return fmt.Sprintf("%q with no transaction in phase %d", m.Kind, m.Phase)
	}
	return fmt.Sprintf("%q for %q in phase %d", m.Kind, m.Tx, m.Phase)
}

// recorded returns the ids of the records among some blocks. A transaction is a record once all of
// its dependencies are met by records, so each keeps a count of those that are still unmet.
func recorded(blocks []*spec.Block) map[spec.TxID]bool {
	type candidate struct {
		*spec.Transaction
		unmet int
	}
	waiting, records := map[spec.Dependency][]*candidate{}, map[spec.TxID]bool{}
	var ready []*candidate
	for _, b := range blocks {
		for offset := range b.Txs {
			c := &candidate{&b.Txs[offset], len(b.Txs[offset].After)}
			if c.unmet == 0 {
				ready = append(ready, c)
			}
			for _, d := range c.After {
				waiting[d] = append(waiting[d], c)
			}
		}
	}
	for ; len(ready) > 0; ready = ready[1:] {
		tx := ready[0]
		records[tx.ID] = true
		for _, met := range []spec.Dependency{{Index: tx.Index}, {Index: tx.Index, ID: tx.ID}} {
			for _, c := range waiting[met] {
				c.unmet--
				if c.unmet == 0 {
					ready = append(ready, c)
				}
			}
			delete(waiting, met)
		}
	}
	return records
}
