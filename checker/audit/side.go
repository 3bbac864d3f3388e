package audit

import (
	"fmt"
	"slices"

	"casanova/model"
	"casanova/spec"
)

// side is the side consensus of one index: the messages that count, parents first.
type side struct {
	requests []place
	heard    []model.Sent
	places   []place
	counted  map[spec.BlockID][]model.Sent
}

// disputed reports whether a DAG has a conflict or a request. A nil clock is the whole DAG.
func (x *index) disputed(within clock) bool {
	_, rivalled := x.sample(within)
	return rivalled || slices.ContainsFunc(x.requests, func(p place) bool { return within == nil || within.has(p) })
}

func (x *index) heardWithin(view clock) []model.Sent {
	heard := make([]model.Sent, 0, len(x.heard))
	for number, m := range x.heard {
		if view.has(x.places[number]) {
			heard = append(heard, m)
		}
	}
	return heard
}

// recordMessages verifies the messages of b, whose transactions are recorded.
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
		if model.Justified(g.committee, sent, x.alts(past), func(id spec.BlockID) []model.Sent {
			if id == b.ID || !past.has(places[id]) {
				return nil
			}
			return x.counted[id]
		}) {
			if x.counted == nil {
				x.counted = map[spec.BlockID][]model.Sent{}
			}
			x.heard, x.places, x.counted[b.ID] = append(x.heard, sent), append(x.places, at), append(x.counted[b.ID], sent)
		}
	}
}

// decisions are the model's Decisions. A nil clock is the whole DAG.
func (box *ballotBox) decisions(within clock) []model.Vote {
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

func (s *schedule) dueMessages(i spec.Index, view clock) []spec.Message {
	g, box := s.graph, s.conflicts[i]
	situation := model.SideSituation{Index: i, Alts: box.alts(view), Heard: box.heardWithin(view)}
	if at := slices.IndexFunc(box.quorums, func(q quorum) bool { return g.enough(q.voters, view) }); at >= 0 && g.features.FastPath {
		situation.Attested = box.quorums[at].Tx
	}
	progress, due := model.ServeSide(g.committee, s.self, s.side[i], situation)
	s.side[i] = progress
	return due
}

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
		if x == nil || !slices.ContainsFunc(x.counted[b.ID], func(m model.Sent) bool { return m.Kind == got.Kind }) {
			return fmt.Sprintf("refused message for index %q: nothing that it cites in its view justifies %s", got.Index, describeMessage(got))
		}
		if !owed[claimOf(got)] {
			return fmt.Sprintf("wrong message for index %q: it carries %s, which is not due", got.Index, describeMessage(got))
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

// recorded is the ids of the DAG's records: each transaction is counted down as
// its dependencies are met.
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
				if c.unmet--; c.unmet == 0 {
					ready = append(ready, c)
				}
			}
			delete(waiting, met)
		}
	}
	return records
}
