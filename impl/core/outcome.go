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

// resolve stores a winner. It either parks it on the first dependency that has
// no outcome, or gives it one and schedules those that were parked on it.
func (c *Core) resolve(i spec.Index, entry indexEntry, tx *spec.Transaction) (resolved bool) {
	if tx == nil {
		c.tables.indexes.put(i, entry)
		return false
	}
	for ; entry.met < len(tx.After); entry.met++ {
		awaited := tx.After[entry.met].Index
		if other, _ := c.tables.indexes.get(awaited); other.outcome == pending {
			// Stored first, since a transaction may depend on its own index.
			c.tables.indexes.put(i, entry)
			c.park(i, awaited)
			return false
		}
	}
	entry.outcome = c.judge(tx)
	c.tables.indexes.put(i, entry)
	c.out.Resolved = append(c.out.Resolved, Resolution{i, entry.tx, entry.outcome.public()})
	if entry.waiters > 0 {
		c.scheduleWaking(spec.Dependency{Index: i})
	}
	return true
}

// wakeWinner is protocol.wake for the winners that wait for an outcome.
func (c *Core) wakeWinner(awaited spec.Index) (more bool) {
	entry, _ := c.tables.indexes.get(awaited)
	if entry.outcome == pending || entry.waiters == 0 {
		return false
	}
	entry.waiters--
	c.tables.indexes.put(awaited, entry)
	i := c.tables.waiters.take(listSlot{awaited, entry.waiters})
	waiter := c.tables.indexes.must(i)
	if c.resolve(i, waiter, c.body(waiter.carrier)) && c.isOwn(waiter.carrier) {
		c.backlog.pending = max(c.backlog.pending-1, 0)
	}
	return entry.waiters > 0
}

func (c *Core) park(waiter, awaited spec.Index) {
	entry, _ := c.tables.indexes.get(awaited)
	c.tables.waiters.put(listSlot{awaited, entry.waiters}, waiter)
	entry.waiters++
	c.tables.indexes.put(awaited, entry)
}

func (c *Core) judge(tx *spec.Transaction) outcome {
	for _, d := range tx.After {
		other := c.tables.indexes.must(d.Index)
		if d.ID != "" && (other.tx != d.ID || other.outcome == rejected) {
			return rejected
		}
	}
	if c.config.Check != nil && !tx.Index.IsReserved() && !c.config.Check(*tx, c.lazyPrecedents(tx)) {
		return rejected
	}
	return accepted
}

// lazyPrecedents puts off loading a transaction for each dependency, which most checks never need.
func (c *Core) lazyPrecedents(tx *spec.Transaction) func() []spec.Precedent {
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
			Follows: c.lazyPrecedents(winner),
		})
	}
	return precedents
}
