package core

import (
	"cmp"
	"slices"

	"casanova/spec"
)

// vote with an empty tx is no vote.
type vote struct {
	round int
	tx    spec.TxID
}

// outranks prefers the higher round, and within a round the lower id. Any vote outranks no vote.
func (v vote) outranks(other vote) bool {
	if other.tx == "" || v.round > other.round {
		return true
	}
	return v.round == other.round && v.tx < other.tx
}

// score is the support for one vote.
type score struct {
	vote
	// voters has at least the first voting block of each chain; later ones add nothing.
	voters []position
	// creators made the voters, and isQuorum is set once they weigh FTM.
	creators validatorSet
	isQuorum bool
	// observers have observed the quorum. Once they weigh FTM, the index is decided.
	observers validatorSet
}

// roundEntry says that a block raised its chain to a round.
type roundEntry struct {
	at    position
	round int
}

// tally counts the votes of one undecided index that left the fast path.
type tally struct {
	// carriers leaves out a block that repeats a transaction of its own chain.
	carriers []carrier
	alts     []spec.TxID  // the rival transactions, sorted
	scores   []*score     // by round, then id
	entries  []roundEntry // in the order of adding
	// reached[v] is 1 more than the highest round of v's ballots, or 0.
	reached []uint64
	// lock is the highest vote that an own block has observed.
	lock     vote
	progress progress
	// hasTurn is set once the index is in durable.turns.
	hasTurn bool
	side    sideRun

	// The rest is not part of the stored record.
	index     spec.Index
	premature []prematureLane
}

func (t *tally) contested() bool { return len(t.alts) >= 2 || len(t.side.requests) > 0 }

// isCarriedBy reports whether h's chain has carried a transaction before. To
// carry it again changes no vote.
func (t *tally) isCarriedBy(h *header, tx spec.TxID) bool {
	return slices.ContainsFunc(t.carriers, func(of carrier) bool { return of.tx == tx && h.hasInChain(of.at) })
}

// isCarriedWithin reports whether a past has any transaction of the index.
func (t *tally) isCarriedWithin(past vectorClock) bool {
	return slices.ContainsFunc(t.carriers, func(of carrier) bool { return past.covers(of.at) })
}

func (t *tally) addCarrier(next carrier) {
	t.carriers = append(t.carriers, next)
	if at, found := slices.BinarySearch(t.alts, next.tx); !found {
		t.alts = slices.Insert(t.alts, at, next.tx)
	}
}

// soleAlt is the transaction in this past if it has exactly one, else empty.
func (t *tally) soleAlt(past vectorClock) (sole spec.TxID) {
	for _, c := range t.carriers {
		if past.covers(c.at) && c.tx != sole {
			if sole != "" {
				return ""
			}
			sole = c.tx
		}
	}
	return sole
}

func (t *tally) search(v vote) (int, bool) {
	return slices.BinarySearchFunc(t.scores, v, func(s *score, v vote) int {
		return cmp.Or(cmp.Compare(s.round, v.round), cmp.Compare(s.tx, v.tx))
	})
}

func (t *tally) scoresOf(round int) []*score {
	from, _ := t.search(vote{round: round})
	to := from
	for to < len(t.scores) && t.scores[to].round == round {
		to++
	}
	return t.scores[from:to]
}

// openTally gives an index a tally of its own. That starts as a copy of shared, which has
// the attestations so far: see repeats.go.
func (c *Core) openTally(i spec.Index, entry indexEntry, shared *tally) {
	t := shared.copyFor(entry.carrier)
	t.reached = make([]uint64, len(c.weights.of))
	c.keepTally(i, entry, t)
	c.loadPrematureRounds(t)
	c.countListedBallots(t)
}

func (c *Core) keepTally(i spec.Index, entry indexEntry, t *tally) {
	entry.state, t.index = tallied, i
	c.tables.indexes.put(i, entry)
	c.tallies[i], c.tallied = t, append(c.tallied, i)
}

// scoreOf returns a vote's score, which it starts if need be.
func (c *Core) scoreOf(t *tally, v vote) *score {
	at, found := t.search(v)
	if !found {
		t.scores = slices.Insert(t.scores, at, &score{vote: v})
		for _, voter := range c.prematureVoters(t, v) {
			c.addVoter(t.scores[at], voter)
		}
	}
	return t.scores[at]
}

func (c *Core) countVote(t *tally, v vote, voter *header) {
	s := c.scoreOf(t, v)
	earlier := s.voters
	if voter.isFork() {
		// Search only the latest voters. A needless entry does no harm, but a faulty validator
		// could make a search through all its forks slow.
		earlier = earlier[max(len(earlier)-len(c.weights.of), 0):]
	}
	if !slices.ContainsFunc(earlier, voter.hasInChain) {
		c.addVoter(s, voter.at)
	}
}

func (c *Core) addVoter(s *score, voter position) {
	s.voters = append(s.voters, voter)
	s.creators.add(c.graph.creator(voter))
	s.isQuorum = c.weights.isQuorum(s.creators)
}

func (c *Core) countBallot(t *tally, ballot spec.Ballot, h *header) {
	if ballot.Round > c.chainRound(t, h) {
		t.entries = append(t.entries, roundEntry{h.at, ballot.Round})
		t.reached[h.creator()] = max(t.reached[h.creator()], uint64(ballot.Round)+1)
	}
	if ballot.Tx != "" {
		c.countVote(t, vote{ballot.Round, ballot.Tx}, h)
	}
}

// chainRound is the highest round of a ballot in the chain of a block, or -1.
// Entries are in the order of adding and rise along a chain, so only the last
// one on the chain matters.
func (c *Core) chainRound(t *tally, h *header) int {
	premature := c.prematureRound(t, h.chain.trunk)
	for _, entry := range slices.Backward(t.entries) {
		if h.hasInChain(entry.at) {
			return max(entry.round, premature)
		}
	}
	return premature
}

// advanceTallies applies the newest block to every open tally, and closes
// those that it decides.
func (c *Core) advanceTallies(h *header, own bool) {
	c.tallied = slices.DeleteFunc(c.tallied, func(i spec.Index) bool {
		t := c.tallies[i]
		won := c.advanceTally(t, h, own)
		if won != nil {
			c.closeTally(t, won.vote)
		}
		return won != nil
	})
}

// advanceTally returns the score that h gives an observed set, if any.
func (c *Core) advanceTally(t *tally, h *header, own bool) (won *score) {
	c.tables.touched++
	if sole := t.soleAlt(h.past); sole != "" {
		c.countVote(t, vote{spec.FastRound, sole}, h)
		won = c.observe(t, spec.FastRound, h, own)
	}
	if round := c.chainRound(t, h); round != spec.FastRound {
		won = cmp.Or(won, c.observe(t, round, h, own))
	}
	return won
}

// observe lets h, which is in this round, observe the round's quorums in its
// past. It returns the first that thereby has an observed set.
func (c *Core) observe(t *tally, round int, h *header, own bool) *score {
	if !c.mayObserve(t.index) {
		return nil
	}
	observer := h.creator()
	for _, s := range t.scoresOf(round) {
		// An own block may move the lock, even if the validator has observed before.
		isNews := own || !s.observers.has(observer)
		if !s.isQuorum || !isNews || !c.quorumWithin(h.past, s) {
			continue
		}
		if own && s.outranks(t.lock) {
			t.lock = s.vote
		}
		s.observers.add(observer)
		if c.weights.isQuorum(s.observers) {
			return s
		}
	}
	return nil
}

func (c *Core) quorumWithin(past vectorClock, s *score) bool {
	var seen validatorSet
	for _, voter := range s.voters {
		if past.covers(voter) {
			seen.add(c.graph.creator(voter))
		}
	}
	return c.weights.isQuorum(seen)
}

func (c *Core) closeTally(t *tally, won vote) {
	delete(c.tallies, t.index)
	c.tables.tallies.delete(t.index)
	entry := c.tables.indexes.must(t.index)
	entry.carrier = carrier{tx: won.tx}
	if at := slices.IndexFunc(t.carriers, func(c carrier) bool { return c.tx == won.tx }); at >= 0 {
		entry.carrier = t.carriers[at]
	}
	c.uncountCarriers(t)
	c.decide(t.index, entry, won.round, c.body(entry.carrier))
}
