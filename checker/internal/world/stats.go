package world

import "casanova/spec"

// Stats is what one or more runs exercised.
type Stats struct {
	// DecisionsByRound counts each index once, when it is first decided.
	DecisionsByRound map[int]int
	Counts           map[Counter]int
}

// NewStats returns empty statistics.
func NewStats() Stats { return Stats{map[int]int{}, map[Counter]int{}} }

// Add includes another run.
func (s Stats) Add(other Stats) {
	for round, count := range other.DecisionsByRound {
		s.DecisionsByRound[round] += count
	}
	for counter, count := range other.Counts {
		s.Counts[counter] += count
	}
}

func (s Stats) countIf(happened bool, counter Counter) {
	if happened {
		s.Counts[counter]++
	}
}

// noteLocksAndBallots counts the rare things that happen in a validator's new block.
func (w *World) noteLocksAndBallots(n *node) {
	b, contested := n.model.Last(), 0
	for _, watch := range w.progress.watches {
		i := watch.index
		if n.hasDecided(i) {
			continue
		}
		if w.universe.Disputed(b.View(), i) {
			contested++
		}
		for _, lock := range w.universe.Observes(b, i) {
			changed := n.locks[i] != "" && n.locks[i] != lock.Tx
			w.Stats.countIf(changed, LocksChanged)
			w.Stats.countIf(changed && lock.Round >= 2 && w.committee.Schedule == spec.Live, LateLocksChanged)
			n.locks[i] = lock.Tx
		}
	}
	w.Stats.countIf(b.Early, EarlyBlocks)
	w.Stats.countIf(b.Early && len(b.Ballots) > 0, EarlyBallots)
	w.Stats.countIf(contested > w.committee.MaxBallots, CappedBlocks)
}
