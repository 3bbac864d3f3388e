package core

import (
	"slices"

	"casanova/spec"
)

// A client that retries has several blocks carry the same transaction. That is
// no conflict, but a block attests it by seeing any one of them, which a single
// watermark cannot count. Indexes with the very same carriers have the very same
// votes, so they share one tally until a rival appears.

// anyTx stands for each member's own transaction in a shared tally.
const anyTx spec.TxID = "*"

type repeatGroup struct {
	tally *tally
	// members may still list indexes that have left. Core.groupOf has the truth.
	members []spec.Index
	// staying counts those that have not.
	staying int
}

// repeatMemo remembers what has been worked out for the newest block, since most of
// its repeats and rivals meet the same few carriers.
type repeatMemo struct {
	// seeds has the tally of each carrier's indexes that are still on the fast path.
	seeds map[position]*tally
	// groups has the group that the indexes of each tally join.
	groups map[*tally]*repeatGroup
}

// sharedTally is the votes on an index that has one transaction, just before the
// newest block h.
func (c *Core) sharedTally(i spec.Index, entry indexEntry, h *header) *tally {
	if c.repeatMemo.seeds == nil {
		c.repeatMemo = repeatMemo{map[position]*tally{}, map[*tally]*repeatGroup{}}
	}
	if entry.state == tallied {
		return c.groupOf[i].tally
	}
	seeds := c.repeatMemo.seeds
	if seeds[entry.at] == nil {
		attested := c.fastPathScore(entry.at, h)
		attested.tx = anyTx
		t := &tally{scores: []*score{attested}}
		t.addCarrier(carrier{tx: anyTx, at: entry.at})
		if attested.observers.has(c.config.Self) {
			t.lock = attested.vote
		}
		seeds[entry.at] = t
	}
	return seeds[entry.at]
}

// copyFor is a shared tally with a member's first carrier filled in. The other
// carriers get no offset, which is never needed.
func (t *tally) copyFor(first carrier) *tally {
	own := &tally{carriers: slices.Clone(t.carriers), alts: []spec.TxID{first.tx}}
	for at := range own.carriers {
		own.carriers[at].tx = first.tx
	}
	own.carriers[0] = first
	attested := *t.scores[0]
	attested.tx, attested.voters = first.tx, slices.Clip(attested.voters)
	own.scores = []*score{&attested}
	if t.lock.tx != "" {
		own.lock = attested.vote
	}
	return own
}

// noteRepeat moves an index to the group that has h as a carrier too.
func (c *Core) noteRepeat(i spec.Index, entry indexEntry, h *header) {
	shared := c.sharedTally(i, entry, h)
	if shared.isCarriedBy(h, anyTx) {
		return
	}
	groups := c.repeatMemo.groups
	if groups[shared] == nil {
		groups[shared] = &repeatGroup{tally: shared.copyFor(shared.carriers[0])}
		groups[shared].tally.addCarrier(carrier{tx: anyTx, at: h.at})
		c.repeats = append(c.repeats, groups[shared])
	}
	group := groups[shared]
	c.leave(i)
	group.members, c.groupOf[i] = append(group.members, i), group
	group.staying++
	c.countCarrier(h.creator())
	if entry.state == onFastPath {
		entry.state = tallied
		c.tables.indexes.put(i, entry)
	}
}

// leaveGroup is sharedTally for an index that has got a rival.
func (c *Core) leaveGroup(i spec.Index, entry indexEntry, h *header) *tally {
	shared := c.sharedTally(i, entry, h)
	c.leave(i)
	return shared
}

func (c *Core) leave(i spec.Index) {
	if group := c.groupOf[i]; group != nil {
		group.staying--
		delete(c.groupOf, i)
	}
}

// advanceRepeats applies the newest block to each group, and decides the members
// of those that get an observed set.
func (c *Core) advanceRepeats(h *header, own bool) {
	c.repeats = slices.DeleteFunc(c.repeats, func(group *repeatGroup) bool {
		if group.staying == 0 {
			return true
		}
		if c.advanceTally(group.tally, h, own) == nil {
			return false
		}
		c.decideGroup(group, spec.FastRound)
		return true
	})
	c.repeatMemo = repeatMemo{}
}

func (c *Core) decideGroup(group *repeatGroup, round int) {
	for _, i := range group.members {
		if c.groupOf[i] == group {
			delete(c.groupOf, i)
			c.uncountCarriers(group.tally)
			entry := c.tables.indexes.must(i)
			c.decide(i, entry, round, c.body(entry.carrier))
		}
	}
}

// pruneRepeats leaves each index in the members of its own group alone.
func (c *Core) pruneRepeats() {
	for _, group := range c.repeats {
		group.members = slices.DeleteFunc(group.members, func(i spec.Index) bool { return c.groupOf[i] != group })
	}
}

func (c *Core) loadRepeats() {
	for _, group := range c.repeats {
		group.staying = len(group.members)
		for _, i := range group.members {
			c.groupOf[i] = group
		}
	}
}
