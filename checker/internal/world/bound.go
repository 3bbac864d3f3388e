package world

import (
	"slices"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// boundInputs determine how long a decision may take on a healed network.
// docs/check.md derives the formulas.
type boundInputs struct {
	committee spec.Committee
	faulty    []int
	timing    traces.Timing
	// round is the highest round, or phase of a side consensus, that a correct validator had reached at healing.
	round int
	// indexes counts those in play, and alternatives the rivals for this one.
	indexes, alternatives int
	// slack is 1 if there are early blocks. A clock that starts in one may get its first count at once.
	slack int
}

// pace is the timing in the terms of the formulas.
type pace struct {
	// spread is how long a block takes to reach every DAG: it is sent, its
	// ancestors are asked for, and they are sent.
	spread int
	// turn is the most blocks that a validator may make before an index gets its turn for a ballot.
	turn int
	// fastest is the shortest period of a correct validator, and slowest is turn times the longest.
	fastest, slowest int
}

func (b boundInputs) pace() pace {
	var periods []int
	for v, period := range b.timing.Periods {
		if !slices.Contains(b.faulty, v) {
			periods = append(periods, period)
		}
	}
	turn := (b.indexes-1)/b.committee.MaxBallots + 1
	return pace{3 * b.timing.Delay, turn, slices.Min(periods), turn * slices.Max(periods)}
}

func (b boundInputs) bound() int {
	p := b.pace()
	if model.FeaturesOf(b.committee.Protocol).SideConsensus {
		return b.sideBound(p)
	}
	first, last := 0, b.lastPaperRound(p)
	if b.committee.Schedule == spec.Live {
		last = b.lastLiveRound(p)
		if b.round > 2 {
			// Nobody got there until FTM had entered the round before.
			first = b.round - 1
		}
	}
	// Five steps lie outside the rounds: catching up, attesting, observing, hearing of a late rival, and
	// hearing of the decision.
	total := 5 * (p.spread + p.slowest)
	for round := first; round <= last; round++ {
		total += model.RoundLength(b.committee.Schedule, round) * p.slowest
		if b.committee.Schedule == spec.Live {
			total += p.spread + p.slowest
		}
	}
	return total
}

// lastLiveRound is the tie-break round that must decide: the first with a correct coordinator that is
// long enough, after those that the queue of indexes may spoil.
func (b boundInputs) lastLiveRound(p pace) int {
	spoilable := 0
	if p.turn > 1 {
		// Each index that joins or leaves the queue changes the speed of the
		// clocks, and not for all validators at once.
		spoilable = 2 * b.indexes
	}
	for round := max(b.round+1, 2); ; round++ {
		coordinator := model.Coordinator(b.committee, round)
		period, unit := b.timing.Periods[coordinator], round-1
		wait := 2 * unit * period
		proposed := p.spread + p.turn*period + wait
		seesEveryLock := wait-b.slack*period >= 2*p.spread+p.slowest
		heardInTime := proposed+p.spread <= (4*unit-b.slack)*p.fastest
		observedInTime := proposed+2*(p.spread+p.slowest) < (6*unit-b.slack)*p.fastest
		if !slices.Contains(b.faulty, coordinator) && seesEveryLock && heardInTime && observedInTime {
			if spoilable == 0 {
				return round
			}
			spoilable--
		}
	}
}

// lastPaperRound is the round by which the paper's liveness proof promises a
// decision, at equal periods, allowing for one validator's head start (E3).
func (b boundInputs) lastPaperRound(p pace) int {
	hop := (p.spread+p.fastest-1)/p.fastest + 1
	headStart := (b.round+1)*(b.round+4)/2 + hop + b.slack
	if p.turn > 1 {
		headStart += b.indexes
	}
	correct := len(b.committee.Validators) - len(b.faulty)
	return headStart + 2*hop + min(b.alternatives, correct*(1+len(b.faulty)))
}
