package core

import "casanova/spec"

// attest is Algorithm 1: it records transactions, and decides nothing.
type attest struct{ *Core }

func (c attest) derive(b *spec.Block, h *header, _ bool) {
	c.registerTransactions(b, h)
	for offset := range b.Txs {
		tx := &b.Txs[offset]
		if _, isRepeat := c.tables.recorded.get(alternative{tx.Index, tx.ID}); !isRepeat {
			c.record(tx, carrier{tx: tx.ID, at: h.at, offset: offset})
		}
	}
}

func (attest) tallyOf(*spec.Transaction, indexEntry, *header) *tally { return nil }
func (attest) castVotes(bool) ([]spec.Ballot, []spec.Message)        { return nil, nil }
func (attest) restoreOwnVotes(*spec.Block, bool)                     {}
func (attest) ensureDecision(spec.Index) bool                        { return false }
func (attest) owedDecisions(int) int                                 { return 0 }
func (attest) owesDecision() bool                                    { return false }

// recordCounts has the lengths of an index's stored lists: its records, and the
// transactions that wait for any record of it.
type recordCounts struct{ records, waiters int }

// The table recorded has one of these for a transaction: parked while it waits for a dependency, and
// then its place among the index's records plus firstSlot. Version 1 of the store wrote 1 for every record.
const parked, firstSlot = 0, 2

// record either parks a transaction on its first dependency that is not
// recorded, or records it and schedules those that were parked on it.
func (c attest) record(tx *spec.Transaction, of carrier) {
	self := spec.Dependency{Index: tx.Index, ID: tx.ID}
	if c.isRecorded(self) {
		return
	}
	for _, d := range tx.After {
		if !c.isRecorded(d) {
			waiters := c.waitersFor(d)
			c.tables.unrecordedList(d).put(dependencySlot{d, waiters}, of)
			c.setWaitersFor(d, waiters+1)
			c.tables.recorded.put(alternative{tx.Index, tx.ID}, parked)
			return
		}
	}
	counts, _ := c.tables.recordCounts.get(tx.Index)
	c.tables.recorded.put(alternative{tx.Index, tx.ID}, firstSlot+counts.records)
	c.tables.records.put(listSlot{tx.Index, counts.records}, of)
	counts.records++
	c.tables.recordCounts.put(tx.Index, counts)
	for _, met := range []spec.Dependency{{Index: tx.Index}, self} {
		if c.waitersFor(met) > 0 {
			c.scheduleWaking(met)
		}
	}
	// A faulty creator may have shown it to this validator alone.
	c.unannounced = true
	c.out.Recorded = append(c.out.Recorded, *tx)
}

func (c attest) wake(met spec.Dependency) (more bool) {
	waiters := c.waitersFor(met)
	if waiters == 0 {
		return false
	}
	c.setWaitersFor(met, waiters-1)
	of := c.tables.unrecordedList(met).take(dependencySlot{met, waiters - 1})
	c.record(c.body(of), of)
	return waiters > 1
}

// waitersFor counts the transactions parked on a dependency. Those that name one transaction
// have a list of their own, so that its rivals do not wake them in vain.
func (c attest) waitersFor(d spec.Dependency) int {
	if d.ID != "" {
		waiters, _ := c.tables.namedCounts.get(alternative{d.Index, d.ID})
		return waiters
	}
	counts, _ := c.tables.recordCounts.get(d.Index)
	return counts.waiters
}

func (c attest) setWaitersFor(d spec.Dependency, waiters int) {
	if d.ID != "" {
		c.tables.namedCounts.put(alternative{d.Index, d.ID}, waiters)
		return
	}
	counts, _ := c.tables.recordCounts.get(d.Index)
	counts.waiters = waiters
	c.tables.recordCounts.put(d.Index, counts)
}

func (c *Core) isRecorded(d spec.Dependency) bool {
	counts, _ := c.tables.recordCounts.get(d.Index)
	if counts.records == 0 || d.ID == "" {
		return counts.records > 0
	}
	entry, _ := c.tables.recorded.get(alternative{d.Index, d.ID})
	return entry != parked
}

func (c *Core) recordCarriers(i spec.Index) (carriers []carrier) {
	counts, _ := c.tables.recordCounts.get(i)
	for slot := range counts.records {
		carriers = append(carriers, c.tables.records.must(listSlot{i, slot}))
	}
	return carriers
}

// Recorded returns the records of an index, oldest first. Only attest and
// conflict-attest keep any. A record is no decision: it may have rivals, and a
// faulty validator can add any number of them.
func (c *Core) Recorded(i spec.Index) []spec.Transaction {
	var records []spec.Transaction
	for _, of := range c.recordCarriers(i) {
		records = append(records, *c.body(of))
	}
	return records
}

// RecordedIDs is Recorded without loading the transactions.
func (c *Core) RecordedIDs(i spec.Index) []spec.TxID {
	var ids []spec.TxID
	for _, of := range c.recordCarriers(i) {
		ids = append(ids, of.tx)
	}
	return ids
}

// Record finds one record of an index, whatever their number: the preferred one
// if it is recorded, and else the first. The id is empty if there is none. Until
// the next input, load reads the transaction.
func (c *Core) Record(i spec.Index, preferred spec.TxID) (id spec.TxID, load func() spec.Transaction) {
	if !c.isRecorded(spec.Dependency{Index: i}) {
		return "", nil
	}
	entry, _ := c.tables.recorded.get(alternative{i, preferred})
	slot := max(entry-firstSlot, 0)
	of := c.tables.records.must(listSlot{i, slot})
	for entry != parked && of.tx != preferred {
		slot++
		of = c.tables.records.must(listSlot{i, slot})
	}
	return of.tx, func() spec.Transaction { return *c.body(of) }
}
