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
	// since is when the bound began to run, and round the highest by then.
	since, round int
	deadline     int
	// owed is set once a correct validator must come to decide the index.
	owed, finished bool
	// phases is how many of its side consensus a correct validator has reached.
	phases int
}

type clocks struct {
	seen   []*watch
	timing *traces.Timing // nil until the network heals
	healed int
	// anyEarly is set once a correct validator has made an early block.
	anyEarly bool
	// spreading are the records that some correct validator lacks, oldest first.
	spreading []record
}

func (w *World) now() int { return w.trace.Events[len(w.trace.Events)-1].At }

func (w *World) correct() []*node {
	return slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool { return n == nil })
}

func (c *clocks) find(i spec.Index) *watch {
	if at := slices.IndexFunc(c.seen, func(other *watch) bool { return other.index == i }); at >= 0 {
		return c.seen[at]
	}
	return nil
}

func (c *clocks) noteSeen(w *World, i spec.Index) {
	if c.find(i) != nil {
		return
	}
	seen := &watch{index: i, made: make([]int, len(w.nodes)), since: w.now(), deadline: w.now(), owed: w.features.FastPath}
	for _, n := range w.correct() {
		seen.made[n.self] = len(n.made)
	}
	c.seen = append(c.seen, seen)
}

// forgetLostIndexes releases the correct validators from deciding an index
// that one of them saw, told nobody of, and lost in a crash.
func (w *World) forgetLostIndexes() {
	w.clocks.seen = slices.DeleteFunc(w.clocks.seen, func(watch *watch) bool {
		return !slices.ContainsFunc(w.correct(), func(n *node) bool { return len(w.universe.Alts(n.model.DAG(), watch.index)) > 0 })
	})
	for _, watch := range w.clocks.seen {
		watch.owed = slices.ContainsFunc(w.correct(), func(n *node) bool { return w.universe.Owed(n.model.DAG(), watch.index) })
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

func (w *World) heal(at int, timing traces.Timing) {
	if w.clocks.timing != nil || !w.Tolerable() {
		w.giveUp("liveness is promised only after one healing, and with faulty validators weighing at most f")
	}
	for _, n := range w.correct() {
		if !n.hasJoined {
			w.giveUp("epoch %d heals before %s has joined it", w.epoch, n.name)
		}
	}
	w.clocks.timing, w.clocks.healed = &timing, at
	for _, watch := range w.clocks.seen {
		watch.since, watch.deadline = at, at
		for _, n := range w.correct() {
			if last := n.model.Last(); last != nil {
				watch.round = slices.Max(append(w.universe.InRound(last, watch.index), watch.round))
				watch.round = max(watch.round, w.universe.SideProgress(last, watch.index).Step/model.RoundsPerPhase)
			}
		}
	}
}

// undecidedAt is a correct validator that has not decided an index that is owed, or nil.
func (w *World) undecidedAt(watch *watch) *node {
	if !watch.owed {
		return nil
	}
	if !watch.finished {
		for _, n := range w.correct() {
			if _, decided := n.decided[watch.index]; !decided && !n.hasEnded {
				return n
			}
		}
	}
	watch.finished = true
	return nil
}

func (w *World) checkLiveness(now int) {
	if w.clocks.timing == nil {
		return
	}
	w.checkRecordsSpread(now)
	w.checkCutIsOffered(now)
	for _, watch := range w.clocks.seen {
		if watch.finished || now <= watch.deadline {
			continue
		}
		n := w.undecidedAt(watch)
		if n == nil || w.waitsForCut(watch.index) {
			continue
		}
		// Worked out afresh, because the bound grows with the indexes in play.
		bound := w.bound(watch)
		if watch.deadline = watch.since + bound; now > watch.deadline {
			w.violate(Liveness, watch.index, "%s has not decided %s after %d of its block intervals on a healed network, which is the bound",
				n.name, watch.index, bound/w.clocks.timing.Periods[n.self])
		}
	}
}

func (w *World) bound(watch *watch) int {
	b := boundInputs{
		committee: w.committee, faulty: w.faulty, timing: *w.clocks.timing, round: watch.round,
		indexes: len(w.clocks.seen), alternatives: len(w.universe.Alts(w.universe.All(), watch.index)),
	}
	if w.clocks.anyEarly {
		b.slack = 1
	}
	return b.bound()
}

// Settled reports whether every correct validator has decided and recorded all
// that any of them must, and owes its clients nothing that it can still give.
func (w *World) Settled() bool {
	return len(w.clocks.spreading) == 0 && w.yetToEnd() == nil &&
		!slices.ContainsFunc(w.clocks.seen, func(watch *watch) bool { return w.undecidedAt(watch) != nil }) &&
		!slices.ContainsFunc(w.correct(), func(n *node) bool {
			return len(n.reads)+len(n.model.Queue())+len(n.model.Requests())+n.flow.lateOutcomes > 0
		})
}

func (w *World) checkFastPath(i spec.Index) {
	if !w.features.FastPath {
		w.giveUp("protocol %s has no fast path to test", w.committee.Protocol)
	}
	watch := w.clocks.find(i)
	if watch == nil {
		w.violate(FastPath, i, "after three layers in step, no block carries %s", i)
	}
	for _, n := range w.correct() {
		decision, decided := n.decided[i]
		if layers := len(n.made) - watch.made[n.self]; layers > 3 {
			w.giveUp("the trace claims three layers in step, but %s made %d blocks", n.name, layers)
		}
		if !decided || decision.Round != spec.FastRound {
			w.violate(FastPath, i, "after three layers in step, %s has not decided the uncontested %s in round -1", n.name, i)
		}
	}
	w.Stats.Counts[FastPathProbes]++
}

// checkConclusive keeps a run that stops short of its promises from passing.
func (w *World) checkConclusive() {
	if w.clocks.timing == nil {
		return
	}
	for _, watch := range w.clocks.seen {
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
	if len(w.clocks.spreading) > 0 {
		w.giveUp("the run ends within the liveness bound, before all have recorded %s", w.clocks.spreading[0].tx)
	}
	w.Stats.countIf(w.epoch == len(w.epochs)-1, HealedRuns)
}
