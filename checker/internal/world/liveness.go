package world

import (
	"slices"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// watch follows an index from when a correct validator first has it.
type watch struct {
	index spec.Index
	// made is how many blocks each validator had made by then.
	made []int
	// since is when the liveness bound began to run, and round is the highest one at healing.
	since, round int
	// deadline is the end of the bound, as it was last worked out.
	deadline int
	// owed is set once a correct validator must come to decide the index, and finished once all have.
	owed, finished bool
	// phases is how many phases of the index's side consensus a correct validator has reached.
	phases int
}

// progress is what the liveness checks remember of an epoch.
type progress struct {
	// watches has a watch for each index that a correct validator has.
	watches  []*watch
	timing   *traces.Timing // nil until the network heals
	healedAt int
	// anyEarly is set once a correct validator has made an early block.
	anyEarly bool
	// spreading are the records that some correct validator lacks, oldest first.
	spreading []spreadingRecord
}

func (w *World) now() int { return w.trace.Events[len(w.trace.Events)-1].At }

func (w *World) correct() []*node {
	return slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool { return n == nil })
}

func (p *progress) watchOf(i spec.Index) *watch {
	if at := slices.IndexFunc(p.watches, func(other *watch) bool { return other.index == i }); at >= 0 {
		return p.watches[at]
	}
	return nil
}

// noteSeen starts to watch an index, unless it is watched already.
func (w *World) noteSeen(i spec.Index) {
	if w.progress.watchOf(i) != nil {
		return
	}
	now := w.now()
	seen := &watch{index: i, made: make([]int, len(w.nodes)), since: now, deadline: now, owed: w.features.FastPath}
	for _, n := range w.correct() {
		seen.made[n.self] = len(n.made)
	}
	w.progress.watches = append(w.progress.watches, seen)
}

// forgetLostIndexes releases the correct validators from deciding an index
// that one of them saw, told nobody of, and lost in a crash.
func (w *World) forgetLostIndexes() {
	w.progress.watches = slices.DeleteFunc(w.progress.watches, func(watch *watch) bool {
		has := func(n *node) bool { return len(w.universe.Alts(n.model.DAG(), watch.index)) > 0 }
		return !slices.ContainsFunc(w.correct(), has)
	})
	for _, watch := range w.progress.watches {
		owes := func(n *node) bool { return w.universe.Owed(n.model.DAG(), watch.index) }
		watch.owed = slices.ContainsFunc(w.correct(), owes)
	}
}

// Tolerable reports whether the faulty validators weigh at most f in each epoch. If not, the
// protocol promises nothing, and no run can pass.
func (w *World) Tolerable() bool {
	return !slices.ContainsFunc(w.epochs, func(epoch *World) bool {
		var faulty model.Validators
		for _, v := range epoch.faulty {
			faulty[v] = true
		}
		return model.Weight(epoch.committee, faulty) > epoch.committee.F
	})
}

// heal starts the liveness bound of every index that is watched.
func (w *World) heal(at int, timing traces.Timing) {
	if w.progress.timing != nil || !w.Tolerable() {
		w.giveUp("liveness is promised only after one healing, and with faulty validators weighing at most f")
	}
	for _, n := range w.correct() {
		if !n.hasJoined {
			w.giveUp("epoch %d heals before %s has joined it", w.epoch, n.name)
		}
	}
	w.progress.timing, w.progress.healedAt = &timing, at
	for _, watch := range w.progress.watches {
		watch.since, watch.deadline = at, at
		for _, n := range w.correct() {
			if last := n.model.Last(); last != nil {
				watch.round = slices.Max(append(w.universe.InRound(last, watch.index), watch.round))
				watch.round = max(watch.round, w.universe.SideProgress(last, watch.index).Step/model.RoundsPerPhase)
			}
		}
	}
}

// undecidedAt returns a correct validator that has not decided an index that is owed, or nil. Once none
// is left, the watch is finished for good.
func (w *World) undecidedAt(watch *watch) *node {
	if !watch.owed {
		return nil
	}
	if !watch.finished {
		for _, n := range w.correct() {
			if !n.hasDecided(watch.index) && !n.hasEnded {
				return n
			}
		}
	}
	watch.finished = true
	return nil
}

func (w *World) checkLiveness(now int) {
	if w.progress.timing == nil {
		return
	}
	w.checkRecordsSpread(now)
	w.checkCutIsOffered(now)
	for _, watch := range w.progress.watches {
		if watch.finished || now <= watch.deadline {
			continue
		}
		n := w.undecidedAt(watch)
		if n == nil || w.waitsForCut(watch.index) {
			continue
		}
		// Worked out afresh, because the bound grows with the indexes in play.
		bound := w.bound(watch)
		watch.deadline = watch.since + bound
		if now > watch.deadline {
			w.violate(Liveness, watch.index,
				"%s has not decided %s after %d of its block intervals on a healed network, which is the bound",
				n.name, watch.index, bound/w.progress.timing.Periods[n.self])
		}
	}
}

func (w *World) bound(watch *watch) int {
	b := boundInputs{
		committee: w.committee, faulty: w.faulty, timing: *w.progress.timing, round: watch.round,
		indexes: len(w.progress.watches), alternatives: len(w.universe.Alts(w.universe.All(), watch.index)),
	}
	if w.progress.anyEarly {
		b.slack = 1
	}
	return b.bound()
}

// singleIndexPace is the pace of the healed network for something that never waits for its turn.
func (w *World) singleIndexPace() pace {
	return boundInputs{committee: w.committee, faulty: w.faulty, timing: *w.progress.timing, indexes: 1}.pace()
}

// Settled reports whether every correct validator has decided and recorded all
// that any of them must, and owes its clients nothing that it can still give.
func (w *World) Settled() bool {
	isUndecided := func(watch *watch) bool { return w.undecidedAt(watch) != nil }
	owesClients := func(n *node) bool {
		return len(n.reads)+len(n.model.Queue())+len(n.model.Requests())+n.flow.lateOutcomes > 0
	}
	return len(w.progress.spreading) == 0 && w.yetToEnd() == nil &&
		!slices.ContainsFunc(w.progress.watches, isUndecided) && !slices.ContainsFunc(w.correct(), owesClients)
}

// checkFastPath demands that three layers in step have decided an uncontested index everywhere.
func (w *World) checkFastPath(i spec.Index) {
	if !w.features.FastPath {
		w.giveUp("protocol %s has no fast path to test", w.committee.Protocol)
	}
	watch := w.progress.watchOf(i)
	if watch == nil {
		w.violate(FastPath, i, "after three layers in step, no block carries %s", i)
	}
	for _, n := range w.correct() {
		decision, decided := n.decided[i]
		if layers := len(n.made) - watch.made[n.self]; layers > 3 {
			w.giveUp("the trace claims three layers in step, but %s made %d blocks", n.name, layers)
		}
		if !decided || decision.Round != spec.FastRound {
			w.violate(FastPath, i, "after three layers in step, %s has not decided the uncontested %s in round -1",
				n.name, i)
		}
	}
	w.Stats.Counts[FastPathProbes]++
}

// checkConclusive keeps a run that stops short of its promises from passing.
func (w *World) checkConclusive() {
	if w.progress.timing == nil {
		return
	}
	for _, watch := range w.progress.watches {
		if n := w.undecidedAt(watch); n != nil {
			w.giveUp("the run ends within the liveness bound, while %s has not decided %s", n.name, watch.index)
		}
	}
	w.checkAllHaveLeft()
	for _, n := range w.correct() {
		if n.flow.lateOutcomes > 0 && !n.hasLeft {
			w.giveUp("the run ends while %s has yet to work out %d outcomes", n.name, n.flow.lateOutcomes)
		}
		// Here a read may wait for an index that nobody owes a decision.
		if w.features.Records && len(n.reads) > 0 {
			w.giveUp("the run ends while %s's read of %s waits", n.name, n.reads[0].index)
		}
	}
	if len(w.progress.spreading) > 0 {
		w.giveUp("the run ends within the liveness bound, before all have recorded %s", w.progress.spreading[0].tx)
	}
	w.Stats.countIf(w.epoch == len(w.epochs)-1, HealedRuns)
}
