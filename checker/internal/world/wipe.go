package world

import (
	"slices"

	"casanova/model"
	"casanova/spec"
)

// A wiped validator starts over with its oldest blocks, or none. Peers send it the
// rest, its own among them, in an order that is not the one it saw. Its next block
// must then be the very one that it would have made without the loss.
//
// There is one exception, which docs/recovery.md states. A validator may take back a block
// for which it cannot work out the clocks of its rounds (node.lostClocks). From then on it chooses the
// timing of its ballots and messages, and only their content is judged.

// Restoring reports whether a correct validator lacks a block that it made. Its host
// lets it sign nothing until that is over.
func (w *World) Restoring(v int) bool {
	n := w.nodes[v]
	return len(n.made) > 0 && !n.model.DAG().Has(w.universe.Block(n.made[len(n.made)-1]))
}

// Stored is how many blocks a correct validator would have after a crash.
func (w *World) Stored(v int) (count int) {
	for range w.universe.Blocks(w.nodes[v].synced.DAG()) {
		count++
	}
	return count
}

// wipe replaces a crashed node by one that has only the oldest kept of its blocks of this epoch.
func (w *World) wipe(old *node, kept int) {
	blocks, _ := w.stored(old)
	if kept > len(blocks) {
		w.giveUp("%s cannot keep %d blocks of %d", old.name, kept, len(blocks))
	}
	w.Stats.countIf(w.Phase(old.self) != Open, wipesIn[w.Phase(old.self)])
	n := w.newNode(old.self)
	w.inheritAsObserver(n, old.inherited)
	w.start(n)
	n.made, n.locks, n.lostClocks = old.made, old.locks, old.lostClocks
	w.nodes[n.self] = n
	w.forgetRecords(old)
	for _, b := range blocks[:kept] {
		w.forceAdd(n, b)
	}
	w.noteIntake(n, blocks[:kept])
	w.sync(n)
	w.forgetLostIndexes()
	w.checkRecovered(n)
	w.Stats.countIf(kept == 0, Wipes)
	w.Stats.countIf(kept > 0, StaleRestores)
}

// takeBack updates the model when a core has got back a lost block of its own. before is the DAG without it.
func (w *World) takeBack(n *node, block *spec.Block, before model.DAG) {
	b := n.model.Extend(block)
	n.tookBack = true
	w.Stats.countIf(len(b.Ballots)+len(b.Messages) > 0, BallotsTakenBack)
	contested := slices.DeleteFunc(w.universe.Indexes(b.View()), func(i spec.Index) bool {
		return !w.universe.Contested(b.View(), i)
	})
	if w.features.SideConsensus {
		n.lostClocks = n.lostClocks || !b.View().Contains(before) && len(contested) > 0
		return
	}
	decidedSince := slices.ContainsFunc(contested, func(i spec.Index) bool { return !w.universe.Contested(before, i) })
	n.lostClocks = n.lostClocks || decidedSince && len(contested) > w.committee.MaxBallots
}

// makeModelBlock has the model make the block that the core has just made, and returns the model's. If
// the validator has lost its clocks, the model takes over the core's ballots and messages.
func (w *World) makeModelBlock(n *node, made *spec.Block, early bool) *spec.Block {
	n.tookBack = false
	if !n.lostClocks {
		return n.model.MakeBlock(made.ID, early).Block
	}
	w.checkConsistent(n, made)
	due := n.model.Draft(made.ID, early)
	due.Ballots, due.Messages = made.Ballots, made.Messages
	return n.model.Extend(due).Block
}

// checkConsistent demands what safety rests on: rounds only rise, each has one vote, and the lock permits it.
func (w *World) checkConsistent(n *node, made *spec.Block) {
	for _, id := range n.made[:len(n.made)-1] {
		if i := contradiction(w.blocks[id], made); i != "" {
			w.violate(NoEquivocation, i, "%s's block %s repeats a vote of its block %s, or goes back behind it",
				n.name, made.ID, id)
		}
	}
	for _, ballot := range made.Ballots {
		s := w.universe.Situation(n.model.Last(), n.model.DAG(), ballot.Index)
		if ballot.Tx != "" && ballot.Tx != s.Choice() && !s.LockAllows(ballot.Tx) {
			w.violate(NoEquivocation, ballot.Index, "%s's block %s votes for %s against its lock",
				n.name, made.ID, ballot.Tx)
		}
	}
}

// contradiction returns an index on which the later block repeats a vote of the earlier or goes back
// behind it. It returns "" if there is none.
func contradiction(earlier, later *spec.Block) spec.Index {
	for _, old := range earlier.Ballots {
		for _, ballot := range later.Ballots {
			if ballot.Index == old.Index && (ballot.Round < old.Round || ballot.Round == old.Round && old.Tx != "") {
				return old.Index
			}
		}
	}
	for _, old := range earlier.Messages {
		oldStep, wasInRound := model.Step(old)
		for _, m := range later.Messages {
			if step, inRound := model.Step(m); m.Index == old.Index && inRound && wasInRound && step <= oldStep {
				return old.Index
			}
		}
	}
	return ""
}

// excuses reports whether an audit may blame a correct validator for this.
func (n *node) excuses(fault spec.FaultKind) bool {
	return n.lostClocks && (fault == spec.WrongBallot || fault == spec.WrongMessage)
}
