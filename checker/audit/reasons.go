package audit

import (
	"fmt"
	"slices"

	"casanova/model"
	"casanova/spec"
)

// This file puts into words why a ballot is due. It only describes what model.Serve has done, and
// decides nothing. The rules are those of "The ballots due" in spec/protocol.md.

// turn is what one block did for one contested index.
type turn struct {
	index         spec.Index
	situation     model.Situation
	before, after model.Progress
	ballot        model.Vote
	isDue         bool
}

// reason says why the latest block owes the ballot for an index that it does, or none.
func (s *schedule) reason(i spec.Index) string {
	c := s.graph.committee
	at := slices.IndexFunc(s.turns, func(t turn) bool { return t.index == i })
	switch {
	case at >= 0:
		return s.turns[at].reason(c)
	case slices.Contains(s.queue, i):
		return fmt.Sprintf("a block serves at most %d of the contested indexes, and it is not this one's turn",
			c.MaxBallots)
	}
	return "the index is not contested in its view"
}

func (t turn) reason(c spec.Committee) string {
	enters := !t.before.Started || t.after.Round != t.before.Round
	switch {
	case !t.isDue && t.after.Voted:
		return fmt.Sprintf("it has voted in round %d, which is not over", t.after.Round)
	case !t.isDue:
		return fmt.Sprintf("it is still in round %d, and %s", t.after.Round, t.whyItWaits(c))
	case t.ballot.Tx == "":
		return t.whyItEnters(c) + "; " + t.whyItWaits(c)
	case enters:
		return t.whyItEnters(c) + "; " + t.whyThisVote(c)
	}
	return t.whyThisVote(c)
}

func (t turn) whyItEnters(c spec.Committee) string {
	round := t.after.Round
	switch {
	case c.Schedule == spec.Live && t.situation.QuorumRound == round && round > 0:
		return fmt.Sprintf("a quorum in its view has reached round %d", round)
	case !t.before.Started:
		return "it is the validator's first block to serve the conflict"
	}
	length := model.RoundLength(c.Schedule, t.before.Round)
	return fmt.Sprintf("round %d has lasted its %d blocks", t.before.Round, length)
}

func (t turn) isTieBreak(c spec.Committee) bool { return c.Schedule == spec.Live && t.after.Round >= 2 }

func (t turn) coordinator(c spec.Committee) string {
	return fmt.Sprintf("the coordinator %q", c.Validators[model.Coordinator(c, t.after.Round)].Name)
}

// withoutAdvice says why the block does not follow the coordinator.
func (t turn) withoutAdvice(c spec.Committee) string {
	isAdvice := func(vote model.Vote) bool {
		return vote.Round == t.after.Round && slices.Contains(t.situation.Alts, vote.Tx)
	}
	if lock, locked := t.situation.Lock(); locked && slices.ContainsFunc(t.situation.Coordinated, isAdvice) {
		return fmt.Sprintf("its lock on %q from round %d forbids following %s", lock.Tx, lock.Round, t.coordinator(c))
	}
	return "it has no vote to follow from " + t.coordinator(c)
}

func (t turn) whyItWaits(c spec.Committee) string {
	return t.withoutAdvice(c) + ", and its wait is not over"
}

func (t turn) whyThisVote(c spec.Committee) string {
	if !t.isTieBreak(c) {
		return t.whyThisChoice()
	}
	if slices.Contains(t.situation.Coordinated, t.ballot) && t.situation.LockAllows(t.ballot.Tx) {
		return "it must follow " + t.coordinator(c) + ", since no lock forbids that"
	}
	return t.withoutAdvice(c) + ", and its wait is over; " + t.whyThisChoice()
}

func (t turn) whyThisChoice() string {
	if len(t.situation.Quorums) == 0 {
		return "its view has no quorum, so it votes for the lowest id there"
	}
	latest := slices.MaxFunc(t.situation.Quorums, func(a, b model.Vote) int { return a.Round - b.Round })
	return fmt.Sprintf("it votes with the latest quorum in its view, which is of round %d", latest.Round)
}
