package world

import (
	"maps"
	"slices"

	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// Admission is a policy and no rule of the protocol, so the model takes whichever blocks the core
// admits. This file checks the core's choices against the section Policies of spec/protocol.md, which
// defines held, free, shunned and sponsor.

// heldBlock was delivered, and has been neither added nor evicted.
type heldBlock struct {
	*spec.Block
	senders []delivery
	// since is how many blocks the validator had made when this one first came.
	since int
	// throttled is set once the block has been counted in the statistics as held back by a limit.
	throttled bool
}

// delivery is a peer that sent a held block, and how many blocks that peer had sent before it.
type delivery struct{ peer, earlier int }

func (b *heldBlock) sentBy(peer int) bool {
	return slices.ContainsFunc(b.senders, func(s delivery) bool { return s.peer == peer })
}

func (n *node) noteReceived(u *model.Universe, from int, b *spec.Block) {
	if n.model.DAG().Has(u.Block(b.ID)) {
		return
	}
	if n.held[b.ID] == nil {
		n.held[b.ID] = &heldBlock{Block: b, since: len(n.made)}
	}
	if held := n.held[b.ID]; !held.sentBy(from) {
		held.senders = append(held.senders, delivery{from, n.received[from]})
	}
	n.delivered[b.ID] = true
	n.received[from]++
}

// checkAdmission judges the blocks that a step added, evicted and left held, and brings n.held up to date.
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

// checkEviction allows a valid block to be evicted only if it is old, or if each peer that sent it may
// be past its bound.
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
			w.violate(Admission, "", "%s evicts block %s, although %s sent it and is within its bound",
				n.name, id, w.name(s.peer))
		}
	}
}

// checkHeldForkConvicts demands a proof before either block of a fork can be evicted.
func (w *World) checkHeldForkConvicts(n *node, b *spec.Block) {
	for _, other := range w.forged[b.Creator] {
		if n.shunned[b.Creator] || other.ID == b.ID || other.Prev != b.Prev {
			continue
		}
		if n.held[other.ID] != nil || n.model.DAG().Has(w.universe.Block(other.ID)) {
			w.violate(Admission, "", "%s has received blocks %s and %s, and does not shun %s",
				n.name, other.ID, b.ID, w.name(b.Creator))
		}
	}
}

// checkAdmitted checks, in order, that each added block was allowed in. An unshunned validator's block
// must be within the limits of flow control. A shunned validator's needs a sponsor. A free block needs
// neither.
func (w *World) checkAdmitted(n *node, e traces.Event, out core.Output) {
	added := out.Added
	// Other limits apply to a shunned validator. So with a window it matters when in the step it was
	// convicted: by the input itself, or only as its block was added.
	shunIf := func(isDue func(spec.Proof) bool) {
		for _, proof := range out.Proofs {
			if w.trace.Window > 0 && isDue(proof) {
				n.shunned[proof.First.Creator] = true
			}
		}
	}
	shunIf(func(p spec.Proof) bool {
		wasSent := e.Kind == traces.Accuse && p.First.ID == e.BlockID
		inputForks := p.Second.ID == e.BlockID && p.First.Prev == p.Second.Prev
		return wasSent || inputForks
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

// checkSponsored finds the sponsor of a shunned validator's block, and charges its allowance. The
// sponsor is the peer that backfilled the block, on its word, or else the creator of a later block of
// this step that descends from it. With a window, a peer's word counts only for the first block of a
// step, and only while a block of that peer's own is waiting.
func (w *World) checkSponsored(n *node, e traces.Event, b *model.Block, isFirst bool, later []*spec.Block) {
	hasWord := e.Kind == traces.Backfill && e.BlockID == b.ID && !n.shunned[e.From]
	wordCounts := w.trace.Window == 0 || isFirst && n.flow.waiting[e.From] != ""
	if hasWord && wordCounts && w.spendWord(n, e.From) {
		return
	}
	for _, sponsor := range later {
		if !n.shunned[sponsor.Creator] && w.universe.Block(sponsor.ID).Past().Has(b) {
			w.spendProven(n, sponsor, b)
			return
		}
	}
	if e.Kind == traces.Backfill && !n.shunned[e.From] && w.trace.Window > 0 {
		w.violate(BoundedCost, "", "%s adds block %s by the shunned %s on the word of %s, who has no allowance for it",
			n.name, b.ID, w.name(b.Creator), w.name(e.From))
	}
	w.violate(Admission, "", "%s adds block %s by the shunned %s, and nobody vouches for it",
		n.name, b.ID, w.name(b.Creator))
}

// checkNothingNeedlesslyHeld demands that an unshunned validator's block is held only for a reason.
// Either it has an ancestor that is missing and that it cannot sponsor, or flow control lets it wait.
func (w *World) checkNothingNeedlesslyHeld(n *node) {
	var stuck []spec.BlockID
	for id, held := range n.held {
		b := w.universe.Block(id)
		if b == nil || n.shunned[b.Creator] || b.Prev != "" && !n.model.DAG().Has(w.universe.Block(b.Prev)) {
			continue
		}
		if sponsored, complete := w.heldAncestors(n, b); complete && !w.excuseWait(n, held, sponsored) {
			stuck = append(stuck, id)
		}
	}
	if len(stuck) > 0 {
		w.violate(Admission, "", "%s holds block %s back for no reason, among %v",
			n.name, slices.Min(stuck), slices.Sorted(maps.Keys(n.held)))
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

// admitAsRecorded is for a replay. It gives a validator the held blocks that it had built on when the
// trace was recorded, since earlier builds admitted more blocks of the shunned than this one does.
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
			w.forceAdd(n, b.Block)
		}
	}
}

// forceAdd has a core add a block, whatever its policy, and checks all but admission and cost.
func (w *World) forceAdd(n *node, b *spec.Block) {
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
	w.handleOutput(n, traces.Event{}, out)
}

// checkConvicted demands that the creator of an added block is shunned, if that block and another in
// the DAG make a proof.
func (w *World) checkConvicted(n *node, b *spec.Block) {
	if n.shunned[b.Creator] {
		return
	}
	for _, other := range w.forged[b.Creator] {
		if other.ID == b.ID || !n.model.DAG().Has(w.universe.Block(other.ID)) {
			continue
		}
		if other.Prev == b.Prev || w.features.Decides && w.carryUndecidedRivals(n, b.ID, other.ID) {
			w.violate(Admission, "", "%s has blocks %s and %s, and does not shun %s",
				n.name, other.ID, b.ID, w.name(b.Creator))
		}
	}
}

func (w *World) carryUndecidedRivals(n *node, first, second spec.BlockID) bool {
	a, b := w.universe.Block(first).WithoutVoid(), w.universe.Block(second).WithoutVoid()
	return !n.hasEnded && slices.ContainsFunc(a.Txs, func(tx spec.Transaction) bool {
		isRival := func(other spec.Transaction) bool { return other.Index == tx.Index && other.ID != tx.ID }
		return !n.hasDecided(tx.Index) && slices.ContainsFunc(b.Txs, isRival)
	})
}
