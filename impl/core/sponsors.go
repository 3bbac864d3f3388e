package core

import (
	"slices"

	"casanova/spec"
)

// A shunned validator's block needs a sponsor: an unshunned validator that has
// built on it. Normally the sponsor's block and all that it lacks are held until
// their ids link up, and are then admitted together, so that none is left a leaf.
//
// A correct sponsor may have built on more than can be held, in a network that
// once had no limits. Its word for the oldest of them is therefore taken too, on
// an allowance that is smaller than the one for proven blocks. Whatever liars get
// into one correct validator that way, it can then sponsor at all the others.

// bytesPerBlock is what an allowance earns along with each block.
const bytesPerBlock = 4 << 10

// allowance may be overdrawn, and then pays for nothing until it has refilled.
type allowance struct{ blocks, bytes int }

func (a *allowance) refill(blocks int, limit allowance) {
	a.blocks, a.bytes = min(a.blocks+blocks, limit.blocks), min(a.bytes+blocks*bytesPerBlock, limit.bytes)
}

// sponsor is the state of admission for one validator.
type sponsor struct {
	// proven pays for ancestors of its blocks, and word for what it only claims are.
	proven, word allowance
	// waiting is its latest own block that it sent and that had to wait.
	waiting spec.BlockID
	// disbelieved is set if its word has been refused since the last own block.
	disbelieved bool
	// search is for its next block, while that is held.
	search    *search
	throttled Throttle
}

// refillAllowances runs at each own block. Each proven allowance earns as much as
// all the allowances for words together.
func (c *Core) refillAllowances(fully bool) {
	size := len(c.sponsors)
	proven := allowance{c.config.Limits.HeldBlocks, c.config.Limits.HeldBytes}
	word := allowance{max(proven.blocks/size, 1), max(proven.bytes/size, 1)}
	for v := range c.sponsors {
		s := &c.sponsors[v]
		s.proven.refill(size, proven)
		s.word.refill(1, word)
		if fully {
			s.proven, s.word = proven, word
		}
		s.disbelieved = false
	}
}

// isStarving reports whether a block waits for an allowance to refill.
func (c *Core) isStarving() bool {
	return slices.ContainsFunc(c.sponsors, func(s sponsor) bool { return s.disbelieved || s.throttled == ThrottledByAllowance })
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
	if s.word.blocks <= 0 || s.word.bytes <= 0 {
		s.disbelieved = true
		return false
	}
	s.word.blocks--
	s.word.bytes -= blockBytes(b)
	return true
}

// canSponsor reports whether v can pay for the blocks that its search has found.
func (c *Core) canSponsor(v int) bool {
	s := &c.sponsors[v]
	if c.config.Limits.Window == 0 || len(s.search.found) == 0 {
		return true
	}
	return len(s.search.found) <= s.proven.blocks && s.search.bytes <= s.proven.bytes
}

// admitSponsored admits the target of v's finished search, after the blocks that
// it found. It reports false if one of those is invalid.
func (c *Core) admitSponsored(v int) bool {
	s := &c.sponsors[v]
	target, blocks := s.search.target, s.search.inOrder()
	if slices.ContainsFunc(blocks, c.followsAnotherCreator) {
		// No block has this id. Dropping the target would invite the same search again.
		s.search.lacking[""] = true
		return false
	}
	s.search = nil
	for _, held := range blocks {
		c.admit(held.block)
		h := c.graph.header(c.tables.positions.must(held.block.ID))
		// Scattered forks make large headers, whatever the size of the blocks.
		s.proven.blocks = max(s.proven.blocks-1, 0)
		s.proven.bytes -= held.bytes + spanBytes*h.spanCount()
	}
	c.admit(target.block)
	return true
}

func (c *Core) followsAnotherCreator(held *heldBlock) bool {
	if prev := c.held.byID[held.block.Prev]; prev != nil {
		return prev.block.Creator != held.block.Creator
	}
	_, follows := c.graph.follows(held.block)
	return !follows
}
