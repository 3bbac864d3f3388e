package world

import (
	"fmt"
	"slices"

	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
)

// This file follows an epoch from its change to its cut, as in spec/epochs.md. joining.go takes
// validators into the next, and leftout.go their clients.

// ending has the two reserved indexes whose decisions end an epoch.
type ending struct {
	change, cut spec.Index
	// closedAt is when a correct validator first decided the change, if one has.
	closedAt *int
}

// Phase is how far a validator has come in an epoch.
type Phase int

// The phases, in their order. Epoch 0 starts Open.
const (
	// Joined lasts until the validator's DAG has a block of its own.
	Joined Phase = iota
	// Open lasts until the DAG has a transaction of the change.
	Open
	// Changing lasts until the change is decided.
	Changing
	// Closing lasts until the DAG has a transaction of the cut.
	Closing
	// Cutting lasts until the cut is decided.
	Cutting
	Ended
)

// Phase is that of a correct validator.
func (w *World) Phase(v int) Phase {
	n := w.nodes[v]
	has := func(i spec.Index) bool {
		return w.progress.watchOf(i) != nil && len(w.universe.Alts(n.model.DAG(), i)) > 0
	}
	switch {
	case n.hasEnded:
		return Ended
	case has(w.ending.cut):
		return Cutting
	case n.hasDecided(w.ending.change):
		return Closing
	case has(w.ending.change):
		return Changing
	case w.epoch > 0 && n.model.Last() == nil:
		return Joined
	}
	return Open
}

// HasEnded reports whether a correct validator has decided the cut.
func (w *World) HasEnded(v int) bool { return w.nodes[v].hasEnded }

// Winner is what the correct validators have decided for an index, or empty.
func (w *World) Winner(i spec.Index) spec.TxID { return w.winners[i].value }

func (n *node) hasDecided(i spec.Index) bool {
	_, decided := n.decided[i]
	return decided
}

// countedDAG is the part of the DAG whose votes a core has counted. It counts none after the epoch's end.
func (n *node) countedDAG() model.DAG {
	if n.hasEnded {
		return n.endedWith
	}
	return n.model.DAG()
}

func (w *World) isClosing() bool {
	return slices.ContainsFunc(w.nodes, func(n *node) bool { return n != nil && n.hasDecided(w.ending.change) })
}

// mayServe reports whether a validator's next block can do anything for an index.
func (w *World) mayServe(n *node, i spec.Index) bool {
	return !n.hasEnded && (i == w.ending.cut || !w.universe.Closed(n.model.Last()))
}

// addsWork reports whether a block carries any transaction but a cut, and so is subject to its
// creator's backlog.
func (w *World) addsWork(b *spec.Block) bool {
	return len(b.Txs) > 1 || len(b.Txs) == 1 && b.Txs[0].Index != w.ending.cut
}

// noteOwnCut counts a correct validator as the client of its cut.
func (w *World) noteOwnCut(b *spec.Block) {
	for _, tx := range b.Txs {
		if tx.Index == w.ending.cut {
			w.beginOperation(w.name(b.Creator), tx.Index, tx.ID)
		}
	}
}

// noteCarried starts to watch the indexes of a block that a correct validator has added.
func (w *World) noteCarried(b *model.Block) {
	for _, tx := range b.WithoutVoid().Txs {
		w.noteSeen(tx.Index)
	}
	w.noteVoid(b)
}

// settleByCut ends the epoch at n, if a step's decisions so far include the cut. It then appends the
// decisions that the cut makes for the indexes that were still open.
func (w *World) settleByCut(n *node, decisions []spec.Decision) []spec.Decision {
	isOfCut := func(d spec.Decision) bool { return d.Index == w.ending.cut }
	if n.hasEnded || !slices.ContainsFunc(decisions, isOfCut) {
		return decisions
	}
	cut := w.universe.Cut(n.model.DAG())
	if cut == nil {
		return decisions
	}
	n.hasEnded, n.endedWith = true, n.model.DAG()
	for _, i := range w.universe.Indexes(cut.Past()) {
		if !n.hasDecided(i) {
			round := n.decided[w.ending.cut].Round
			n.decided[i] = spec.Decision{Index: i, Tx: w.universe.Settle(cut, i), Round: round}
			decisions = append(decisions, n.decided[i])
		}
	}
	return decisions
}

// checkEnd notes when the change is first decided, and checks a validator's LeftOut as soon as it ends
// the epoch.
func (w *World) checkEnd(n *node, out core.Output) {
	for _, d := range out.Decisions {
		if d.Index == w.ending.change && w.ending.closedAt == nil {
			w.ending.closedAt = new(w.now())
		}
		if d.Index == w.ending.cut {
			// leave checks this too, but by then the queue is empty, and the transactions that the host holds
			// could hide an omission.
			w.checkLeftOut(n, nil)
		}
	}
}

// checkCuts checks the theorem no_decision_lost for each cut that was offered, since any of them might
// have won.
func (w *World) checkCuts() {
	u, all := w.universe, w.universe.All()
	for _, id := range u.Alts(all, w.ending.cut) {
		for _, i := range u.Indexes(all) {
			decision, decided := u.Decide(all, i)
			kept := u.Settle(u.Block(spec.BlockID(id)), i)
			if decided && !i.IsReserved() && kept != decision.Tx {
				w.violate(Agreement, i, "the blocks of this run decide %s for %s, and the cut at %s gives it %q",
					decision.Tx, i, id, kept)
			}
		}
	}
}

// waitsForCut reports whether an index is under the bounds of the cut, and no longer under its own.
func (w *World) waitsForCut(i spec.Index) bool { return !i.IsReserved() && w.isClosing() }

// checkCutIsOffered bounds the time from the change's decision until a correct validator has a cut,
// which then has the bound of any index. In that time the first validator closes, the others hear of it
// and close, and one that has heard of that makes two blocks.
func (w *World) checkCutIsOffered(now int) {
	if w.ending.closedAt == nil || w.progress.watchOf(w.ending.cut) != nil || !w.isClosing() {
		return
	}
	p := w.singleIndexPace()
	if bound := 2*p.spread + 4*p.slowest; now > max(*w.ending.closedAt, w.progress.healedAt)+bound {
		w.violate(Liveness, w.ending.change, "the change is decided, and no correct validator has a cut "+
			"after %d block intervals on a healed network, which is the bound", bound/p.slowest)
	}
}

// yetToEnd is a correct validator that has not ended an epoch which is closing, or nil.
func (w *World) yetToEnd() *node {
	if w.isClosing() {
		for _, n := range w.correct() {
			if !n.hasEnded {
				return n
			}
		}
	}
	return nil
}

func (w *World) describeEpoch() []string {
	if len(w.epochs) == 1 && w.progress.watchOf(w.ending.change) == nil {
		return nil
	}
	var closed, ended model.Validators
	for _, n := range w.correct() {
		closed[n.self], ended[n.self] = w.universe.Closed(n.model.Last()), n.hasEnded
	}
	line := fmt.Sprintf("This is epoch %d. Of its correct validators, closed: %s; ended: %s.",
		w.epoch, w.names(closed), w.names(ended))
	if cut := w.Winner(w.ending.cut); cut != "" {
		line += fmt.Sprintf(" The cut is at %s.", cut)
	}
	return []string{line}
}
