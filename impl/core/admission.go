package core

import (
	"fmt"
	"slices"

	"casanova/spec"
)

// Receive is ReceiveBlock, for a block that the peer from has sent, whoever
// made it. The error says why the block is invalid. A repeat changes nothing.
func (c *Core) Receive(from int, b *spec.Block) (Output, error) {
	return c.receive(from, b, false)
}

// Backfill is Receive for the ancestors of a block by from that had to wait,
// sent oldest first. While that block waits and from is not shunned, from's
// word admits a shunned creator's blocks at once, however many there are.
func (c *Core) Backfill(from int, b *spec.Block) (Output, error) {
	vouched := c.isValidator(from) && c.trusted(from) && c.vouchers[from] != "" && !c.graph.has(c.vouchers[from])
	return c.receive(from, b, vouched)
}

// Held is the number of blocks held back at a peer's expense.
func (c *Core) Held(peer int) int { return len(c.held.accounts[peer].blocks) }

func (c *Core) isValidator(v int) bool { return v >= 0 && v < len(c.weights.of) }

func (c *Core) receive(from int, b *spec.Block, vouched bool) (Output, error) {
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
	if len(missing) == 0 && (vouched || c.trusted(b.Creator)) {
		c.admit(b)
	} else {
		c.held.hold(from, b, missing)
	}
	c.release()
	if !c.graph.has(b.ID) {
		c.out.Missing = slices.DeleteFunc(missing, c.graph.has)
		if b.Creator == from {
			c.vouchers[from] = b.ID
		}
	}
	c.out.Evicted = append(c.out.Evicted, c.held.trim(from, c.config.Limits)...)
	return c.takeOutput(), nil
}

func (c *Core) validate(b *spec.Block) error {
	if err := b.Validate(c.config.Committee); err != nil {
		return err
	}
	if _, ok := c.graph.follows(b); !ok && c.graph.has(b.Prev) {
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

// release admits held blocks until none is both complete and wanted.
func (c *Core) release() {
	for len(c.held.complete) > 0 {
		unwanted := map[*heldBlock]bool{}
		at := slices.IndexFunc(c.held.complete, func(held *heldBlock) bool { return c.held.wanted(held, c.trusted, unwanted) })
		if at < 0 {
			return
		}
		held := c.held.complete[at]
		if _, ok := c.graph.follows(held.block); ok {
			c.admit(held.block)
		} else {
			c.held.remove(held)
			c.out.Evicted = append(c.out.Evicted, held.block.ID)
		}
	}
}
