package core

import "casanova/spec"

// One small block can meet a dependency that all of history has waited for. So
// waiters are woken from a stored queue, a slice with each added block. The
// order depends only on the order of the blocks, and a replay repeats it.

// wakings is the ends of the queue of dependencies that are met and have waiters.
type wakings struct{ first, end uint64 }

func (c *Core) scheduleWaking(met spec.Dependency) {
	c.tables.wakings.put(c.wakings.end, met)
	c.wakings.end++
}

// wakeSlice takes the dependencies in turn, so that a crowd behind one of them
// does not hold up the others.
func (c *Core) wakeSlice() {
	for woken := 0; c.wakings.first < c.wakings.end; woken++ {
		if slice := c.config.Limits.Slice; slice > 0 && woken == slice {
			return
		}
		met := c.tables.wakings.take(c.wakings.first)
		c.wakings.first++
		if c.protocol.wake(met) {
			c.scheduleWaking(met)
		}
	}
	// Starting again at 0 reuses the keys.
	c.wakings = wakings{}
}
