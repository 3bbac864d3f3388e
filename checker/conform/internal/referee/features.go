package referee

import (
	"slices"

	"casanova/spec"
	"casanova/traces"
)

// Features lists all that an adapter can declare.
func Features() []traces.Feature {
	return append(traces.Features(), traces.FeatureEarly, traces.FeatureEpochs)
}

// Needs lists the features that a scenario uses.
func Needs(scenario *traces.Scenario) []traces.Feature {
	needed := map[traces.Feature]bool{
		traces.FeatureEarly:  len(EarlyBlocks(scenario.Steps)) > 0,
		traces.FeatureEpochs: slices.ContainsFunc(scenario.Steps, concernsEpochs),
	}
	noteCommittee := func(c spec.Committee) {
		needed[traces.FeatureWeights] = needed[traces.FeatureWeights] || c.TotalWeight() != int64(len(c.Validators))
		needed[traces.FeatureMaxBallots] = needed[traces.FeatureMaxBallots] || c.MaxBallots != spec.DefaultMaxBallots
	}
	noteCommittee(scenario.Committee)
	for _, step := range scenario.Steps {
		switch {
		case step.Op == traces.OpEpoch:
			noteCommittee(step.Committee)
		case step.Op == traces.OpRestart:
			needed[traces.FeatureRestart] = true
		case step.Op == traces.OpRead || step.Op == traces.OpAnswer:
			needed[traces.FeatureReads] = true
		case step.Expect != nil && step.Expect.Outcome != "":
			needed[traces.FeatureOutcomes] = true
		}
	}
	return slices.DeleteFunc(Features(), func(feature traces.Feature) bool { return !needed[feature] })
}

// EarlyBlocks names the early blocks that the steps make or show.
func EarlyBlocks(steps []traces.Step) (ids []spec.BlockID) {
	for _, step := range steps {
		if step.Early {
			ids = append(ids, step.Name)
		}
		for _, b := range blocksOf(step) {
			if b.Early && !slices.Contains(ids, b.ID) {
				ids = append(ids, b.ID)
			}
		}
	}
	return ids
}
