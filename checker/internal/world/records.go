package world

import (
	"cmp"
	"slices"

	"casanova/impl/core"
	"casanova/spec"
)

// record follows a transaction from when a correct validator first records it.
type record struct {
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
				w.violate(RecordOrder, tx.Index, "%s records %s before %s, which it follows", n.name, tx.ID, cmp.Or(string(d.ID), string(d.Index)))
			}
		}
		n.records = append(n.records, tx)
		if w.recorders[tx.ID]++; w.recorders[tx.ID] == 1 {
			w.clocks.spreading = append(w.clocks.spreading, record{tx.ID, w.now()})
			w.Stats.Counts[Records]++
			w.Stats.countIf(!slices.ContainsFunc(out.Added, carries(tx.ID)), DelayedRecords)
		}
	}
	if len(out.Recorded) > 0 {
		everyone := len(w.correct())
		w.clocks.spreading = slices.DeleteFunc(w.clocks.spreading, func(r record) bool { return w.recorders[r.tx] == everyone })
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
	if len(out.Recorded) == 0 && (!w.features.Records || !slices.ContainsFunc(out.Added, func(b *spec.Block) bool { return len(b.Txs) > 0 })) {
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
		w.violate(Irrevocability, i, "%s had recorded %v for %s, and now says %v", n.name, sortedIDs(reported), i, sortedIDs(stored))
	}
}

// checkRecordsSpread demands that a record reaches everyone: its holder makes a
// block, and that block spreads.
func (w *World) checkRecordsSpread(now int) {
	if len(w.clocks.spreading) == 0 {
		return
	}
	p := boundInputs{committee: w.committee, faulty: w.faulty, timing: *w.clocks.timing, indexes: 1}.pace()
	if oldest := w.clocks.spreading[0]; now > max(oldest.since, w.clocks.healed)+p.slowest+p.spread {
		w.violate(Liveness, w.proposed[oldest.tx], "only %d of %d correct validators have recorded %s after a block interval and three message delays on a healed network, which is the bound",
			w.recorders[oldest.tx], len(w.correct()), oldest.tx)
	}
}

// forgetRecords follows a wipe: what the validator had recorded must spread again, if anybody still has it.
func (w *World) forgetRecords(n *node) {
	for _, tx := range n.records {
		w.clocks.spreading = slices.DeleteFunc(w.clocks.spreading, func(r record) bool { return r.tx == tx.ID })
		w.recorders[tx.ID]--
		if w.recorders[tx.ID] > 0 {
			w.clocks.spreading = append(w.clocks.spreading, record{tx.ID, w.now()})
		}
	}
}
