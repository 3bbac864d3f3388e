package audit

import (
	"cmp"
	"slices"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// Tally is the evidence behind a Finding.
type Tally struct {
	Index spec.Index
	// Alternatives are the index's transactions, sorted.
	Alternatives []spec.TxID
	// Votes are by round and then id. A protocol without a fast path has none.
	Votes []Support
	// Messages are those of the side consensus that count, requests first,
	// and then by phase, kind and id.
	Messages []Sending
	// Refused are the blocks with a message that does not count.
	Refused []spec.BlockID
	// Recorded are the alternatives that are records, if the protocol keeps any.
	Recorded []spec.TxID
	// Settled is the winner that the cut gives an ordinary index, if the epoch has ended and it gives one.
	Settled spec.TxID
}

// Sending is the blocks that carry one message. The vote's round is the phase.
type Sending struct {
	model.Vote
	Kind    spec.MessageKind
	Senders []spec.BlockID
}

// Support is the blocks behind one vote. Of a run of blocks linked by prev that
// all attest or all observe, only the first is listed. That is enough to count
// the vote in any part of the DAG.
type Support struct {
	model.Vote
	Voters, Observers []spec.BlockID
	// Latecomers are the first blocks of their chains to see the quorum, and
	// had left its round by then, or followed a closed block.
	Latecomers []spec.BlockID
}

// Tallies returns those of Inspect for epoch 0.
func Tallies(dag *traces.DAG) ([]Tally, error) {
	evidence, err := Inspect(dag, 0)
	return evidence.Tallies, err
}

func (g *graph) tallies() []Tally {
	records, refused := g.records(), g.refused()
	var tallies []Tally
	for m := range g.inOrder() {
		x, i := g.indexOf(m), m.index
		if x == nil {
			continue
		}
		box := g.count(x)
		tally := Tally{Index: i, Alternatives: box.alts(nil), Messages: box.sendings(), Refused: refused[i]}
		if g.features.FastPath {
			tally.Votes = box.supports()
		}
		tally.Recorded = slices.DeleteFunc(box.alts(nil), func(tx spec.TxID) bool { return !records[tx] })
		if g.hasEnded() && !i.IsReserved() {
			tally.Settled = g.winnerByCut(box)
		}
		tallies = append(tallies, tally)
	}
	return tallies
}

// refused returns, for each index, the blocks with a message that does not count.
func (g *graph) refused() map[spec.Index][]spec.BlockID {
	refused := map[spec.Index][]spec.BlockID{}
	for _, b := range g.blocks {
		for _, m := range b.Messages {
			x := g.indexes[m.Index]
			if x != nil && m.Kind != spec.Request && !x.counts(b.ID, m.Kind) {
				refused[m.Index] = slices.Compact(append(refused[m.Index], b.ID))
			}
		}
	}
	return refused
}

func (box *ballotBox) sendings() []Sending {
	var sendings []Sending
	if len(box.requests) > 0 {
		sendings = append(sendings, Sending{Kind: spec.Request, Senders: box.graph.names(box.requests)})
	}
	order := func(a, b model.Sent) int {
		return cmp.Or(cmp.Compare(a.Phase, b.Phase), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Tx, b.Tx))
	}
	heard := slices.SortedStableFunc(slices.Values(box.heard), order)
	for at, m := range heard {
		if at == 0 || order(heard[at-1], m) != 0 {
			sendings = append(sendings, Sending{Vote: model.Vote{Round: m.Phase, Tx: m.Tx}, Kind: m.Kind})
		}
		last := &sendings[len(sendings)-1]
		last.Senders = append(last.Senders, m.Block)
	}
	return sendings
}

func (box *ballotBox) supports() []Support {
	g := box.graph
	var supports []Support
	for vote, places := range box.voters() {
		support := Support{Vote: vote, Voters: g.names(places)}
		if at := slices.IndexFunc(box.quorums, func(q quorum) bool { return q.Vote == vote }); at >= 0 {
			q := box.quorums[at]
			support.Observers, support.Latecomers = g.names(q.observers), g.names(box.latecomers(q))
		}
		supports = append(supports, support)
	}
	slices.SortFunc(supports, func(a, b Support) int { return compareVotes(a.Vote, b.Vote) })
	return supports
}

func (box *ballotBox) latecomers(q quorum) []place {
	g := box.graph
	sees := func(p place) bool { return p.seq > 0 && g.isQuorum(q.voters, g.past(p)) }
	var late []place
	for number, c := range g.chains {
		at := place{number, g.first(number, 1, sees)}
		if at.seq > len(c.blocks) || sees(c.base) {
			continue
		}
		hasLeft := box.chainRound(at) > q.Round
		if q.Round == spec.FastRound {
			hasLeft = at.seq >= box.firstConflict[number]
		}
		if hasLeft || !g.mayObserve(at, box.index) {
			late = append(late, at)
		}
	}
	return late
}

func (g *graph) names(places []place) []spec.BlockID {
	names := make([]spec.BlockID, len(places))
	for at, p := range places {
		names[at] = g.chains[p.chain].blocks[p.seq-1].ID
	}
	return names
}
