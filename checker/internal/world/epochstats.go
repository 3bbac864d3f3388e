package world

import (
	"slices"

	"casanova/model"
	"casanova/spec"
)

func (w *World) noteEnded(next *World) {
	u, all := w.universe, w.universe.All()
	stays := func(v spec.Validator) bool { return next.numberOf(v.Name) >= 0 }
	w.Stats.Counts[EpochsEnded]++
	w.Stats.countIf(!slices.ContainsFunc(w.committee.Validators, stays), DisjointCommittees)
	w.Stats.countIf(len(u.Alts(all, w.ending.change)) > 1, RivalChanges)
	w.Stats.countIf(len(u.Alts(all, w.ending.cut)) > 1, RivalCuts)
	for _, i := range u.Indexes(all) {
		_, isObserved := u.Decide(all, i)
		w.Stats.countIf(w.Decided(i) && !isObserved, SettledByCut)
	}
}

func (w *World) noteVoid(b *model.Block) {
	isCut := func(tx spec.Transaction) bool { return tx.Index == w.ending.cut }
	w.Stats.countIf(slices.ContainsFunc(b.Txs, isCut) && !slices.ContainsFunc(b.WithoutVoid().Txs, isCut), BadCuts)
}

// noteUnclosed counts a faulty validator's block that is not closed, although a cut is on offer by now.
func (w *World) noteUnclosed(b *model.Block) {
	w.Stats.countIf(w.progress.watchOf(w.ending.cut) != nil && !w.universe.Closed(b), UnclosedBlocks)
}

// noteRead counts a read of an index that a later epoch has decided already, which is the likeliest to
// go stale.
func (w *World) noteRead(i spec.Index) { w.Stats.countIf(w.winners[i].epoch > w.epoch, LaggingReads) }
