package campaign

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/checker/internal/sim"
	"casanova/checker/internal/world"
	"casanova/spec"
)

var otherProtocols = []spec.Protocol{spec.Attest, spec.ConflictAttest, spec.ConflictExclude}

func TestEachOtherProtocolPassesAndReachesEverything(t *testing.T) {
	for _, p := range otherProtocols {
		t.Run(p.String(), func(t *testing.T) {
			result := mustRun(t, Options{Protocol: p, Seed: 1, Schedules: new(120)}, Pass)
			for _, count := range result.Exercised {
				if count.Times == 0 || strings.HasSuffix(count.Name, "_checks") && count.Times != result.Schedules {
					t.Errorf("%s: %d", count.Name, count.Times)
				}
			}
			_, fast := result.DecisionsByRound[spec.FastRound]
			_, late := result.DecisionsByRound[3]
			if fast != (p == spec.ConflictExclude) || late != (p != spec.Attest) {
				t.Errorf("decisions by round: %v", result.DecisionsByRound)
			}
			if slices.Contains(result.Properties, "agreement") == (p == spec.Attest) {
				t.Errorf("it claims %v", result.Properties)
			}
			mustRun(t, Options{Protocol: p, Schedules: new(0)}, Inconclusive)
		})
	}
}

func TestRunsOfTheOtherProtocolsSurviveTheFile(t *testing.T) {
	for _, p := range otherProtocols {
		plans := sim.Plans(sim.Options{Protocol: p, Schedule: spec.Live, Validators: 4})
		for seed := 1; seed <= 15; seed++ {
			run := sim.Run(plans.Example(seed))
			read := throughAFile(t, run.Trace())
			again := world.Replay(read)
			// Only the adversary knows what it withheld.
			delete(run.Stats.Counts, world.LateReveals)
			if diff := cmp.Diff(run.Stats, again.Stats); diff != "" || again.Halt() != nil {
				t.Fatalf("seed %d of %s: %+v\n%s", seed, p, again.Halt(), diff)
			}
		}
	}
}
