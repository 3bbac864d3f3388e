package audit

import (
	"cmp"
	"maps"
	"slices"
	"sort"

	"casanova/model"
	"casanova/spec"
)

type carried struct {
	at place
	tx spec.TxID
}

type cast struct {
	at   place
	vote model.Vote
}

// index is where one index appears in the DAG, parents first.
type index struct {
	carriers []carried
	ballots  []cast
	isCut    bool
	side
}

// record takes the mentions from those of b's transactions on.
func (g *graph) record(b *spec.Block, at place, mentions []mention) {
	of := func(i spec.Index) *index {
		if g.indexes[i] == nil {
			g.indexes[i] = &index{isCut: i == g.cutIndex}
		}
		return g.indexes[i]
	}
	for offset, tx := range b.Txs {
		if !mentions[offset].lone {
			g.chains[at.chain].shares[at.seq-1] = true
			x := of(tx.Index)
			x.carriers = append(x.carriers, carried{at, tx.ID})
		}
	}
	for _, ballot := range b.Ballots {
		x := of(ballot.Index)
		x.ballots = append(x.ballots, cast{at, model.Vote{Round: ballot.Round, Tx: ballot.Tx}})
	}
}

// alts are the transactions in a DAG, sorted. A nil clock is the whole DAG.
func (x *index) alts(within clock) []spec.TxID {
	var alts []spec.TxID
	for _, c := range x.carriers {
		if within == nil || within.has(c.at) {
			alts = append(alts, c.tx)
		}
	}
	slices.Sort(alts)
	return slices.Compact(alts)
}

// sample returns one transaction in a DAG, or none, and whether it has a rival there.
func (x *index) sample(within clock) (tx spec.TxID, rivalled bool) {
	for _, c := range x.carriers {
		if (within == nil || within.has(c.at)) && c.tx != tx {
			if tx != "" {
				return tx, true
			}
			tx = c.tx
		}
	}
	return tx, false
}

// quorum is a vote with a quorum in the whole DAG, and for each chain the
// first block that casts it and the first that observes it.
type quorum struct {
	model.Vote
	voters, observers []place
}

// ballotBox is the count of one index over the whole DAG.
type ballotBox struct {
	*index
	graph *graph
	// The blocks of chain c in round -1 are from firstSeen[c] up to firstConflict[c].
	firstSeen, firstConflict []int
	// rises has, for each chain, the ballots that raise its round.
	rises   map[int][]cast
	byRound map[int][]cast
	quorums []quorum // by round, then id
}

func (g *graph) count(x *index) *ballotBox {
	box := &ballotBox{index: x, graph: g, rises: map[int][]cast{}, byRound: map[int][]cast{}}
	voters := map[model.Vote][]place{}
	for chain := range g.chains {
		seen := g.first(chain, 1, func(p place) bool { tx, _ := x.sample(g.past(p)); return tx != "" })
		conflict := len(g.chains[chain].blocks) + 1
		if len(x.carriers) > 1 {
			conflict = g.first(chain, seen, func(p place) bool { _, rivalled := x.sample(g.past(p)); return rivalled })
		}
		box.firstSeen, box.firstConflict = append(box.firstSeen, seen), append(box.firstConflict, conflict)
		if at := (place{chain, seen}); seen < conflict {
			tx, _ := x.sample(g.past(at))
			attestation := model.Vote{Round: spec.FastRound, Tx: tx}
			voters[attestation] = append(voters[attestation], at)
		}
	}
	for _, ballot := range x.ballots {
		if ballot.vote.Round > box.chainRound(ballot.at) {
			box.rises[ballot.at.chain] = append(box.rises[ballot.at.chain], ballot)
		}
		if ballot.vote.Tx != "" {
			voters[ballot.vote] = append(voters[ballot.vote], ballot.at)
			box.byRound[ballot.vote.Round] = append(box.byRound[ballot.vote.Round], ballot)
		}
	}
	for _, vote := range slices.SortedFunc(maps.Keys(voters), func(a, b model.Vote) int {
		return cmp.Or(cmp.Compare(a.Round, b.Round), cmp.Compare(a.Tx, b.Tx))
	}) {
		if g.enough(voters[vote], nil) {
			box.quorums = append(box.quorums, quorum{vote, voters[vote], box.firstObservers(vote.Round, voters[vote])})
		}
	}
	return box
}

// chainRound is the highest round of a ballot in a block's chain of prev, or -1.
func (box *ballotBox) chainRound(p place) int {
	for ; p.seq > 0; p = box.graph.chains[p.chain].base {
		rises := box.rises[p.chain]
		if count := sort.Search(len(rises), func(at int) bool { return rises[at].at.seq > p.seq }); count > 0 {
			return rises[count-1].vote.Round
		}
	}
	return spec.FastRound
}

func (box *ballotBox) firstObservers(round int, voters []place) []place {
	g := box.graph
	var observers []place
	for chain := range g.chains {
		enters, leaves := box.firstSeen[chain], box.firstConflict[chain]
		if round != spec.FastRound {
			enters = g.first(chain, 1, func(p place) bool { return box.chainRound(p) >= round })
			leaves = g.first(chain, enters, func(p place) bool { return box.chainRound(p) > round })
		}
		at := place{chain, g.first(chain, enters, func(p place) bool { return g.enough(voters, g.past(p)) })}
		if at.seq < leaves && g.mayObserve(at, box.index) {
			observers = append(observers, at)
		}
	}
	return observers
}

// observedSets are those of a DAG, by round and then id. A nil clock is the whole DAG.
func (box *ballotBox) observedSets(within clock) []model.Vote {
	var votes []model.Vote
	for _, q := range box.quorums {
		if box.graph.enough(q.observers, within) {
			votes = append(votes, q.Vote)
		}
	}
	return votes
}
