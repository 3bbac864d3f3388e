package sim

import (
	"slices"

	"casanova/spec"
	"casanova/traces"
)

// ForGuest picks a correct validator for another implementation, the guest, to run. It removes from the
// plan whatever needs a feature that the guest lacks. Weights cannot be removed, since the faulty were
// chosen by weight, so ok is false if the plan has weights and the guest lacks them.
func (p Plan) ForGuest(features []traces.Feature) (plan Plan, guest int, ok bool) {
	lacks := func(feature traces.Feature) bool { return !slices.Contains(features, feature) }
	var seats []int
	for v, role := range p.roles {
		if role == correct {
			seats = append(seats, v)
		}
	}
	guest = seats[p.seed%uint64(len(seats))]
	supported := func(actions []action) []action {
		return slices.DeleteFunc(slices.Clone(actions), func(a action) bool {
			return lacks(traces.FeatureReads) && a.kind == read && seats[a.validator%len(seats)] == guest
		})
	}
	p.afterwards, p.episodes = supported(p.afterwards), slices.Clone(p.episodes)
	for at := range p.episodes {
		e := &p.episodes[at]
		e.actions, e.crashed = supported(e.actions), slices.Clone(e.crashed)
		e.crashed[guest] = e.crashed[guest] && !lacks(traces.FeatureRestart)
	}
	if lacks(traces.FeatureEarly) {
		// Nobody makes any, since they would reach the guest.
		p.early = never
	}
	if lacks(traces.FeatureMaxBallots) {
		p.committee.MaxBallots = spec.DefaultMaxBallots
	}
	return p, guest, !lacks(traces.FeatureWeights) || p.committee.TotalWeight() == int64(len(p.roles))
}

// WithoutEarlyBlocks is the same plan with timed blocks only. had is false if it was so already.
func (p Plan) WithoutEarlyBlocks() (plan Plan, had bool) {
	had = p.early != never
	p.early = never
	return p, had
}
