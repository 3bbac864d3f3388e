package core

import "casanova/spec"

// attest is Algorithm 1: it records transactions, and decides nothing.
type attest struct{ *Core }

func (c attest) derive(b *spec.Block, h *header, _ bool) {
	c.registerTransactions(b, h)
	for offset, tx := range b.Txs {
		// A chain of waiters can be as long as history, hence no recursion.
		for next := []carrier{{tx.ID, h.at, offset}}; len(next) > 0; next = next[1:] {
			next = append(next, c.record(next[0])...)
		}
	}
}

func (attest) tallyOf(spec.Index, indexEntry, *header) *tally { return nil }
func (attest) due() ([]spec.Ballot, []spec.Message)           { return nil, nil }
func (attest) abide(*spec.Block)                              {}
func (attest) pursue(spec.Index) bool                         { return false }
func (attest) busy() bool                                     { return false }

// ledger has the lengths of an index's stored lists: its records, and the
// transactions that wait for one.
type ledger struct{ records, waiters int }

// record either parks a transaction on its first dependency that is not
// recorded, or records it and returns those that were parked on its index.
func (c attest) record(of carrier) (woken []carrier) {
	tx := c.body(of)
	if c.isRecorded(spec.Dependency{Index: tx.Index, ID: tx.ID}) {
		return nil
	}
	for _, d := range tx.After {
		if !c.isRecorded(d) {
			awaited, _ := c.tables.ledgers.get(d.Index)
			c.tables.unrecorded.put(listSlot{d.Index, awaited.waiters}, of)
			awaited.waiters++
			c.tables.ledgers.put(d.Index, awaited)
			return nil
		}
	}
	l, _ := c.tables.ledgers.get(tx.Index)
	c.tables.recorded.put(alternative{tx.Index, tx.ID}, true)
	c.tables.records.put(listSlot{tx.Index, l.records}, of)
	l.records++
	woken = takeList(c.tables.unrecorded, tx.Index, &l.waiters)
	c.tables.ledgers.put(tx.Index, l)
	// A faulty creator may have shown it to this validator alone.
	c.unannounced = true
	c.out.Recorded = append(c.out.Recorded, *tx)
	return woken
}

func (c attest) isRecorded(d spec.Dependency) bool {
	l, _ := c.tables.ledgers.get(d.Index)
	if l.records == 0 || d.ID == "" {
		return l.records > 0
	}
	_, found := c.tables.recorded.get(alternative{d.Index, d.ID})
	return found
}

// Recorded returns the records of an index, oldest first. Only attest and
// conflict-attest keep any. A record is no decision: it may have rivals.
func (c *Core) Recorded(i spec.Index) []spec.Transaction {
	var records []spec.Transaction
	l, _ := c.tables.ledgers.get(i)
	for slot := range l.records {
		records = append(records, *c.body(c.tables.records.must(listSlot{i, slot})))
	}
	return records
}

// RecordedIDs is Recorded without the transactions, and so without loading a block.
func (c *Core) RecordedIDs(i spec.Index) []spec.TxID {
	var ids []spec.TxID
	l, _ := c.tables.ledgers.get(i)
	for slot := range l.records {
		ids = append(ids, c.tables.records.must(listSlot{i, slot}).tx)
	}
	return ids
}
