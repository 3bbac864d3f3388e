package audit_test

import (
	"slices"
	"testing"

	"casanova/checker/internal/sim"
	"casanova/spec"
)

func TestAuditEqualsModelUnderTheOtherProtocols(t *testing.T) {
	for _, p := range []spec.Protocol{spec.Attest, spec.ConflictAttest, spec.ConflictExclude} {
		var seen coverage
		for _, faulty := range []int{1, 2} {
			plans := sim.Plans(sim.Options{Protocol: p, Schedule: spec.Live, Validators: 4, Faulty: &faulty})
			for seed := 1; seed <= 30; seed++ {
				trace := sim.Run(plans.Example(seed)).Trace()
				for v, blamed := range compareWithModel(t, trace.DAG(), &seen) {
					if blamed && !slices.Contains(trace.Faulty, v) {
						t.Fatalf("seed %d of %s blames the correct validator %d", seed, p, v)
					}
				}
			}
		}
		missesVotes := p != spec.Attest && min(seen.messageFaults, seen.lateDecisions) == 0
		if seen.forks == 0 || missesVotes {
			t.Errorf("something never happened under %s: %+v", p, seen)
		}
	}
}
