package world

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
)

// request passes on a client's request for a decision, which the core may refuse if it has too many conflicts.
func (w *World) request(n *node, i spec.Index) {
	err := n.core.Request(i)
	if errors.Is(err, core.ErrBusy) && w.ownBacklog(n).conflicts >= w.conflictLimit() {
		return
	}
	w.mustAccept(n, "a request", err)
	n.model.Request(i)
}

// noteOwed starts the liveness bound of each index that n has come to owe a decision.
func (w *World) noteOwed(n *node) {
	for _, watch := range w.progress.watches {
		if !watch.owed && w.universe.Owed(n.model.DAG(), watch.index) {
			watch.owed, watch.since, watch.deadline = true, w.now(), w.now()
		}
	}
}

// noteSide counts what happens to the side consensuses in a validator's new block.
func (w *World) noteSide(n *node) {
	u, b := w.universe, n.model.Last()
	for _, m := range b.Messages {
		before, after := u.SideProgress(u.Block(b.Prev), m.Index), u.SideProgress(b, m.Index)
		_, inRound := model.Step(m)
		w.Stats.countIf(m.Kind == spec.Request, Requests)
		w.Stats.countIf(m.Kind == spec.Acknowledge && m.Tx == "", LeaderlessRounds)
		if !inRound {
			continue
		}
		w.Stats.countIf(!before.Started && after.Lock.Tx != "" && after.Lock.Phase == spec.FastRound, JoinedLocked)
		w.Stats.countIf(before.Lock.Tx != "" && after.Lock.Tx != before.Lock.Tx, LocksReleased)
		w.Stats.countIf(after.Step > before.Step+1, RoundsSkipped)
		watch := w.progress.watchOf(m.Index)
		w.Stats.countIf(watch.phases == 0, SideRuns)
		w.Stats.countIf(watch.phases <= 1 && m.Phase > 0, SideRunsPastPhase0)
		watch.phases = max(watch.phases, m.Phase+1)
	}
}

// checkLeaders checks the promise of the side consensus (DLS, after Dwork, Lynch and Stockmeyer), which
// is stronger than agreement of the DAG: what one correct leader decides is the only possible result.
func (w *World) checkLeaders(i spec.Index, decisions []model.Vote) {
	heard := w.universe.Heard(w.universe.All(), i)
	proposed := map[int]spec.TxID{}
	var result spec.TxID
	if len(decisions) > 0 {
		result = decisions[0].Tx
		w.Stats.countIf(len(heard) > 0 && decisions[0].Round == spec.FastRound, SideRunsOvertaken)
	}
	for _, m := range heard {
		switch {
		case m.Kind == spec.Propose && m.Tx != "":
			w.Stats.countIf(proposed[m.Phase] != "" && proposed[m.Phase] != m.Tx, SplitProposals)
			proposed[m.Phase] = m.Tx
		case m.Kind != spec.Decide:
		case w.nodes[m.Sender] == nil:
			w.Stats.countIf(len(decisions) > 0 && m.Tx != result, OverruledLeaders)
		case result == "":
			result = m.Tx
		case m.Tx != result:
			w.violate(Agreement, i, "the correct leader %s decides %s for %s in phase %d, and the result is %s",
				w.name(m.Sender), m.Tx, i, m.Phase, result)
		}
	}
}

// noteRefusedEvidence counts the messages of a faulty validator's block whose evidence does not hold.
func (w *World) noteRefusedEvidence(b *model.Block) {
	for _, m := range b.Messages {
		isOfKind := func(sent model.Sent) bool { return sent.Kind == m.Kind }
		counts := slices.ContainsFunc(w.universe.Counted(b, m.Index), isOfKind)
		w.Stats.countIf(!counts && len(m.Evidence) > 0, RefusedEvidence)
	}
}

// describePhases has a line for each phase in which something was proposed.
func (w *World) describePhases(i spec.Index) []string {
	heard := w.universe.Heard(w.universe.All(), i)
	senders := func(kind spec.MessageKind, proposal model.Sent) string {
		var set model.Validators
		for _, m := range heard {
			set[m.Sender] = set[m.Sender] || m.Kind == kind && m.Phase == proposal.Phase && m.Tx == proposal.Tx
		}
		return w.names(set)
	}
	parts := map[int][]string{}
	for _, m := range heard {
		if m.Kind == spec.Propose && m.Tx != "" {
			parts[m.Phase] = append(parts[m.Phase], fmt.Sprintf("%s proposed by %s, acknowledged by %s, decided by %s",
				m.Tx, w.name(m.Sender), senders(spec.Acknowledge, m), senders(spec.Decide, m)))
		}
	}
	var lines []string
	for _, phase := range slices.Sorted(maps.Keys(parts)) {
		distinct := slices.Compact(slices.Sorted(slices.Values(parts[phase])))
		lines = append(lines, fmt.Sprintf("  phase %2d: %s", phase, strings.Join(distinct, "; ")))
	}
	if len(lines) == 0 {
		return []string{fmt.Sprintf("No leader of the side consensus on %s has proposed.", i)}
	}
	return append([]string{fmt.Sprintf("The side consensus on %s:", i)}, abridged(lines, "phases")...)
}

// sideBound is how long the side consensus may take. docs/protocols.md derives it.
func (b boundInputs) sideBound(p pace) int {
	total := 5 * (p.spread + p.slowest)
	var deciders model.Validators
	inStep := false
	// Nobody reached a phase until FTM had reached the one before.
	for phase := max(b.round-1, 0); model.Weight(b.committee, deciders) <= b.committee.F; phase++ {
		total += model.RoundsPerPhase * (2*p.spread + (model.StepLength(phase)+1)*p.slowest)
		if leader := model.Leader(b.committee, phase); inStep && !slices.Contains(b.faulty, leader) {
			deciders[leader] = true
		}
		// This phase's release reaches all, so the next starts with one value locked at most.
		inStep = phase > b.round && (model.StepLength(phase)-1)*p.fastest > 2*p.spread+p.slowest
	}
	return total
}
