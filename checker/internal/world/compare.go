package world

import (
	"cmp"
	"slices"

	"casanova/checker/internal/application"
	"casanova/impl/core"
	"casanova/spec"
)

// compare takes the model through the blocks that the core added, one at a
// time, and demands the same decisions, outcomes, reads and pacing.
func (w *World) compare(n *node, out core.Output) {
	var decisions []spec.Decision
	reads := w.dueReads(n, nil)
	for at, b := range out.Added {
		if ticked := at == 0 && b.Creator == n.self && b.ID == n.nextID; !ticked {
			before := n.model.DAG()
			if added := n.model.ReceiveBlock(b); len(added) != 1 {
				w.violate(CoreEqualsModel, "",
					"%s's core adds block %s, which is invalid, lacks a parent or is there already",
					n.name, b.ID)
			}
			if b.Creator == n.self {
				w.takeBack(n, b, before)
			}
		}
		w.noteCarried(w.universe.Block(b.ID))
		decisions = w.settleByCut(n, w.noteDecisions(n, decisions))
		reads = w.dueReads(n, reads)
	}
	if len(out.Added) > 0 {
		w.noteOwed(n)
	}
	w.compareRecords(n, out)
	slices.SortFunc(decisions, byIndex)
	if got := slices.SortedFunc(slices.Values(out.Decisions), byIndex); !slices.Equal(decisions, got) {
		w.differ(n, slices.Concat(decisions, got)[0].Index, "the new decisions", decisions, got)
	}
	if got := slices.SortedFunc(slices.Values(out.Reads), byReadID); !slices.Equal(reads, got) {
		w.differ(n, "", "the reads that end", reads, got)
	}
	if len(decisions)+len(out.Resolved) > 0 || n.flow.lateOutcomes > 0 && len(out.Added) > 0 {
		w.compareOutcomes(n, out.Resolved)
	}
	if len(out.Added) > 0 {
		w.comparePacing(n)
	}
}

func byIndex(a, b spec.Decision) int    { return cmp.Compare(a.Index, b.Index) }
func byReadID(a, b core.ReadResult) int { return cmp.Compare(a.ID, b.ID) }

// noteDecisions adds to n.decided what the model has newly decided, and appends that to decisions.
func (w *World) noteDecisions(n *node, decisions []spec.Decision) []spec.Decision {
	for _, watch := range w.progress.watches {
		if n.hasDecided(watch.index) {
			continue
		}
		if decision, decided := w.universe.Decide(n.model.DAG(), watch.index); decided {
			n.decided[watch.index], decisions = decision, append(decisions, decision)
		}
	}
	return decisions
}

// compareOutcomes demands the outcomes that the model has newly worked out. A core with a slice may put
// some off, but must then want a block in which to work them out.
func (w *World) compareOutcomes(n *node, resolved []core.Resolution) {
	var due []core.Resolution
	late := 0
	for i, outcome := range w.universe.Outcomes(n.model.DAG(), application.Check) {
		isNew := outcome != spec.Pending && outcome != n.outcomes[i]
		isOfIndex := func(r core.Resolution) bool { return r.Index == i }
		if isNew && w.trace.Slice > 0 && !slices.ContainsFunc(resolved, isOfIndex) {
			isNew, outcome, late = false, spec.Pending, late+1
		}
		if isNew {
			due = append(due, core.Resolution{Index: i, Tx: n.decided[i].Tx, Outcome: outcome})
		}
		if outcome == spec.Pending && n.outcomes[i] == "" {
			w.Stats.Counts[PendingOutcomes]++
		}
		n.outcomes[i] = outcome
	}
	inOrder := func(a, b core.Resolution) int { return cmp.Compare(a.Index, b.Index) }
	slices.SortFunc(due, inOrder)
	if got := slices.SortedFunc(slices.Values(resolved), inOrder); !slices.Equal(due, got) {
		w.differ(n, "", "the new outcomes", due, got)
	}
	n.flow.lateOutcomes = late
	if late > 0 && !n.core.WantsBlock() {
		w.violate(CoreEqualsModel, "", "%s's core owes %d outcomes, and wants no block to work them out", n.name, late)
	}
}

type pacing struct{ Idle, Contested bool }

func (w *World) comparePacing(n *node) {
	var due pacing
	undecided := false
	for _, watch := range w.progress.watches {
		if !n.hasDecided(watch.index) && !due.Contested && w.mayServe(n, watch.index) {
			undecided = undecided || w.universe.Owed(n.model.DAG(), watch.index)
			due.Contested = undecided && w.universe.Disputed(n.model.DAG(), watch.index)
		}
	}
	due.Idle = !undecided && n.model.Idle()
	got := pacing{n.core.Idle(), n.core.Contested()}
	// A core that has taken back a lost block cannot tell what that block had announced. So it may make
	// one more block than the model would.
	due.Idle = due.Idle && (got.Idle || !n.tookBack)
	if got != due {
		w.differ(n, "", "pacing", due, got)
	}
}

// hasVoteNews reports whether an early block would carry a ballot, or be the validator's
// first to observe a quorum of a contested index.
func (w *World) hasVoteNews(n *node) bool {
	u, last, dag := w.universe, n.model.Last(), n.model.DAG()
	for _, i := range u.Indexes(dag) {
		if last == nil || !u.Contested(dag, i) || !w.mayServe(n, i) {
			continue
		}
		for _, quorum := range u.Quorums(dag, i) {
			inRound := quorum.Round >= 0 && slices.Contains(u.InRound(last, i), quorum.Round)
			if inRound && !u.Observers(dag, i, quorum)[n.self] {
				return true
			}
		}
	}
	return len(u.BallotsDue(n.self, last, dag, true)) > 0
}

func (w *World) checkWantsEarlyBlock(n *node) {
	if due, got := w.hasVoteNews(n), n.core.WantsEarlyBlock(); due != got && !n.lostClocks {
		w.differ(n, "", "whether an early block would move a conflict on", due, got)
	}
}

func sameTx(a, b spec.Transaction) bool {
	return a.ID == b.ID && a.Index == b.Index && slices.Equal(a.After, b.After)
}

// sameBlock is a fast equality; go-cmp is only for showing a difference.
func sameBlock(a, b *spec.Block) bool {
	return a.ID == b.ID && a.Creator == b.Creator && a.Prev == b.Prev && a.Early == b.Early &&
		slices.Equal(a.Parents, b.Parents) && slices.EqualFunc(a.Txs, b.Txs, sameTx) &&
		slices.Equal(a.Ballots, b.Ballots) && slices.EqualFunc(a.Messages, b.Messages, spec.Message.Equal)
}

// firstBallotIndex is an index on whose ballot or messages two blocks differ, if any.
func firstBallotIndex(a, b *spec.Block) spec.Index {
	for _, ballot := range slices.Concat(a.Ballots, b.Ballots) {
		if !slices.Contains(a.Ballots, ballot) || !slices.Contains(b.Ballots, ballot) {
			return ballot.Index
		}
	}
	for _, m := range slices.Concat(a.Messages, b.Messages) {
		if !slices.ContainsFunc(a.Messages, m.Equal) || !slices.ContainsFunc(b.Messages, m.Equal) {
			return m.Index
		}
	}
	return ""
}
