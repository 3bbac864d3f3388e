package model

import (
	"maps"
	"slices"

	"casanova/spec"
)

// agenda is the state of the schedules after one block. It is a function of
// that block's chain of prev and their views, whatever ballots they carry.
type agenda struct {
	queue    []spec.Index
	progress map[spec.Index]Progress
	due      []spec.Ballot
	side     map[spec.Index]SideProgress
	messages []spec.Message
}

// QuorumRound is the highest round that a quorum of validators has reached
// in d, going by their ballots, or spec.FastRound.
func (u *Universe) QuorumRound(d DAG, i spec.Index) int {
	reached := map[int]int{}
	for _, b := range u.factsOf(i).balloters {
		if ballot, _ := ballotOf(b, i); d.Has(b) {
			reached[b.Creator] = max(reached[b.Creator], ballot.Round)
		}
	}
	best := spec.FastRound
	for _, round := range reached {
		var there Validators
		for v, other := range reached {
			there[v] = other >= round
		}
		if u.isFTM(there) {
			best = max(best, round)
		}
	}
	return best
}

// Situation is what a block with this prev (nil for none) and view knows of i.
func (u *Universe) Situation(prev *Block, view DAG, i spec.Index) Situation {
	chain := make([]bool, len(u.blocks))
	for b := prev; b != nil; b = b.prev {
		chain[b.number] = true
	}
	return Situation{
		Alts:        u.Alts(view, i),
		Quorums:     u.Quorums(view, i),
		QuorumRound: u.QuorumRound(view, i),
		Coordinated: u.factsOf(i).voters.where(func(vote Vote, voters []*Block) bool {
			return vote.Round >= 0 && creators(view, voters)[Coordinator(u.committee, vote.Round)]
		}),
		Observed: u.factsOf(i).observers.where(func(_ Vote, observers []*Block) bool {
			return slices.ContainsFunc(observers, func(b *Block) bool { return chain[b.number] })
		}),
	}
}

// BallotsDue are the ballots due in a block with this creator, prev (nil for
// none) and view, sorted by index.
func (u *Universe) BallotsDue(creator int, prev *Block, view DAG, early bool) []spec.Ballot {
	return u.nextAgenda(creator, prev, view, early).due
}

// Ballots is BallotsDue for a block that is not early.
func (u *Universe) Ballots(creator int, prev *Block, view DAG) []spec.Ballot {
	return u.BallotsDue(creator, prev, view, false)
}

func (u *Universe) agendaAfter(b *Block) *agenda {
	if b == nil {
		return &agenda{progress: map[spec.Index]Progress{}}
	}
	if b.agenda == nil {
		b.agenda = u.nextAgenda(b.Creator, b.prev, b.View(), b.Early)
	}
	return b.agenda
}

func (u *Universe) nextAgenda(creator int, prev *Block, view DAG, early bool) *agenda {
	var contested []spec.Index
	for _, i := range u.indexes {
		if u.Contested(view, i) && u.mayServe(prev, view, i) {
			contested = append(contested, i)
		}
	}
	before := u.agendaAfter(prev)
	if len(contested) == 0 {
		return &agenda{progress: before.progress, side: before.side}
	}
	served, queue := ServedBy(u.committee, before.queue, contested, early)
	after := &agenda{queue: queue, progress: maps.Clone(before.progress), side: maps.Clone(before.side)}
	for _, i := range slices.Sorted(slices.Values(served)) {
		if u.features.SideConsensus {
			after.serveSide(u.committee, creator, u.SideSituation(view, i))
			continue
		}
		situation := u.Situation(prev, view, i)
		situation.Early = early
		progress, vote, due := Serve(u.committee, creator, before.progress[i], situation)
		after.progress[i] = progress
		if due {
			after.due = append(after.due, spec.Ballot{Index: i, Round: vote.Round, Tx: vote.Tx})
		}
	}
	return after
}

func (a *agenda) serveSide(c spec.Committee, creator int, s SideSituation) {
	if a.side == nil {
		a.side = map[spec.Index]SideProgress{}
	}
	progress, due := ServeSide(c, creator, a.side[s.Index], s)
	a.side[s.Index], a.messages = progress, append(a.messages, due...)
}
