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
	// since is how many blocks the validator had made when it first came.
	since     int
	throttled bool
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
		n.held[b.ID] = &heldBlock{Block: b, since: len(n.made)}
	}
	if held := n.held[b.ID]; !held.sentBy(from) {
		held.senders = append(held.senders, sending{from, n.received[from]})
	}
	n.delivered[b.ID] = true
	n.received[from]++
}

func (w *World) checkAdmission(n *node, e traces.Event, out core.Output) {
	w.checkAdmitted(n, e, out)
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
		if held.Creator == e.From {
			n.flow.waiting[e.From] = held.ID
		}
	}
	for _, id := range out.Evicted {
		w.checkEviction(n, id, e)
		delete(n.held, id)
		w.Stats.Counts[Evictions]++
	}
	if limit := w.trace.HeldBlocks; limit > 0 && (n.core.Held(e.From) > limit || len(n.held) > limit*len(w.nodes)) {
		w.violate(Admission, "", "%s holds more than %d blocks for %s", n.name, limit, w.name(e.From))
	}
	if e.Kind == traces.Receive || e.Kind == traces.Backfill || e.Kind == traces.Tick {
		w.checkNothingNeedlesslyHeld(n)
	}
}

// checkEviction allows a valid block to go only once it is old, or each peer
// that sent it can be past its bound.
func (w *World) checkEviction(n *node, id spec.BlockID, e traces.Event) {
	b, from := n.held[id], e.From
	if b != nil && w.universe.Block(id) == nil {
		return
	}
	if b != nil && w.trace.Window > 0 && len(n.made)-b.since > heldWindows*w.trace.Window {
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

// checkAdmitted takes the added blocks in order. A shunned validator's must be in
// the past of an unshunned one's that is added too, or else be vouched for.
func (w *World) checkAdmitted(n *node, e traces.Event, out core.Output) {
	added := out.Added
	// Other limits apply to a shunned validator, so with a window it matters when in
	// the step it was convicted: by the input, or else as its block was added.
	shunIf := func(isDue func(spec.Proof) bool) {
		for _, proof := range out.Proofs {
			if w.trace.Window > 0 && isDue(proof) {
				n.shunned[proof.First.Creator] = true
			}
		}
	}
	shunIf(func(p spec.Proof) bool {
		return e.Kind == traces.Accuse && p.First.ID == e.BlockID || p.Second.ID == e.BlockID && p.First.Prev == p.Second.Prev
	})
	for at, b := range added {
		block := w.universe.Block(b.ID)
		switch {
		case b.Creator == n.self:
			w.noteBuiltOn(n, block)
			w.noteOwnBlock(n)
			continue
		case n.held[b.ID] == nil:
			w.violate(Admission, "", "%s adds block %s, which it was not holding", n.name, b.ID)
		case w.isFree(n.held[b.ID]):
		case !n.shunned[b.Creator]:
			w.checkWithinLimits(n, n.held[b.ID])
		default:
			w.checkSponsored(n, e, block, at == 0, added[at+1:])
		}
		if n.flow.waiting[b.Creator] == b.ID {
			n.flow.waiting[b.Creator] = ""
		}
		w.Stats.countIf(n.shunned[b.Creator], VouchedBlocks)
		shunIf(func(p spec.Proof) bool { return p.Second.ID == b.ID })
		w.noteBuiltOn(n, block)
	}
}

// checkSponsored charges the allowance that the block came in on. A peer's word
// counts for the first block of a step, while a block of that peer's waits.
func (w *World) checkSponsored(n *node, e traces.Event, b *model.Block, isFirst bool, later []*spec.Block) {
	hasWord := e.Kind == traces.Backfill && e.BlockID == b.ID && !n.shunned[e.From]
	if hasWord && (w.trace.Window == 0 || isFirst && n.flow.waiting[e.From] != "") && w.spendWord(n, e.From) {
		return
	}
	for _, sponsor := range later {
		if !n.shunned[sponsor.Creator] && w.universe.Block(sponsor.ID).Past().Has(b) {
			w.spendProof(n, sponsor, b)
			return
		}
	}
	if e.Kind == traces.Backfill && !n.shunned[e.From] && w.trace.Window > 0 {
		w.violate(BoundedCost, "", "%s adds block %s by the shunned %s on the word of %s, who has no allowance for it",
			n.name, b.ID, w.name(b.Creator), w.name(e.From))
	}
	w.violate(Admission, "", "%s adds block %s by the shunned %s, and nobody vouches for it", n.name, b.ID, w.name(b.Creator))
}

// checkNothingNeedlesslyHeld looks at each unshunned validator's held block that
// lacks only held blocks of the shunned.
func (w *World) checkNothingNeedlesslyHeld(n *node) {
	var stuck []spec.BlockID
	for id, held := range n.held {
		b := w.universe.Block(id)
		if b == nil || n.shunned[b.Creator] || b.Prev != "" && !n.model.DAG().Has(w.universe.Block(b.Prev)) {
			continue
		}
		if sponsored, complete := w.heldAncestors(n, b); complete && !w.mayThrottle(n, held, sponsored) {
			stuck = append(stuck, id)
		}
	}
	if len(stuck) > 0 {
		w.violate(Admission, "", "%s holds block %s back for no reason, among %v", n.name, slices.Min(stuck), slices.Sorted(maps.Keys(n.held)))
	}
}

// heldAncestors counts the ancestors that the DAG lacks, and reports whether all
// are held and by shunned validators.
func (w *World) heldAncestors(n *node, b *model.Block) (count int, complete bool) {
	dag := n.model.DAG()
	for _, id := range b.Parents {
		if parent := w.universe.Block(id); !dag.Has(parent) && (n.held[id] == nil || !n.shunned[parent.Creator]) {
			return 0, false
		}
	}
	for ancestor := range w.universe.Blocks(b.View()) {
		if dag.Has(ancestor) {
			continue
		}
		if n.held[ancestor.ID] == nil || !n.shunned[ancestor.Creator] {
			return 0, false
		}
		count++
	}
	return count, true
}

// admitAsRecorded gives a validator the shunned blocks that it had built on when
// the trace was recorded. Admission is a policy, and earlier builds took more.
func (w *World) admitAsRecorded(n *node, recorded *spec.Block) {
	for _, id := range recorded.Parents {
		parent := w.universe.Block(id)
		if parent == nil || n.model.DAG().Has(parent) {
			continue
		}
		for b := range w.universe.Blocks(parent.Past()) {
			if n.model.DAG().Has(b) {
				continue
			}
			if !n.delivered[b.ID] || w.trace.Window > 0 {
				return
			}
			w.force(n, b.Block)
		}
	}
}

// force has a core add a block, whatever its policy, and checks all but admission and cost.
func (w *World) force(n *node, b *spec.Block) {
	out, err := n.core.Replay(b)
	w.mustAccept(n, "a block that it had admitted before", err)
	w.checkSafety(n, out)
	w.checkRecords(n, out)
	w.compare(n, out)
	for _, added := range out.Added {
		delete(n.held, added.ID)
	}
	for _, proof := range out.Proofs {
		n.shunned[proof.First.Creator] = true
	}
	w.passOn(n, traces.Event{}, out)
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
		if other.Prev == b.Prev || w.features.Decides && w.carryUndecidedRivals(n, b.ID, other.ID) {
			w.violate(Admission, "", "%s has blocks %s and %s, and does not shun %s", n.name, other.ID, b.ID, w.name(b.Creator))
		}
	}
}

func (w *World) carryUndecidedRivals(n *node, first, second spec.BlockID) bool {
	a, b := w.universe.Block(first).WithoutVoid(), w.universe.Block(second).WithoutVoid()
	return !n.hasEnded && slices.ContainsFunc(a.Txs, func(tx spec.Transaction) bool {
		_, decided := n.decided[tx.Index]
		return !decided && slices.ContainsFunc(b.Txs, func(rival spec.Transaction) bool { return rival.Index == tx.Index && rival.ID != tx.ID })
	})
}
