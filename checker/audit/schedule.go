package audit

import (
	"slices"

	"casanova/model"
	"casanova/spec"
)

// schedule runs the model's voting schedule along the one chain of a validator, to find what each block must carry.
type schedule struct {
	graph     *graph
	self      int
	conflicts map[spec.Index]*ballotBox
	// arrivals lists, by seq, the conflicts that first appear in that block's past.
	arrivals map[int][]spec.Index
	// open are the conflicts that have arrived, and may still need a vote.
	open []spec.Index
	// queue is the validator's list of contested indexes, in the order in which its blocks serve them.
	queue    []spec.Index
	progress map[spec.Index]model.Progress
	side     map[spec.Index]model.SideProgress
	// turns are the latest block's, kept to explain a wrong ballot.
	turns []turn
}

func newSchedule(g *graph, self int, conflicts map[spec.Index]*ballotBox) *schedule {
	s := &schedule{
		graph: g, self: self, conflicts: conflicts, arrivals: map[int][]spec.Index{},
		progress: map[spec.Index]model.Progress{}, side: map[spec.Index]model.SideProgress{},
	}
	for i, box := range conflicts {
		seq := g.first(self, 1, func(p place) bool { return box.disputed(g.past(p)) })
		s.arrivals[seq] = append(s.arrivals[seq], i)
	}
	return s
}

// advance moves the schedule on to the chain's next block, and returns the ballots and messages due in it.
// It must be called once for each block, in order.
func (s *schedule) advance(at place) (ballots []spec.Ballot, messages []spec.Message) {
	s.open, s.turns = append(s.open, s.arrivals[at.seq]...), s.turns[:0]
	if len(s.open) == 0 || !s.graph.features.Decides {
		return nil, nil
	}
	view := slices.Clone(s.graph.past(at))
	view[at.chain]--
	s.open = slices.DeleteFunc(s.open, func(i spec.Index) bool {
		return !s.graph.mayServe(at, view, s.conflicts[i].index) || len(s.conflicts[i].decisions(view)) > 0
	})
	var contested []spec.Index
	for _, i := range s.open {
		if s.conflicts[i].disputed(view) {
			contested = append(contested, i)
		}
	}
	early := s.graph.chains[at.chain].blocks[at.seq-1].Early
	served, queue := model.ServedBy(s.graph.committee, s.queue, contested, early)
	s.queue = queue
	for _, i := range served {
		if s.graph.features.SideConsensus {
			messages = append(messages, s.advanceSide(i, view)...)
			continue
		}
		situation := s.situation(i, view)
		situation.Early = early
		progress, vote, due := model.Serve(s.graph.committee, s.self, s.progress[i], situation)
		s.turns = append(s.turns, turn{i, situation, s.progress[i], progress, vote, due})
		s.progress[i] = progress
		if due {
			ballots = append(ballots, spec.Ballot{Index: i, Round: vote.Round, Tx: vote.Tx})
		}
	}
	return ballots, messages
}

func (s *schedule) situation(i spec.Index, view vectorClock) model.Situation {
	g, box := s.graph, s.conflicts[i]
	situation := model.Situation{Alts: box.alts(view), QuorumRound: box.quorumRound(view)}
	for _, q := range box.quorums {
		if g.isQuorum(q.voters, view) {
			situation.Quorums = append(situation.Quorums, q.Vote)
		}
		if slices.ContainsFunc(q.observers, func(p place) bool { return p.chain == s.self && view.has(p) }) {
			situation.Observed = append(situation.Observed, q.Vote)
		}
	}
	// The block can only stay in its round, enter the next, or jump to the quorum's.
	for _, round := range []int{s.progress[i].Round, s.progress[i].Round + 1, situation.QuorumRound} {
		for _, ballot := range box.byRound[round] {
			if view.has(ballot.at) && g.chains[ballot.at.chain].creator == model.Coordinator(g.committee, round) {
				situation.Coordinated = append(situation.Coordinated, ballot.vote)
			}
		}
	}
	return situation
}

// quorumRound is the highest round that a quorum of validators has reached in a view, or -1.
func (box *ballotBox) quorumRound(view vectorClock) int {
	tips := make([]cast, 0, len(view))
	for chain, seq := range view {
		if tip := (place{chain, int(seq)}); seq > 0 {
			tips = append(tips, cast{tip, model.Vote{Round: box.chainRound(tip)}})
		}
	}
	slices.SortFunc(tips, func(a, b cast) int { return b.vote.Round - a.vote.Round })
	foremost := make([]place, 0, len(tips))
	for _, tip := range tips {
		foremost = append(foremost, tip.at)
		if box.graph.isQuorum(foremost, nil) {
			return tip.vote.Round
		}
	}
	return spec.FastRound
}
