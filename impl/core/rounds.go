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

// progress is where this validator stands in the schedule of one index.
type progress struct {
	stage stage
	round int
	clock int
	voted bool
}

// castBallots advances the schedules by one own block, whose view is the DAG.
func (c *Core) castBallots(early bool) []spec.Ballot {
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

// takeTurns returns the indexes that the next own block serves, and moves them to the back of the line.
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
	// An early block leaves the order alone. Otherwise an index could be served by early blocks
	// only, and its clock would never run.
	if !early {
		c.turns = append(c.turns[len(served):], served...)
	}
	return served
}

func (c *Core) isTieBreak(round int) bool {
	return c.config.Committee.Schedule == spec.Live && round >= 2
}

// startOfRound is the state at the start of a round, before any vote.
func (c *Core) startOfRound(round int) progress {
	if c.isTieBreak(round) {
		return progress{stage: gathering, round: round}
	}
	return progress{stage: timing, round: round}
}

// roundIsOver reports whether a running clock has reached the length of its round.
func (c *Core) roundIsOver(p *progress) bool {
	if c.isTieBreak(p.round) {
		return p.clock >= 6*(p.round-1)
	}
	return p.clock >= p.round+2
}

// serve advances an index's schedule by one own block, and returns the ballot if one is due.
// The steps are those of schedule live in spec/protocol.md. Schedule paper is the same, but
// never catches up with a quorum and has no tie-break rounds.
func (c *Core) serve(t *tally, early bool) (ballot vote, due bool) {
	p := &t.progress
	round := p.round
	// Step 1: a block that is not early advances a running clock.
	if p.stage == timing && !early {
		p.clock++
		// Step 2: leave a round that has run out, or that a quorum has left.
		if c.roundIsOver(p) {
			round++
		}
	}
	quorumRound := int(c.weights.quorumLevel(0, t.reached)) - 1
	if c.config.Committee.Schedule == spec.Live {
		round = max(round, quorumRound)
	}
	// Step 3: a new round starts with its clock at 0, and no vote.
	entering := p.stage == notBegun || round != p.round
	if entering {
		*p = c.startOfRound(round)
	}
	// Step 4: a tie-break clock starts once a quorum has entered.
	if p.stage == gathering && quorumRound >= round {
		p.stage = timing
	}
	if p.voted {
		return vote{}, false
	}
	// Step 5: a plain round gets its vote at once, and a tie-break round may have to wait.
	tx := t.choice()
	if c.isTieBreak(round) {
		tx = c.tieBreakVote(t)
	}
	p.voted = tx != ""
	// Step 6: entering without a vote takes an empty ballot.
	return vote{round, tx}, p.voted || entering
}

// tieBreakVote is the transaction to vote for now, or empty to keep waiting.
func (c *Core) tieBreakVote(t *tally) spec.TxID {
	round := t.progress.round
	coordinator := round % len(c.weights.of)
	c.countPrematureVotes(t, coordinator, round)
	for _, s := range t.scoresOf(round) {
		_, known := slices.BinarySearch(t.alts, s.tx)
		if known && s.creators.has(coordinator) && t.lockAllows(s.tx) {
			return s.tx
		}
	}
	// The coordinator waits less, so that the others see its vote before they give up on it.
	units := 4
	if c.config.Self == coordinator {
		units = 2
	}
	if t.progress.clock >= units*(round-1) {
		return t.choice()
	}
	return ""
}

// choice is the transaction of the latest quorum, or else the lowest id.
func (t *tally) choice() spec.TxID {
	var best vote
	for _, s := range t.scores {
		if s.isQuorum && s.outranks(best) {
			best = s.vote
		}
	}
	return cmp.Or(best.tx, t.alts[0])
}

// lockAllows reports whether the validator may copy a vote for tx. Only a later quorum overrides a lock.
func (t *tally) lockAllows(tx spec.TxID) bool {
	if t.lock.tx == "" || t.lock.tx == tx {
		return true
	}
	return slices.ContainsFunc(t.scores, func(s *score) bool {
		return s.isQuorum && s.tx == tx && s.round > t.lock.round
	})
}
