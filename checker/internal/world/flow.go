package world

import (
	"cmp"
	"errors"
	"slices"

	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
)

// This file works out the flow control of spec/protocol.md from the model's sets
// of blocks. To admit more than it allows violates bounded-cost, and to hold back
// more violates admission.

const (
	defaultHeldBlocks, defaultBacklog = 1024, 1 << 16
	// A block is held for heldWindows windows of own blocks, and waits for its
	// creator's backlog for backlogWindows.
	heldWindows, backlogWindows = 4, 2
	// overdraft multiplies a sponsor's proven allowance, for a block that another unshunned peer has sent too.
	overdraft = 3
)

// flow is the world's own account of a validator's flow control.
type flow struct {
	// builtOn has, for each validator, the union of the pasts of its blocks in the DAG.
	builtOn []model.DAG
	// waiting has, for each peer, the latest block of its own that it sent and that is still held.
	waiting map[int]spec.BlockID
	// word and proven are upper bounds on what is left of each sponsor's two allowances: for blocks that
	// are taken on its word, and for those that its own block is proven to descend from.
	word, proven []int
	// lateOutcomes counts the outcomes that the model has and the core has yet to report.
	lateOutcomes int
}

func (w *World) heldLimit() int     { return cmp.Or(w.trace.HeldBlocks, defaultHeldBlocks) }
func (w *World) backlogLimit() int  { return cmp.Or(w.trace.Backlog, defaultBacklog) }
func (w *World) conflictLimit() int { return max(w.backlogLimit()/4, 1) }

func (w *World) restartFlow(n *node) {
	size := len(w.nodes)
	n.flow.builtOn, n.flow.word, n.flow.proven = make([]model.DAG, size), make([]int, size), make([]int, size)
	n.flow.waiting = map[int]spec.BlockID{}
	w.fillAllowances(n)
	for b := range w.universe.Blocks(n.model.DAG()) {
		w.noteBuiltOn(n, b)
	}
}

// sponsoredAtOnce is the most blocks of the shunned that one block may bring in with it.
func (w *World) sponsoredAtOnce() int {
	return min(max(8, len(w.nodes))*w.trace.Window, w.heldLimit()/2)
}

func (w *World) provenLimit() int { return 2 * w.sponsoredAtOnce() }

func (w *World) fillAllowances(n *node) {
	for v := range w.nodes {
		n.flow.word[v], n.flow.proven[v] = w.trace.Window, w.provenLimit()
	}
}

func earn(allowances []int, limit int) {
	for v := range allowances {
		allowances[v] = min(allowances[v]+1, limit)
	}
}

func (w *World) noteBuiltOn(n *node, b *model.Block) {
	if w.trace.Window > 0 {
		n.flow.builtOn[b.Creator] = n.flow.builtOn[b.Creator].Union(b.Past())
	}
	if !n.shunned[b.Creator] {
		earn(n.flow.proven, w.provenLimit())
	}
}

func (w *World) noteOwnBlock(n *node) {
	earn(n.flow.word, w.trace.Window)
	if w.isStalled(n) {
		w.fillAllowances(n)
	}
}

// lacksAnswer reports whether the last count blocks of the chain that ends in b are all unanswered,
// where an answer takes validators of the given weight building on a block.
func (w *World) lacksAnswer(n *node, b *model.Block, count int, weight int64) bool {
	for ; b != nil && count > 1; count-- {
		b = w.universe.Block(b.Prev)
	}
	var builders model.Validators
	for v, past := range n.flow.builtOn {
		builders[v] = past.Has(b)
	}
	return b != nil && model.Weight(w.committee, builders) < weight
}

// Unheard reports whether a quorum has yet to build on this many of a correct validator's latest
// blocks. It works only in a trace with a window.
func (w *World) Unheard(v, blocks int) bool {
	return w.lacksAnswer(w.nodes[v], w.nodes[v].model.Last(), blocks, model.FTM(w.committee))
}

func (w *World) isStalled(n *node) bool {
	return w.trace.Window > 0 && w.Unheard(n.self, w.trace.Window)
}

// isFree reports whether a held block is exempt from flow control, because peers weighing more than f
// have sent it.
func (w *World) isFree(b *heldBlock) bool {
	var senders model.Validators
	for _, s := range b.senders {
		senders[s.peer] = true
	}
	return w.trace.Window > 0 && model.Weight(w.committee, senders) > w.committee.F
}

func (w *World) windowIsFull(n *node, next *spec.Block) bool {
	return w.lacksAnswer(n, w.universe.Block(next.Prev), w.trace.Window, w.committee.F+1)
}

func (w *World) checkWithinLimits(n *node, b *heldBlock) {
	if w.trace.Window == 0 {
		return
	}
	if w.windowIsFull(n, b.Block) && !w.isStalled(n) {
		w.violate(BoundedCost, "", "%s adds block %s, although the %d before it are unanswered",
			n.name, b.ID, w.trace.Window)
	}
	if w.addsWork(b.Block) && w.features.FastPath && len(n.made)-b.since < backlogWindows*w.trace.Window {
		// The model has made this step's decisions already, so this count is at most the core's.
		if open := w.backlogOf(n, b.Creator, w.universe.Block(b.ID).View()).undecided; open >= w.backlogLimit() {
			w.violate(BoundedCost, "", "%s adds block %s, although %s carries %d undecided transactions",
				n.name, b.ID, w.name(b.Creator), open)
		}
	}
}

// excuseWait reports whether flow control lets a block wait although its past is at hand, and if so
// counts it as throttled. sponsored is how many blocks of the shunned it would bring in.
func (w *World) excuseWait(n *node, b *heldBlock, sponsored int) bool {
	if w.trace.Window == 0 {
		return false
	}
	open := w.backlogOf(n, b.Creator, n.model.DAG())
	bringsWork := w.addsWork(b.Block) || len(b.Messages) > 0
	backlogged := bringsWork && max(open.undecided, open.conflicts) >= w.backlogLimit()
	// Allowances count bytes too, so a faulty sponsor's may run out before its count of blocks does.
	faultySponsor := sponsored > 0 && w.nodes[b.Creator] == nil
	overdrawn := faultySponsor || sponsored > min(n.flow.proven[b.Creator], w.sponsoredAtOnce())
	may := w.windowIsFull(n, b.Block) || backlogged || overdrawn
	w.Stats.countIf(may && !b.throttled, Throttlings)
	b.throttled = b.throttled || may
	return may
}

// spendWord charges a peer for a block that is taken on its word, and reports whether it had the allowance.
func (w *World) spendWord(n *node, from int) bool {
	if w.trace.Window == 0 {
		return true
	}
	allowed := n.flow.word[from] > 0
	n.flow.word[from] = max(n.flow.word[from]-1, 0)
	return allowed
}

// spendProven charges the creator of sponsor for b, which is in that block's past.
func (w *World) spendProven(n *node, sponsor *spec.Block, b *model.Block) {
	held, floor := n.held[sponsor.ID], 0
	if w.trace.Window == 0 || w.isFree(held) {
		return
	}
	isThirdParty := func(s delivery) bool { return s.peer != sponsor.Creator && !n.shunned[s.peer] }
	if slices.ContainsFunc(held.senders, isThirdParty) {
		floor = -(overdraft - 1) * w.provenLimit()
	}
	n.flow.proven[sponsor.Creator]--
	if n.flow.proven[sponsor.Creator] < floor {
		w.violate(BoundedCost, "", "%s adds block %s by the shunned %s for its sponsor %s, whose allowance is spent",
			n.name, b.ID, w.name(b.Creator), w.name(sponsor.Creator))
	}
}

// backlog counts what a validator's blocks have left open: undecided indexes, transactions and requests
// that are in conflicts, and those whose index is decided but has no outcome yet.
type backlog struct{ undecided, conflicts, pending int }

// backlogOf counts what v's blocks within a DAG have left open at n.
func (w *World) backlogOf(n *node, v int, within model.DAG) (open backlog) {
	counted := map[spec.Index]bool{}
	for b := range w.universe.Blocks(within) {
		if b.Creator != v {
			continue
		}
		var indexes []spec.Index
		for _, tx := range b.WithoutVoid().Txs {
			indexes = append(indexes, tx.Index)
		}
		for _, m := range b.Messages {
			if m.Kind == spec.Request {
				indexes = append(indexes, m.Index)
			}
		}
		for _, i := range indexes {
			w.countOpen(n, i, !counted[i], &open)
			counted[i] = true
		}
	}
	return open
}

func (w *World) countOpen(n *node, i spec.Index, isFirst bool, open *backlog) {
	_, decided := n.decided[i]
	if decided && n.outcomes[i] == spec.Pending {
		open.pending++
	}
	if n.hasEnded {
		return
	}
	if !decided && isFirst && w.features.FastPath {
		open.undecided++
	}
	if !decided && w.features.Decides && w.universe.Disputed(n.model.DAG(), i) {
		open.conflicts++
	}
}

func (w *World) ownBacklog(n *node) backlog { return w.backlogOf(n, n.self, n.model.DAG()) }

// checkBackPressure judges a core's answer to a client, and reports whether it
// was a rightful refusal.
func (w *World) checkBackPressure(n *node, tx spec.Transaction, err error) (refused bool) {
	if w.trace.Backlog == 0 {
		return false
	}
	open := w.ownBacklog(n)
	tooManyConflicts := open.conflicts >= w.conflictLimit()
	tooManyUndecided := w.trace.Window > 0 && open.undecided+len(n.model.Queue()) >= w.backlogLimit()
	if err == nil && w.features.FastPath && (tooManyConflicts || tooManyUndecided) {
		w.violate(BoundedCost, tx.Index,
			"%s takes %s, although it carries %d undecided transactions, %d of them in conflicts",
			n.name, tx.ID, open.undecided, open.conflicts)
	}
	wouldWait := slices.ContainsFunc(tx.After, func(d spec.Dependency) bool {
		return cmp.Or(n.outcomes[d.Index], spec.Pending) == spec.Pending
	})
	tooManyPending := wouldWait && open.pending >= w.backlogLimit()
	refused = errors.Is(err, core.ErrBusy) && (tooManyConflicts || tooManyUndecided || tooManyPending)
	w.Stats.countIf(refused, Refusals)
	return refused
}
