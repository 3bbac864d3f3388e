package tlc

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"casanova/checker/tlc/internal/value"
)

// The two reductions of VotingBounds lose nothing, as far as a search without
// them can go.
func TestReductionsKeepEveryEssence(t *testing.T) {
	t.Parallel()
	essences := func(c Config) []string {
		var seen []string
		job := extended(t, c.stating("INVARIANT|PROPERT", "INVARIANT Show"), "Show == PrintT(ToString(Essence))")
		job.Printed = func(v value.Value) { seen = append(seen, v.String()) }
		job.Brief = strings.Contains(c.text, "VIEW")
		runJob(t, job)
		return slices.Compact(slices.Sorted(slices.Values(seen)))
	}
	small := config(t, "safety").with("LastRound = 0")
	reduced, whole := essences(small), essences(small.stating("VIEW|SPECIFICATION", "SPECIFICATION WholeSpec"))
	if len(whole) == 0 || !slices.Equal(reduced, whole) {
		t.Errorf("%d essences with the reductions, and %d without", len(reduced), len(whole))
	}
}

// That test passes with an Essence that forgets too much, if the states that TLC
// happens to keep lead everywhere. What makes a VIEW sound is that it does not
// matter which it keeps: states of one essence step to the same other essences.
func TestStatesOfOneEssenceHaveOneFuture(t *testing.T) {
	t.Parallel()
	safety := config(t, "safety")
	three := safety.with("Weights <- HeavyFirst", "Faulty = {2}", "LastRound = 1")
	for name, test := range map[string]struct {
		config Config
		sound  bool
	}{
		"four validators":  {safety.with("LastRound = 0"), true},
		"three rounds":     {three, true},
		"locks are erased": {three.with("LastRound = 0", "Barred <- Erased"), false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if difference := differingFutures(t, test.config); (difference == "") != test.sound {
				t.Errorf("want sound = %v; %s", test.sound, difference)
			}
		})
	}
}

// differingFutures searches without the VIEW, and describes two states that it would wrongly merge.
func differingFutures(t *testing.T, c Config) string {
	essence, successors := map[string]string{}, map[string][]string{}
	job := extended(t, c.stating("VIEW|INVARIANT|PROPERT", "INVARIANT ShowState ACTION_CONSTRAINT ShowStep"), `
Erased(v) == {}
ShowState == PrintT(ToString(<<"state", vars, Essence>>))
ShowStep == PrintT(ToString(<<"step", vars, vars'>>))`)
	job.Brief = true
	job.Printed = func(v value.Value) {
		if parts := value.Map(v.Items()[1:], value.Value.String); v.Items()[0].Str() == "state" {
			essence[parts[0]] = parts[1]
		} else {
			successors[parts[0]] = append(successors[parts[0]], parts[1])
		}
	}
	if report := runJob(t, job); len(essence) != report.Distinct || len(successors) == 0 {
		t.Fatalf("%d of %d states are shown, %d with steps", len(essence), report.Distinct, len(successors))
	}
	future := func(state string) map[string]bool {
		next := map[string]bool{essence[state]: true}
		for _, successor := range successors[state] {
			next[essence[successor]] = true
		}
		return next
	}
	kept := map[string]string{}
	for state, e := range essence {
		if other, found := kept[e]; found && !maps.Equal(future(state), future(other)) {
			return fmt.Sprintf("these have one essence and different futures:\n%s\n%s", state, other)
		}
		kept[e] = state
	}
	return ""
}
