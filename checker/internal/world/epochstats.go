package world

import (
	"slices"

	"casanova/model"
	"casanova/spec"
)

// The counters of changes of the committee.
const (
	EpochsEnded        Counter = "epochs_ended"
	DisjointCommittees Counter = "disjoint_committees"
	RivalChanges       Counter = "epochs_with_rival_changes"
	RivalCuts          Counter = "epochs_with_rival_cuts"
	BadCuts            Counter = "bad_cuts_received"
	UnclosedBlocks     Counter = "faulty_blocks_never_closing"
	SettledByCut       Counter = "settled_by_a_cut_alone"
	ProposedAgain      Counter = "left_out_and_proposed_again"
	ReadAgain          Counter = "reads_begun_again"
	LaggingReads       Counter = "reads_behind_a_later_epoch"
	Newcomers          Counter = "newcomers"
	KeptConvictions    Counter = "convictions_kept"
)

var crashesIn = [...]Counter{
	Changing: "crashes_while_changing", Closing: "crashes_while_closing", Cutting: "crashes_while_cutting",
	Ended: "crashes_after_the_end", Joined: "crashes_on_joining",
}

var wipesIn = [...]Counter{
	Changing: "wipes_while_changing", Closing: "wipes_while_closing", Cutting: "wipes_while_cutting",
	Ended: "wipes_after_the_end", Joined: "wipes_on_joining",
}

var epochCounters = slices.Concat(
	[]Counter{
		EpochsEnded, DisjointCommittees, RivalChanges, RivalCuts, BadCuts, UnclosedBlocks, SettledByCut,
		ProposedAgain, ReadAgain, LaggingReads, Newcomers, KeptConvictions,
	},
	crashesIn[Changing:], crashesIn[:Open], wipesIn[Changing:], wipesIn[:Open],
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
