package world

import (
	"cmp"
	"slices"

	"casanova/impl/core"
	"casanova/spec"
)

// spreadingRecord is a transaction that some correct validators have recorded, and when the first did.
type spreadingRecord struct {
	tx    spec.TxID
	since int
}

func (n *node) hasRecord(d spec.Dependency) bool {
	return slices.ContainsFunc(n.records, meets(d))
}

// checkRecords judges the records that a core reports, without the model.
func (w *World) checkRecords(n *node, out core.Output) {
	for _, tx := range out.Recorded {
		if n.hasRecord(spec.Dependency{Index: tx.Index, ID: tx.ID}) {
			w.violate(Irrevocability, tx.Index, "%s records %s again", n.name, tx.ID)
		}
		if w.proposed[tx.ID] != tx.Index {
			w.violate(Validity, tx.Index, "%s records %s for %s, which nobody proposed", n.name, tx.ID, tx.Index)
		}
		for _, d := range tx.After {
			if !n.hasRecord(d) {
				w.violate(RecordOrder, tx.Index, "%s records %s before %s, which it follows",
					n.name, tx.ID, cmp.Or(string(d.ID), string(d.Index)))
			}
		}
		n.records = append(n.records, tx)
		w.recorders[tx.ID]++
		if w.recorders[tx.ID] == 1 {
			w.progress.spreading = append(w.progress.spreading, spreadingRecord{tx.ID, w.now()})
			w.Stats.Counts[Records]++
			w.Stats.countIf(!slices.ContainsFunc(out.Added, carries(tx.ID)), DelayedRecords)
		}
	}
	if len(out.Recorded) > 0 {
		everyone := len(w.correct())
		hasSpread := func(r spreadingRecord) bool { return w.recorders[r.tx] == everyone }
		w.progress.spreading = slices.DeleteFunc(w.progress.spreading, hasSpread)
	}
}

func carries(id spec.TxID) func(*spec.Block) bool {
	return func(b *spec.Block) bool {
		return slices.ContainsFunc(b.Txs, func(tx spec.Transaction) bool { return tx.ID == id })
	}
}

func sortedIDs(txs []spec.Transaction) []spec.TxID {
	var ids []spec.TxID
	for _, tx := range txs {
		ids = append(ids, tx.ID)
	}
	slices.Sort(ids)
	return ids
}

func (w *World) compareRecords(n *node, out core.Output) {
	hasTxs := func(b *spec.Block) bool { return len(b.Txs) > 0 }
	mayHaveRecorded := w.features.Records && slices.ContainsFunc(out.Added, hasTxs)
	if len(out.Recorded) == 0 && !mayHaveRecorded {
		return
	}
	if due, got := sortedIDs(w.universe.Recorded(n.model.DAG())), sortedIDs(n.records); !slices.Equal(due, got) {
		w.differ(n, "", "the records", due, got)
	}
}

// checkStoredRecords asks the core again for the records of an index.
func (w *World) checkStoredRecords(n *node, i spec.Index) {
	reported := slices.DeleteFunc(slices.Clone(n.records), func(tx spec.Transaction) bool { return tx.Index != i })
	if stored := n.core.Recorded(i); !slices.EqualFunc(reported, stored, sameTx) {
		w.violate(Irrevocability, i, "%s had recorded %v for %s, and now says %v",
			n.name, sortedIDs(reported), i, sortedIDs(stored))
	}
}

// checkRecordsSpread demands that a record reaches everyone: its holder makes a
// block, and that block spreads.
func (w *World) checkRecordsSpread(now int) {
	if len(w.progress.spreading) == 0 {
		return
	}
	p := w.singleIndexPace()
	if oldest := w.progress.spreading[0]; now > max(oldest.since, w.progress.healedAt)+p.slowest+p.spread {
		w.violate(Liveness, w.proposed[oldest.tx], "only %d of %d correct validators have recorded %s "+
			"after a block interval and three message delays on a healed network, which is the bound",
			w.recorders[oldest.tx], len(w.correct()), oldest.tx)
	}
}

// forgetRecords is called after a wipe. What the validator had recorded must spread again, if anybody
// still has it.
func (w *World) forgetRecords(n *node) {
	for _, tx := range n.records {
		isThis := func(r spreadingRecord) bool { return r.tx == tx.ID }
		w.progress.spreading = slices.DeleteFunc(w.progress.spreading, isThis)
		w.recorders[tx.ID]--
		if w.recorders[tx.ID] > 0 {
			w.progress.spreading = append(w.progress.spreading, spreadingRecord{tx.ID, w.now()})
		}
	}
}
