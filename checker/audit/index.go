package audit

import (
	"cmp"
	"maps"
	"slices"
	"sort"

	"casanova/model"
	"casanova/spec"
)

// carried is a transaction, and a block that carries it.
type carried struct {
	at place
	tx spec.TxID
}

// cast is a vote, and a block that casts it.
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

// record adds a block's transactions and ballots to their indexes, except for lone ones.
// mentions must start with those of the block's transactions.
func (g *graph) record(b *spec.Block, at place, mentions []mention) {
	of := func(i spec.Index) *index {
		if g.indexes[i] == nil {
			g.indexes[i] = &index{isCut: i == g.cutIndex}
		}
		return g.indexes[i]
	}
	for offset, tx := range b.Txs {
		if !mentions[offset].lone {
			g.chains[at.chain].carriesShared[at.seq-1] = true
			x := of(tx.Index)
			x.carriers = append(x.carriers, carried{at, tx.ID})
		}
	}
	for _, ballot := range b.Ballots {
		x := of(ballot.Index)
		x.ballots = append(x.ballots, cast{at, model.Vote{Round: ballot.Round, Tx: ballot.Tx}})
	}
}

// alts returns the index's alternatives, which are its transactions, in a part of the DAG, sorted.
func (x *index) alts(within vectorClock) []spec.TxID {
	var alts []spec.TxID
	for _, c := range x.carriers {
		if within == nil || within.has(c.at) {
			alts = append(alts, c.tx)
		}
	}
	slices.Sort(alts)
	return slices.Compact(alts)
}

// sample returns any one of the alternatives in a part of the DAG, or "", and whether it has a rival there.
func (x *index) sample(within vectorClock) (tx spec.TxID, rivalled bool) {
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

// quorum is a vote that has a quorum in the whole DAG. voters are the blocks that cast it, but of
// those that attest, only the first of each chain. observers has the first block of each chain that observes it.
type quorum struct {
	model.Vote
	voters, observers []place
}

// ballotBox is the count of one index over the whole DAG.
type ballotBox struct {
	*index
	graph *graph
	// The blocks of chain c that attest, in round -1, are from firstSeen[c] up to but not including firstConflict[c].
	firstSeen, firstConflict []int
	// rises has, for each chain, the ballots that raise its round.
	rises map[int][]cast
	// byRound has the ballots that are not empty.
	byRound map[int][]cast
	quorums []quorum // by round, then id
}

// count finds the quorums of an index, and their observers.
func (g *graph) count(x *index) *ballotBox {
	box := &ballotBox{index: x, graph: g, rises: map[int][]cast{}, byRound: map[int][]cast{}}
	for chain := range g.chains {
		seen := g.first(chain, 1, func(p place) bool { tx, _ := x.sample(g.past(p)); return tx != "" })
		conflict := len(g.chains[chain].blocks) + 1
		if len(x.carriers) > 1 {
			conflict = g.first(chain, seen, func(p place) bool { _, rivalled := x.sample(g.past(p)); return rivalled })
		}
		box.firstSeen, box.firstConflict = append(box.firstSeen, seen), append(box.firstConflict, conflict)
	}
	for _, ballot := range x.ballots {
		if ballot.vote.Round > box.chainRound(ballot.at) {
			box.rises[ballot.at.chain] = append(box.rises[ballot.at.chain], ballot)
		}
		if ballot.vote.Tx != "" {
			box.byRound[ballot.vote.Round] = append(box.byRound[ballot.vote.Round], ballot)
		}
	}
	voters := box.voters()
	for _, vote := range slices.SortedFunc(maps.Keys(voters), compareVotes) {
		if g.isQuorum(voters[vote], nil) {
			box.quorums = append(box.quorums, quorum{vote, voters[vote], box.firstObservers(vote.Round, voters[vote])})
		}
	}
	return box
}

func compareVotes(a, b model.Vote) int {
	return cmp.Or(cmp.Compare(a.Round, b.Round), cmp.Compare(a.Tx, b.Tx))
}

// voters returns the blocks behind each vote: the first of each chain that attests, and all that carry a ballot.
func (box *ballotBox) voters() map[model.Vote][]place {
	voters := map[model.Vote][]place{}
	for chain, seen := range box.firstSeen {
		if at := (place{chain, seen}); seen < box.firstConflict[chain] {
			tx, _ := box.sample(box.graph.past(at))
			attestation := model.Vote{Round: spec.FastRound, Tx: tx}
			voters[attestation] = append(voters[attestation], at)
		}
	}
	for _, ballot := range box.ballots {
		if ballot.vote.Tx != "" {
			voters[ballot.vote] = append(voters[ballot.vote], ballot.at)
		}
	}
	return voters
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

// firstObservers returns the first block of each chain that has a quorum of voters in its past while in that round.
func (box *ballotBox) firstObservers(round int, voters []place) []place {
	g := box.graph
	var observers []place
	for chain := range g.chains {
		enters, leaves := box.firstSeen[chain], box.firstConflict[chain]
		if round != spec.FastRound {
			enters = g.first(chain, 1, func(p place) bool { return box.chainRound(p) >= round })
			leaves = g.first(chain, enters, func(p place) bool { return box.chainRound(p) > round })
		}
		at := place{chain, g.first(chain, enters, func(p place) bool { return g.isQuorum(voters, g.past(p)) })}
		if at.seq < leaves && g.mayObserve(at, box.index) {
			observers = append(observers, at)
		}
	}
	return observers
}

// observedSets returns the votes that a quorum has observed in a part of the DAG, by round and then id.
// Each is a decision.
func (box *ballotBox) observedSets(within vectorClock) []model.Vote {
	var votes []model.Vote
	for _, q := range box.quorums {
		if box.graph.isQuorum(q.observers, within) {
			votes = append(votes, q.Vote)
		}
	}
	return votes
}
