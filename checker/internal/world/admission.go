package world

import (
	"maps"
	"slices"

	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// The model takes whichever blocks the core admits, since admission is a
// policy. This file holds the core to the policy in spec/protocol.md.

// heldBlock was delivered, and has been neither added nor evicted.
type heldBlock struct {
	*spec.Block
	senders []sending
}

// sending is a peer, and how many blocks it had sent before.
type sending struct{ peer, earlier int }

func (b *heldBlock) sentBy(peer int) bool {
	return slices.ContainsFunc(b.senders, func(s sending) bool { return s.peer == peer })
}

func (n *node) noteReceived(u *model.Universe, from int, b *spec.Block) {
	if n.model.DAG().Has(u.Block(b.ID)) {
		return
	}
	if n.held[b.ID] == nil {
		n.held[b.ID] = &heldBlock{Block: b}
	}
	if held := n.held[b.ID]; !held.sentBy(from) {
		held.senders = append(held.senders, sending{from, n.received[from]})
	}
	n.received[from]++
}

// vouchedFor is the held blocks that an unshunned validator's held block
// descends from, or is.
func (n *node) vouchedFor() map[spec.BlockID]bool {
	vouched := map[spec.BlockID]bool{}
	var visit func(spec.BlockID)
	visit = func(id spec.BlockID) {
		if b := n.held[id]; b != nil && !vouched[id] {
			vouched[id] = true
			for _, parent := range b.AllParents() {
				visit(parent)
			}
		}
	}
	for id, b := range n.held {
		if !n.shunned[b.Creator] {
			visit(id)
		}
	}
	return vouched
}

func (w *World) checkAdmission(n *node, e traces.Event, out core.Output) {
	w.checkAdmittedWereVouchedFor(n, e, out.Added)
	for _, proof := range out.Proofs {
		n.shunned[proof.First.Creator] = true
		w.Stats.Counts[Shunnings]++
	}
	for _, b := range out.Added {
		delete(n.held, b.ID)
		w.checkConvicted(n, b)
	}
	if held := n.held[e.BlockID]; held != nil && (e.Kind == traces.Receive || e.Kind == traces.Backfill) {
		w.checkHeldForkConvicts(n, held.Block)
	}
	for _, id := range out.Evicted {
		w.checkEviction(n, id, e.From)
		delete(n.held, id)
		w.Stats.Counts[Evictions]++
	}
	if e.Kind != traces.Receive && e.Kind != traces.Backfill {
		return
	}
	if limit := w.trace.HeldBlocks; limit > 0 && (n.core.Held(e.From) > limit || len(n.held) > limit*len(w.nodes)) {
		w.violate(Admission, "", "%s holds more than %d blocks for %s", n.name, limit, w.name(e.From))
	}
	w.checkNothingNeedlesslyHeld(n)
}

// checkEviction allows a valid block to go only once each peer that sent it can be past its bound.
func (w *World) checkEviction(n *node, id spec.BlockID, from int) {
	b := n.held[id]
	if b != nil && w.universe.Block(id) == nil {
		return
	}
	if b == nil || !b.sentBy(from) {
		w.violate(Admission, "", "%s evicts block %s, which %s did not send", n.name, id, w.name(from))
	}
	for _, s := range b.senders {
		if n.received[s.peer]-s.earlier <= w.trace.HeldBlocks {
			w.violate(Admission, "", "%s evicts block %s, although %s sent it and is within its bound", n.name, id, w.name(s.peer))
		}
	}
}

// checkHeldForkConvicts demands a proof before either block of a fork can be evicted.
func (w *World) checkHeldForkConvicts(n *node, b *spec.Block) {
	for _, other := range w.forged[b.Creator] {
		if !n.shunned[b.Creator] && other.ID != b.ID && other.Prev == b.Prev && (n.held[other.ID] != nil || n.model.DAG().Has(w.universe.Block(other.ID))) {
			w.violate(Admission, "", "%s has received blocks %s and %s, and does not shun %s", n.name, other.ID, b.ID, w.name(b.Creator))
		}
	}
}

func (w *World) checkAdmittedWereVouchedFor(n *node, e traces.Event, added []*spec.Block) {
	for _, b := range added {
		if b.Creator != n.self && n.held[b.ID] == nil {
			w.violate(Admission, "", "%s adds block %s, which it was not holding", n.name, b.ID)
		}
		if !n.shunned[b.Creator] {
			continue
		}
		backfilled := e.Kind == traces.Backfill && e.BlockID == b.ID && !n.shunned[e.From]
		if !backfilled && !n.vouchedFor()[b.ID] {
			w.violate(Admission, "", "%s adds block %s by the shunned %s, and nobody vouches for it", n.name, b.ID, w.name(b.Creator))
		}
		w.Stats.Counts[VouchedBlocks]++
	}
}

func (w *World) checkNothingNeedlesslyHeld(n *node) {
	dag := n.model.DAG()
	var stuck []spec.BlockID
	for id := range n.held {
		if b := w.universe.Block(id); b != nil && dag.Contains(b.View()) {
			stuck = append(stuck, id)
		}
	}
	if len(stuck) > 0 {
		vouched := n.vouchedFor()
		stuck = slices.DeleteFunc(stuck, func(id spec.BlockID) bool { return !vouched[id] })
	}
	if len(stuck) > 0 {
		w.violate(Admission, "", "%s holds block %s back for no reason, among %v", n.name, slices.Min(stuck), slices.Sorted(maps.Keys(n.held)))
	}
}

// checkConvicted demands a proof once b completes one within the DAG.
func (w *World) checkConvicted(n *node, b *spec.Block) {
	if n.shunned[b.Creator] {
		return
	}
	for _, other := range w.forged[b.Creator] {
		if other.ID == b.ID || !n.model.DAG().Has(w.universe.Block(other.ID)) {
			continue
		}
		if other.Prev == b.Prev || w.features.Decides && n.carryUndecidedRivals(b, other) {
			w.violate(Admission, "", "%s has blocks %s and %s, and does not shun %s", n.name, other.ID, b.ID, w.name(b.Creator))
		}
	}
}

func (n *node) carryUndecidedRivals(a, b *spec.Block) bool {
	return slices.ContainsFunc(a.Txs, func(tx spec.Transaction) bool {
		_, decided := n.decided[tx.Index]
		return !decided && slices.ContainsFunc(b.Txs, func(rival spec.Transaction) bool { return rival.Index == tx.Index && rival.ID != tx.ID })
	})
}
