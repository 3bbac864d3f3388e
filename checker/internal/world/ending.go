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
	Open
	// Changing has a transaction of the change, and Closing its decision.
	Changing
	Closing
	// Cutting has a transaction of the cut, and Ended its decision.
	Cutting
	Ended
)

// Phase is that of a correct validator.
func (w *World) Phase(v int) Phase {
	n := w.nodes[v]
	has := func(i spec.Index) bool { return w.clocks.find(i) != nil && len(w.universe.Alts(n.model.DAG(), i)) > 0 }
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

// counted is the part of the DAG that a core has looked into. It looks no further than the end.
func (n *node) counted() model.DAG {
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

// addsWork reports whether a block has to wait for its creator's backlog.
func (w *World) addsWork(b *spec.Block) bool {
	return len(b.Txs) > 1 || len(b.Txs) == 1 && b.Txs[0].Index != w.ending.cut
}

// noteOwnCut counts a correct validator as the client of its cut.
func (w *World) noteOwnCut(b *spec.Block) {
	for _, tx := range b.Txs {
		if tx.Index == w.ending.cut {
			w.begin(w.name(b.Creator), tx.Index, tx.ID)
		}
	}
}

// noteCarried starts to watch the indexes of a block that a correct validator has added.
func (w *World) noteCarried(b *model.Block) {
	for _, tx := range b.WithoutVoid().Txs {
		w.clocks.noteSeen(w, tx.Index)
	}
	w.noteVoid(b)
}

// settleByCut adds what the cut decides to a step's decisions so far, if these have just ended the epoch.
func (w *World) settleByCut(n *node, decisions []spec.Decision) []spec.Decision {
	if n.hasEnded || !slices.ContainsFunc(decisions, func(d spec.Decision) bool { return d.Index == w.ending.cut }) {
		return decisions
	}
	cut := w.universe.Cut(n.model.DAG())
	if cut == nil {
		return decisions
	}
	n.hasEnded, n.endedWith = true, n.model.DAG()
	for _, i := range w.universe.Indexes(cut.Past()) {
		if !n.hasDecided(i) {
			n.decided[i] = spec.Decision{Index: i, Tx: w.universe.Settle(cut, i), Round: n.decided[w.ending.cut].Round}
			decisions = append(decisions, n.decided[i])
		}
	}
	return decisions
}

// checkEnd follows each step of a validator.
func (w *World) checkEnd(n *node, out core.Output) {
	for _, d := range out.Decisions {
		if d.Index == w.ending.change && w.ending.closedAt == nil {
			w.ending.closedAt = new(w.now())
		}
		if d.Index == w.ending.cut {
			// As it leaves, the validator has no queue any more, and what its host holds would hide an omission.
			w.leftOut(n, nil)
		}
	}
}

// checkCuts is the theorem no_decision_lost for each cut that was offered. Any of them might have won.
func (w *World) checkCuts() {
	u, all := w.universe, w.universe.All()
	for _, id := range u.Alts(all, w.ending.cut) {
		for _, i := range u.Indexes(all) {
			decision, decided := u.Decide(all, i)
			if kept := u.Settle(u.Block(spec.BlockID(id)), i); decided && !i.IsReserved() && kept != decision.Tx {
				w.violate(Agreement, i, "the blocks of this run decide %s for %s, and the cut at %s gives it %q",
					decision.Tx, i, id, kept)
			}
		}
	}
}

// waitsForCut reports whether an index is under the bounds of the cut, and no longer under its own.
func (w *World) waitsForCut(i spec.Index) bool { return !i.IsReserved() && w.isClosing() }

// checkCutIsOffered bounds the time from the change's decision until the cut's own bound begins to run.
// The first validator closes, the others hear of it and close, and one that has heard of that makes two blocks.
func (w *World) checkCutIsOffered(now int) {
	if w.ending.closedAt == nil || w.clocks.find(w.ending.cut) != nil || !w.isClosing() {
		return
	}
	p := boundInputs{committee: w.committee, faulty: w.faulty, timing: *w.clocks.timing, indexes: 1}.pace()
	if bound := 2*p.spread + 4*p.slowest; now > max(*w.ending.closedAt, w.clocks.healed)+bound {
		w.violate(Liveness, w.ending.change, "the change is decided, and no correct validator has a cut after %d block intervals "+
			"on a healed network, which is the bound", bound/p.slowest)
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
	if len(w.epochs) == 1 && w.clocks.find(w.ending.change) == nil {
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
