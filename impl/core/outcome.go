package core

import "casanova/spec"

type outcome uint8

const (
	pending outcome = iota
	accepted
	rejected
)

func (o outcome) public() spec.Outcome {
	return [...]spec.Outcome{spec.Pending, spec.Accepted, spec.Rejected}[o]
}

// resolve stores a new winner, and works out its outcome and those of the
// winners that waited for it. A chain of waiters can be as long as history,
// hence the list instead of recursion.
func (c *Core) resolve(i spec.Index, entry indexEntry, tx *spec.Transaction) {
	woken := c.resolveOne(i, entry, tx)
	for len(woken) > 0 {
		i, woken = woken[0], woken[1:]
		entry = c.tables.indexes.must(i)
		woken = append(woken, c.resolveOne(i, entry, c.body(entry.carrier))...)
	}
}

// resolveOne either parks the winner on the first dependency that has no
// outcome, or gives it one and returns those that were parked on it.
func (c *Core) resolveOne(i spec.Index, entry indexEntry, tx *spec.Transaction) (woken []spec.Index) {
	if tx == nil {
		c.tables.indexes.put(i, entry)
		return nil
	}
	for ; entry.met < len(tx.After); entry.met++ {
		awaited := tx.After[entry.met].Index
		if other, _ := c.tables.indexes.get(awaited); other.outcome == pending {
			// Stored first, since a transaction may depend on its own index.
			c.tables.indexes.put(i, entry)
			c.park(i, awaited)
			return nil
		}
	}
	entry.outcome = c.judge(tx)
	woken = takeList(c.tables.waiters, i, &entry.waiters)
	c.tables.indexes.put(i, entry)
	c.out.Resolved = append(c.out.Resolved, Resolution{i, entry.tx, entry.outcome.public()})
	return woken
}

func (c *Core) park(waiter, awaited spec.Index) {
	entry, _ := c.tables.indexes.get(awaited)
	c.tables.waiters.put(listSlot{awaited, entry.waiters}, waiter)
	entry.waiters++
	c.tables.indexes.put(awaited, entry)
}

func (c *Core) judge(tx *spec.Transaction) outcome {
	for _, d := range tx.After {
		if other := c.tables.indexes.must(d.Index); d.ID != "" && (other.tx != d.ID || other.outcome == rejected) {
			return rejected
		}
	}
	if c.config.Check != nil && !c.config.Check(*tx, c.follows(tx)) {
		return rejected
	}
	return accepted
}

// follows puts off loading a block for each dependency, which most checks never need.
func (c *Core) follows(tx *spec.Transaction) func() []spec.Precedent {
	if len(tx.After) == 0 {
		return func() []spec.Precedent { return nil }
	}
	return func() []spec.Precedent { return c.precedents(tx) }
}

func (c *Core) precedents(tx *spec.Transaction) []spec.Precedent {
	var precedents []spec.Precedent
	for _, d := range tx.After {
		entry := c.tables.indexes.must(d.Index)
		winner := c.body(entry.carrier)
		precedents = append(precedents, spec.Precedent{
			Tx:      *winner,
			Outcome: entry.outcome.public(),
			Follows: c.follows(winner),
		})
	}
	return precedents
}
