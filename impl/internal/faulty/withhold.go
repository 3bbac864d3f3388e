package faulty

import (
	"casanova/impl/internal/peer"
	"casanova/spec"
)

// withhold has each member answer every correct block with a block on all the
// latest ones, and give it to one validator only, by turns. That validator's
// next block then has a parent that the others lack.
func withhold(c *Coalition) attack {
	turn := 0
	return attack{step: func() {}, overhear: func(*spec.Block) {
		turn++
		for at, ch := range c.chains {
			target := c.validators[(turn+at)%len(c.validators)]
			if !ch.full() && c.ready(ch.member, target) {
				c.send(ch.member, target, peer.Block, c.extend(ch, spec.Block{Parents: c.latestBlocks()}))
			}
		}
	}}
}
