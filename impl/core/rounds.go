package core

import (
	"cmp"
	"slices"

	"casanova/spec"
)

// stage is what a validator waits for within a round.
type stage uint8

const (
	// notBegun: no own block has served the index.
	notBegun stage = iota
	// gathering: in a tie-break round that FTM have not entered yet.
	gathering
	// timing: the clock runs.
	timing
)

type progress struct {
	stage stage
	round int
	clock int
	voted bool
}

// dueBallots advances the schedules by one own block, whose view is the DAG.
func (c *Core) dueBallots(early bool) []spec.Ballot {
	var ballots []spec.Ballot
	for _, i := range c.takeTurns((*tally).contested, early) {
		t := c.tallies[i]
		if v, due := c.serve(t, early); due {
			ballots = append(ballots, spec.Ballot{Index: i, Round: v.round, Tx: v.tx})
		}
	}
	slices.SortFunc(ballots, func(a, b spec.Ballot) int { return cmp.Compare(a.Index, b.Index) })
	return ballots
}

// takeTurns returns the indexes that the next own block serves.
func (c *Core) takeTurns(contestedInView func(*tally) bool, early bool) []spec.Index {
	c.turns = slices.DeleteFunc(c.turns, func(i spec.Index) bool { return c.tallies[i] == nil || !c.mayServe(i) })
	waiting := len(c.turns)
	for _, i := range c.tallied {
		if t := c.tallies[i]; !t.hasTurn && contestedInView(t) && c.mayServe(i) {
			t.hasTurn = true
			c.turns = append(c.turns, i)
		}
	}
	slices.Sort(c.turns[waiting:])
	served := slices.Clone(c.turns[:min(len(c.turns), c.config.Committee.MaxBallots)])
	// Otherwise an index could be served by early blocks alone, and its clock would never run.
	if !early {
		c.turns = append(c.turns[len(served):], served...)
	}
	return served
}

func (c *Core) isTieBreak(round int) bool {
	return c.config.Committee.Schedule == spec.Live && round >= 2
}

// enter is the state at the start of a round, before any vote.
func (c *Core) enter(round int) progress {
	if c.isTieBreak(round) {
		return progress{stage: gathering, round: round}
	}
	return progress{stage: timing, round: round}
}

// serve is one block's step of a schedule. The numbers are the steps of
// schedule live; schedule paper is the same without jumps and tie-breaks.
func (c *Core) serve(t *tally, early bool) (ballot vote, due bool) {
	p := &t.progress
	round := p.round
	if p.stage == timing && !early {
		p.clock++ // 1
		if c.isTieBreak(round) && p.clock >= 6*(round-1) || !c.isTieBreak(round) && p.clock >= round+2 {
			round++ // 2
		}
	}
	quorumRound := int(c.weights.raise(0, t.reached)) - 1
	if c.config.Committee.Schedule == spec.Live {
		round = max(round, quorumRound) // 2
	}
	entering := p.stage == notBegun || round != p.round
	if entering {
		*p = c.enter(round) // 3, 4
	}
	if p.stage == gathering && quorumRound >= round {
		p.stage = timing // 4
	}
	if p.voted {
		return vote{}, false
	}
	tx := t.choice()
	if c.isTieBreak(round) {
		tx = c.tieBreakVote(t) // 5
	}
	p.voted = tx != ""
	return vote{round, tx}, p.voted || entering // 6
}

// tieBreakVote is the transaction to vote for now, or empty to keep waiting.
func (c *Core) tieBreakVote(t *tally) spec.TxID {
	round := t.progress.round
	coordinator := round % len(c.weights.of)
	c.countPrematureVotes(t, coordinator, round)
	for _, s := range t.scoresOf(round) {
		if _, known := slices.BinarySearch(t.alts, s.tx); known && s.creators.has(coordinator) && t.lockAllows(s.tx) {
			return s.tx
		}
	}
	units := 4
	if c.config.Self == coordinator {
		units = 2
	}
	if t.progress.clock >= units*(round-1) {
		return t.choice()
	}
	return ""
}

func (t *tally) choice() spec.TxID {
	var best vote
	for _, s := range t.scores {
		if s.isQuorum && s.outranks(best) {
			best = s.vote
		}
	}
	return cmp.Or(best.tx, t.alts[0])
}

func (t *tally) lockAllows(tx spec.TxID) bool {
	if t.lock.tx == "" || t.lock.tx == tx {
		return true
	}
	return slices.ContainsFunc(t.scores, func(s *score) bool {
		return s.isQuorum && s.tx == tx && s.round > t.lock.round
	})
}
