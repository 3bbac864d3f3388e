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

// outranks orders votes as choice and the lock do.
func (v vote) outranks(other vote) bool {
	return other.tx == "" || v.round > other.round || v.round == other.round && v.tx < other.tx
}

type score struct {
	vote
	// voters has the first voting block of each lane; later ones add nothing.
	voters    []position
	creators  validatorSet
	isQuorum  bool
	observers validatorSet
}

// roundEntry says that a block raised its chain to a round.
type roundEntry struct {
	at    position
	round int
}

// tally counts the votes of one undecided index that left the fast path.
type tally struct {
	carriers []carrier
	alts     []spec.TxID // sorted
	scores   []*score    // by round, then id
	entries  []roundEntry
	// reached[v] is 1 more than the highest round of v's ballots, or 0.
	reached  []uint64
	lock     vote
	progress progress
	hasTurn  bool
	side     sideRun

	dirty bool
}

func (t *tally) contested() bool { return len(t.alts) >= 2 || len(t.side.requests) > 0 }

func (t *tally) addCarrier(next carrier) {
	t.carriers = append(t.carriers, next)
	if at, found := slices.BinarySearch(t.alts, next.tx); !found {
		t.alts = slices.Insert(t.alts, at, next.tx)
	}
	t.dirty = true
}

// soleAlt is the transaction in this past if it has exactly one, else empty.
func (t *tally) soleAlt(past clock) (sole spec.TxID) {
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

// openTally takes an index off the fast path, because the newest block h is
// its second carrier. Until h there was one transaction, so the watermarks
// say exactly who had attested and observed it.
func (c *Core) openTally(i spec.Index, entry indexEntry, h *header) {
	t := c.newTally(entry.carrier)
	attestation := vote{spec.FastRound, entry.tx}
	for number := range c.graph.lanes {
		end := position{number, c.graph.lanes[number].length}
		if end == h.at {
			end.seq--
		}
		if first, found := c.graph.firstToSee(entry.at, end); found {
			c.countVote(t, attestation, first)
		}
	}
	for v, observed := range c.graph.lanes[entry.at.lane].observed {
		if observed >= entry.at.seq {
			t.scores[0].observers.add(v)
		}
	}
	if t.scores[0].observers.has(c.config.Self) {
		t.lock = attestation
	}
	for _, early := range c.takeEarlyBallots(i, &entry) {
		c.countBallot(t, early)
	}
	c.keepTally(i, entry, t)
}

func (c *Core) newTally(first carrier) *tally {
	t := &tally{reached: make([]uint64, len(c.weights.of))}
	t.addCarrier(first)
	return t
}

func (c *Core) keepTally(i spec.Index, entry indexEntry, t *tally) {
	entry.phase = tallied
	c.tables.indexes.put(i, entry)
	c.tallies[i], c.tallied = t, append(c.tallied, i)
}

func (c *Core) countVote(t *tally, v vote, voter position) {
	at, found := t.search(v)
	if !found {
		t.scores = slices.Insert(t.scores, at, &score{vote: v})
	}
	s := t.scores[at]
	if !slices.ContainsFunc(s.voters, func(other position) bool { return other.lane == voter.lane }) {
		s.voters = append(s.voters, voter)
		s.creators.add(c.graph.creator(voter))
		s.isQuorum = c.weights.enough(s.creators)
		t.dirty = true
	}
}

func (c *Core) countBallot(t *tally, cast castBallot) {
	round, creator := cast.ballot.Round, c.graph.creator(cast.at)
	if round > c.chainRound(t, cast.at) {
		t.entries = append(t.entries, roundEntry{cast.at, round})
		t.reached[creator] = max(t.reached[creator], uint64(round)+1)
		t.dirty = true
	}
	if cast.ballot.Tx != "" {
		c.countVote(t, vote{round, cast.ballot.Tx}, cast.at)
	}
}

// chainRound is the highest round of a ballot in the chain of a block, or -1.
// Entries are in the order of adding and rise along a chain, so the last one
// on the chain is the answer.
func (c *Core) chainRound(t *tally, of position) int {
	for ; of.seq > 0; of = c.graph.lanes[of.lane].base {
		for _, entry := range slices.Backward(t.entries) {
			if entry.at.lane == of.lane && entry.at.seq <= of.seq {
				return entry.round
			}
		}
	}
	return spec.FastRound
}

// advanceTallies applies the newest block to every open tally, and closes
// those that it decides.
func (c *Core) advanceTallies(h *header, own bool) {
	c.tallied = slices.DeleteFunc(c.tallied, func(i spec.Index) bool {
		t := c.tallies[i]
		var won *score
		if sole := t.soleAlt(h.clock); sole != "" {
			c.countVote(t, vote{spec.FastRound, sole}, h.at)
			won = c.observe(t, spec.FastRound, h, own)
		}
		if round := c.chainRound(t, h.at); round != spec.FastRound {
			won = cmp.Or(won, c.observe(t, round, h, own))
		}
		if won != nil {
			c.closeTally(i, t, won.vote)
		}
		return won != nil
	})
}

// observe lets h, which is in this round, observe the round's quorums in its
// past. It returns the first that thereby has an observed set.
func (c *Core) observe(t *tally, round int, h *header, own bool) *score {
	observer := c.graph.creator(h.at)
	for _, s := range t.scoresOf(round) {
		if !s.isQuorum || s.observers.has(observer) && !own || !c.quorumWithin(h.clock, s) {
			continue
		}
		if own && s.outranks(t.lock) {
			t.lock = s.vote
		}
		s.observers.add(observer)
		t.dirty = true
		if c.weights.enough(s.observers) {
			return s
		}
	}
	return nil
}

func (c *Core) quorumWithin(past clock, s *score) bool {
	var seen validatorSet
	for _, voter := range s.voters {
		if past.covers(voter) {
			seen.add(c.graph.creator(voter))
		}
	}
	return c.weights.enough(seen)
}

func (c *Core) closeTally(i spec.Index, t *tally, won vote) {
	delete(c.tallies, i)
	c.tables.tallies.delete(i)
	entry := c.tables.indexes.must(i)
	entry.carrier = carrier{tx: won.tx}
	if at := slices.IndexFunc(t.carriers, func(c carrier) bool { return c.tx == won.tx }); at >= 0 {
		entry.carrier = t.carriers[at]
	}
	c.decide(i, entry, won.round, c.body(entry.carrier))
}
