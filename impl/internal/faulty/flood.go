package faulty

import (
	"casanova/impl/internal/peer"
	"casanova/spec"
)

const floodPerSecond = 1600

// flood has each member send a chain of empty blocks to one validator of its
// own. That validator builds on them, so the others must fetch them all from it.
func flood(c *Coalition) attack {
	for at, ch := range c.chains {
		ch.audience = []int{c.validators[at%len(c.validators)]}
	}
	blocks := pace{perSecond: floodPerSecond}
	return attack{step: func() {
		due := blocks.take(c.now)
		for _, ch := range c.chains {
			target := ch.audience[0]
			if ch.full() || !c.ready(ch.member, target) {
				continue
			}
			for range due {
				c.send(ch.member, target, peer.Block, c.extend(ch, spec.Block{}))
			}
		}
	}}
}
