package report

import (
	"slices"
	"testing"

	"casanova/traces"
)

func TestALivenessFailureOpensWhereTheTroubleStarts(t *testing.T) {
	// healedAfter is the bounce up to a block, with the network healing just after another.
	healedAfter := func(healed, last string) Run {
		trace := counterexample("bounce")
		makes := func(id string) int {
			return slices.IndexFunc(trace.Events, func(e traces.Event) bool { return string(subject(e)) == id })
		}
		at := slices.IndexFunc(trace.Events, func(e traces.Event) bool { return e.Kind == traces.Heal })
		heal := trace.Events[at]
		trace.Events = slices.Delete(trace.Events, at, at+1)
		trace.Events = slices.Insert(trace.Events[:makes(last)+1], makes(healed)+1, heal)
		return Run{Trace: trace, Failure: &Failure{Property: "liveness", Index: "k0"}}
	}
	const first = " is the first correct block on the healed network that "
	for _, c := range []struct {
		run  Run
		want string
	}{
		{must(Replay(counterexample("bounce"))), "step 18: C2" + first + "sees a quorum too late."},
		// The faulty D3 is late before C7 is.
		{healedAfter("A7", "A20"), "step 77: C7" + first + "sees a quorum too late."},
		{healedAfter("A1", "B1"), "step 6: B1" + first + "votes or observes, in vain."},
		{healedAfter("B1", "B1"), "step 5: B1 is the last correct block that votes or observes."},
	} {
		if got := must(newScene(c.run)).findOnset(); got == nil || got.why != "The trouble starts at "+c.want {
			t.Errorf("got %+v, want %s", got, c.want)
		}
	}
	if got := must(newScene(must(Replay(counterexample("two-faulty"))))).findOnset(); got != nil {
		t.Errorf("a failure of agreement opens at %+v", got)
	}
}
