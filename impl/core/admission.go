package core

import (
	"fmt"
	"slices"

	"casanova/spec"
)

// Receive takes a block that the peer from has sent, whoever made it. It is the protocol's
// ReceiveBlock. The error says why the block is invalid. A repeat changes nothing.
func (c *Core) Receive(from int, b *spec.Block) (Output, error) {
	return c.receive(from, b, false)
}

// Backfill is Receive for a peer's reply to Output.Missing, which it sends oldest first.
//
// It also admits blocks by a shunned creator, on the peer's word that its own held block needs them.
// The peer must not be shunned itself. With a Limits.Window, its word is good for a few blocks
// for each own block, and without one for any number.
func (c *Core) Backfill(from int, b *spec.Block) (Output, error) { return c.receive(from, b, true) }

// Held is the number of blocks held back at a peer's expense.
func (c *Core) Held(peer int) int { return len(c.held.accounts[peer].blocks) }

// Throttle is why a validator's next block is kept out although its past is at hand.
type Throttle string

// The reasons. spec/protocol.md has the rules.
const (
	ThrottledByWindow    Throttle = "window"
	ThrottledByBacklog   Throttle = "backlog"
	ThrottledByAllowance Throttle = "sponsorship"
)

// Throttled says why v is being throttled, or is empty.
func (c *Core) Throttled(v int) Throttle { return c.sponsors[v].throttled }

func (c *Core) isValidator(v int) bool { return v >= 0 && v < len(c.weights.of) }

func (c *Core) receive(from int, b *spec.Block, isBackfill bool) (Output, error) {
	if !c.isValidator(from) {
		return Output{}, fmt.Errorf("unknown sender number %d", from)
	}
	if c.graph.has(b.ID) {
		return Output{}, nil
	}
	if err := c.validate(b); err != nil {
		return Output{}, err
	}
	// Before anything can be dropped, so that no bound hides an equivocation.
	c.convictIfEquivocation(b)
	missing := c.missingParents(b)
	if len(missing) == 0 && c.admitsAlone(from, b, isBackfill) {
		c.admitReceived(b)
	} else {
		c.noteHeld(c.held.hold(from, b, c.ticks))
	}
	c.release()
	if !c.graph.has(b.ID) {
		c.out.Missing = slices.DeleteFunc(missing, c.graph.has)
		if b.Creator == from {
			c.sponsors[from].waiting = b.ID
		}
	}
	limits := c.config.Limits
	c.evict(from, func(a *account) bool { return len(a.blocks) > limits.HeldBlocks || a.bytes > limits.HeldBytes })
	return c.takeOutput(), nil
}

// admitReceived is admit for a block that is not being replayed.
func (c *Core) admitReceived(b *spec.Block) {
	c.admit(b)
	if c.trusted(b.Creator) {
		c.earnSponsorship()
	}
}

// admitsAlone reports whether a block whose parents are in the DAG is let in at once.
// If that rests on the sender's word, the sender is charged for it.
func (c *Core) admitsAlone(from int, b *spec.Block, isBackfill bool) bool {
	var senders validatorSet
	since := c.ticks
	if held := c.held.byID[b.ID]; held != nil {
		senders, since = held.senders, held.since
	}
	senders.add(from)
	switch {
	case c.isFree(senders):
		return true
	case c.trusted(b.Creator):
		return c.throttle(b, since) == ""
	}
	return isBackfill && c.takeWord(from, b)
}

// isFree reports whether a block's senders include a correct validator, which
// has admitted it. No limit applies to such a block.
func (c *Core) isFree(senders validatorSet) bool {
	return c.config.Limits.Window > 0 && c.weights.moreThanF(senders)
}

func (c *Core) validate(b *spec.Block) error {
	if err := b.Validate(c.config.Committee); err != nil {
		return err
	}
	if _, ok := c.graph.prevOf(b); !ok && c.graph.has(b.Prev) {
		return fmt.Errorf("prev %q is by another validator", b.Prev)
	}
	return nil
}

func (c *Core) missingParents(b *spec.Block) []spec.BlockID {
	var missing []spec.BlockID
	for _, parent := range b.AllParents() {
		if !c.graph.has(parent) {
			missing = append(missing, parent)
		}
	}
	slices.Sort(missing)
	return slices.Compact(missing)
}

// release admits held blocks until none is due. An unshunned validator has one
// chain, so only the block after its tip can be, and no other is looked at.
func (c *Core) release() {
	for again := true; again; {
		again = false
		for v := range c.sponsors {
			for c.admitNext(v) {
				again = true
			}
		}
	}
}

// admitNext admits v's next block, with the shunned blocks that it builds on, if it can.
func (c *Core) admitNext(v int) bool {
	s := &c.sponsors[v]
	var next *heldBlock
	if len(c.held.byID) > 0 && c.trusted(v) {
		next = c.held.bySlot[slot{v, c.graph.tipID(v)}]
	}
	if next == nil {
		s.search, s.throttled = nil, ""
		return false
	}
	if s.search == nil || s.search.target != next {
		s.search = c.startSearch(next)
	}
	s.throttled = ""
	if len(s.search.lacking) > 0 {
		return false
	}
	isFree := c.isFree(next.senders)
	if !isFree {
		s.throttled = c.throttle(next.block, next.since)
	}
	if s.throttled == "" && !isFree && !c.canSponsor(v) {
		s.throttled = ThrottledByAllowance
	}
	return s.throttled == "" && c.admitSponsored(v)
}

// evict drops a sender's oldest held blocks for as long as its account has an excess.
func (c *Core) evict(sender int, excess func(*account) bool) {
	for _, id := range c.held.trim(sender, excess) {
		c.noteEvicted(id)
		c.out.Evicted = append(c.out.Evicted, id)
	}
}

// expireHeld gives back the memory of blocks that have waited in vain.
func (c *Core) expireHeld() {
	if limits := c.config.Limits; limits.Window > 0 {
		for sender := range c.held.accounts {
			c.evict(sender, func(a *account) bool { return c.ticks-a.blocks[0].since > limits.heldTicks() })
		}
	}
}
