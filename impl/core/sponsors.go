package core

import (
	"slices"

	"casanova/spec"
)

// A shunned validator's block needs a sponsor: an unshunned validator that has
// built on it. Normally the sponsor's block and all that it lacks are held until
// their ids link up, and are then admitted together, so that none is left a leaf.
//
// In a network that once had no limits, a correct sponsor may have built on more blocks than
// can be held. So the oldest of them are also admitted on its word alone, from a second and smaller
// allowance. That one is small enough for a correct validator to sponsor, at all the others,
// whatever lying sponsors have got it to admit.

// bytesPerBlock is what an allowance earns along with each block.
const bytesPerBlock = 4 << 10

// spent is how much of an allowance is used. The allowance runs out when either count does.
type spent struct{ blocks, bytes int }

func (s *spent) add(blocks, bytes int) { s.blocks, s.bytes = s.blocks+blocks, s.bytes+bytes }

func (s *spent) earn() { s.blocks, s.bytes = max(s.blocks-1, 0), max(s.bytes-bytesPerBlock, 0) }

// sponsor is the state of admission for one validator.
type sponsor struct {
	// onWord is spent on blocks that the validator only claims are ancestors of its own.
	// durable.sponsored is spent on proven ones.
	onWord spent
	// waiting is the latest block that the validator both made and sent, and that had to be held.
	waiting spec.BlockID
	// wordRefused is set if its word has been refused since the last own block.
	wordRefused bool
	// search is for its next block, while that is held.
	search    *search
	throttled Throttle
}

// earnSponsorship follows each block that an unshunned validator adds. Going by
// the DAG and not by time keeps the allowances alike at all correct validators.
func (c *Core) earnSponsorship() {
	for v := range c.sponsored {
		c.sponsored[v].earn()
	}
}

// earnWord follows each own block.
func (c *Core) earnWord() {
	isStalled := c.isStalled()
	for v := range c.sponsors {
		s := &c.sponsors[v]
		s.onWord.earn()
		s.wordRefused = false
		if isStalled {
			s.onWord, c.sponsored[v] = spent{}, spent{}
		}
	}
}

// awaitsAllowance reports whether a block waits for an allowance to refill.
func (c *Core) awaitsAllowance() bool {
	return slices.ContainsFunc(c.sponsors, func(s sponsor) bool {
		return s.wordRefused || s.throttled == ThrottledByAllowance
	})
}

// takeWord reports whether a peer may vouch for a shunned block, and charges it.
func (c *Core) takeWord(from int, b *spec.Block) bool {
	s := &c.sponsors[from]
	if !c.trusted(from) || s.waiting == "" || c.graph.has(s.waiting) {
		return false
	}
	if c.config.Limits.Window == 0 {
		return true
	}
	limits := c.config.Limits
	if s.onWord.blocks < limits.Window && s.onWord.bytes*len(c.sponsors) < limits.HeldBytes/4 {
		s.onWord.add(1, blockBytes(b))
		return true
	}
	if c.isStalled() && c.grace[from] > 0 {
		c.grace[from] = max(c.grace[from]-1-blockBytes(b)/(8*bytesPerBlock), 0)
		return true
	}
	s.wordRefused = true
	return false
}

// overdraft multiplies the allowance for a block that another validator has passed on. Balances
// differ a little between validators, and this one must not refuse what a correct one has admitted.
const overdraft = 3

// canSponsor reports whether v can pay for the blocks that its search has found. Its
// allowance is twice what it may sponsor at once.
func (c *Core) canSponsor(v int) bool {
	s, limits := c.sponsors[v].search, c.config.Limits
	if limits.Window == 0 || len(s.found) == 0 {
		return true
	}
	atOnce, times := limits.sponsoredAtOnce(len(c.sponsors)), 2
	for sender := range c.sponsors {
		if sender != v && c.trusted(sender) && s.target.senders.has(sender) {
			times = 2 * overdraft
		}
	}
	before := c.sponsored[v]
	return len(s.found) <= min(atOnce.blocks, times*atOnce.blocks-before.blocks) &&
		s.bytes <= min(atOnce.bytes, times*atOnce.bytes-before.bytes)
}

// admitSponsored admits the target of v's finished search, after the blocks that
// it found. It reports false if one of those is invalid.
func (c *Core) admitSponsored(v int) bool {
	s := &c.sponsors[v]
	target, blocks := s.search.target, s.search.inOrder()
	if slices.ContainsFunc(blocks, c.followsAnotherCreator) {
		// Leave the search waiting for an id that no block has. Dropping the target
		// would let its sender cause the same search again.
		s.search.lacking[""] = true
		return false
	}
	s.search = nil
	isFree := c.isFree(target.senders) || c.config.Limits.Window == 0
	for _, held := range blocks {
		c.admit(held.block)
		h := c.graph.header(c.tables.positions.must(held.block.ID))
		// Scattered forks make large headers, whatever the size of the blocks.
		if !isFree {
			c.sponsored[v].add(1, held.bytes+spanBytes*h.spanCount())
		}
	}
	c.admitReceived(target.block)
	return true
}

func (c *Core) followsAnotherCreator(held *heldBlock) bool {
	if prev := c.held.byID[held.block.Prev]; prev != nil {
		return prev.block.Creator != held.block.Creator
	}
	_, isOwnPrev := c.graph.prevOf(held.block)
	return !isOwnPrev
}
