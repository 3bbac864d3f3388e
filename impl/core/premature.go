package core

import (
	"slices"
	"sort"

	"casanova/spec"
)

// A ballot is premature if its index is not contested yet. Only a faulty validator
// casts one, but it counts all the same once there is a conflict. Premature ballots
// wait in the store, filed by the two questions that a tally asks of them: which
// round is this chain in, and who has cast this vote? A tally reads only the
// answers that it needs, however many ballots there are.
//
// The ballots of forks fit neither file. They are listed, and a new tally counts
// the whole list. A sponsor's allowance pays for each.

// prematureLane is the premature ballots of one validator's lane, for one index.
type prematureLane struct {
	highest roundEntry
	// lower is how many entries came before it. They are stored in order.
	lower int
}

type prematureRoundKey struct {
	listSlot
	lane int
}

type prematureVoteKey struct {
	index spec.Index
	vote
}

type castBallot struct {
	at     position
	ballot spec.Ballot
}

// EarlyBallots counts v's ballots, since Open, whose index was not contested. A
// correct validator has none. They have nothing to do with early blocks.
func (c *Core) EarlyBallots(v int) int { return c.prematureBallots[v] }

func (c *Core) storePrematureBallot(ballot spec.Ballot, h *header) {
	c.prematureBallots[h.creator()]++
	if h.isFork() {
		c.listBallot(ballot, h)
		return
	}
	c.storePrematureRound(ballot.Index, roundEntry{h.at, ballot.Round})
	if ballot.Tx == "" {
		return
	}
	key := prematureVoteKey{ballot.Index, vote{ballot.Round, ballot.Tx}}
	voters, _ := c.tables.prematureVotes.get(key)
	if slices.ContainsFunc(voters, h.hasInChain) {
		return
	}
	voters = append(voters, h.at)
	c.tables.prematureVotes.put(key, voters)
	var creators validatorSet
	for _, voter := range voters {
		creators.add(voter.lane)
	}
	if c.weights.isQuorum(creators) {
		// This takes FTM faults. No later ballot need ever ask for the vote.
		c.listBallot(ballot, h)
	}
}

func (c *Core) storePrematureRound(i spec.Index, entry roundEntry) {
	lanes, _ := c.tables.prematureLanes.get(i)
	switch l := findPrematureLane(lanes, entry.at.lane); {
	case l == nil:
		lanes = append(lanes, prematureLane{highest: entry})
	case l.highest.round < entry.round:
		c.tables.prematureRounds.put(prematureRoundKey{listSlot{i, l.lower}, entry.at.lane}, l.highest)
		l.highest, l.lower = entry, l.lower+1
	default:
		return
	}
	c.tables.prematureLanes.put(i, lanes)
}

func findPrematureLane(lanes []prematureLane, lane int) *prematureLane {
	for at := range lanes {
		if lanes[at].highest.at.lane == lane {
			return &lanes[at]
		}
	}
	return nil
}

func (c *Core) listBallot(ballot spec.Ballot, h *header) {
	entry, _ := c.tables.indexes.get(ballot.Index)
	c.tables.listedBallots.put(listSlot{ballot.Index, entry.listedBallots}, castBallot{h.at, ballot})
	entry.listedBallots++
	c.tables.indexes.put(ballot.Index, entry)
}

func (c *Core) loadPrematureRounds(t *tally) {
	t.premature, _ = c.tables.prematureLanes.get(t.index)
	for _, l := range t.premature {
		v := l.highest.at.lane
		t.reached[v] = max(t.reached[v], uint64(l.highest.round)+1)
	}
}

// countListedBallots belongs to a new tally, once it has its premature rounds.
func (c *Core) countListedBallots(t *tally) {
	for slot := range c.tables.indexes.must(t.index).listedBallots {
		cast := c.tables.listedBallots.take(listSlot{t.index, slot})
		c.countBallot(t, cast.ballot, c.graph.header(cast.at))
	}
}

// prematureRound is the highest round of a premature ballot in a validator's lane, up to
// a block, or -1.
func (c *Core) prematureRound(t *tally, upTo position) int {
	l := findPrematureLane(t.premature, upTo.lane)
	if l == nil {
		return spec.FastRound
	}
	if l.highest.at.seq <= upTo.seq {
		return l.highest.round
	}
	entry := func(slot int) roundEntry {
		return c.tables.prematureRounds.must(prematureRoundKey{listSlot{t.index, slot}, upTo.lane})
	}
	before := sort.Search(l.lower, func(slot int) bool { return entry(slot).at.seq > upTo.seq })
	if before == 0 {
		return spec.FastRound
	}
	return entry(before - 1).round
}

func (c *Core) prematureVoters(t *tally, v vote) []position {
	if len(t.premature) == 0 {
		return nil
	}
	voters, _ := c.tables.prematureVotes.get(prematureVoteKey{t.index, v})
	return voters
}

// countPrematureVotes gives a score to each known transaction that v may have cast a
// premature vote for in a round.
func (c *Core) countPrematureVotes(t *tally, v, round int) {
	if l := findPrematureLane(t.premature, v); l == nil || l.highest.round < round {
		return
	}
	for _, tx := range t.alts {
		if cast := (vote{round, tx}); len(c.prematureVoters(t, cast)) > 0 {
			c.scoreOf(t, cast)
		}
	}
}
