package world_test

import (
	"strings"
	"testing"

	"casanova/checker/internal/world"
	"casanova/spec"
	"casanova/traces"
)

// four is a committee of correct validators, in which A has proposed x.
func four() *world.World {
	var validators []spec.Validator
	for _, name := range []string{"A", "B", "C", "D"} {
		validators = append(validators, spec.Validator{Name: name, Weight: 1})
	}
	w := world.New(traces.Trace{Committee: spec.NewCommittee(validators...)})
	w.Apply(traces.Event{Kind: traces.Propose, Tx: &spec.Transaction{ID: "x", Index: "coin"}})
	return w
}

func layers(w *world.World, count int) {
	for range count {
		for v := range 4 {
			w.Apply(traces.Event{Kind: traces.Tick, Validator: v})
		}
		for pair := range 16 {
			to, from := pair/4, pair%4
			w.Apply(traces.Event{Kind: traces.Receive, Validator: to, From: from, BlockID: w.Model(from).Last().ID})
		}
	}
}

func expectHalt(t *testing.T, w *world.World, property world.Property, phrase string) {
	t.Helper()
	if halt := w.Finish(); halt == nil || halt.Property != property || !strings.Contains(halt.Message, phrase) {
		t.Fatalf("got %+v, want %q with %q", halt, property, phrase)
	}
}

var heal = traces.Event{Kind: traces.Heal, Timing: &traces.Timing{Delay: 1, Periods: []int{10, 10, 10, 10}}}

func TestFastPathTakesExactlyThreeLayers(t *testing.T) {
	after := func(count int) *world.World {
		w := four()
		layers(w, count)
		w.Apply(traces.Event{Kind: traces.InStep, Index: "coin"})
		return w
	}
	expectHalt(t, after(2), world.FastPath, "has not decided")
	expectHalt(t, after(4), "", "made 4 blocks")
	if halt := after(3).Finish(); halt != nil {
		t.Fatal(halt)
	}
}

func TestLivenessFailsOnePastItsBoundAndIsInconclusiveWithin(t *testing.T) {
	// Spread 3 and period 10: round 2 must decide, so 5×13 + (2+3+6)×10 + 3×13.
	const bound = 214
	stalledUntil := func(at int) *world.World {
		w := four()
		layers(w, 1)
		w.Apply(heal)
		w.Apply(traces.Event{Kind: traces.Tick, At: at})
		return w
	}
	expectHalt(t, stalledUntil(bound), "", "within the liveness bound")
	expectHalt(t, stalledUntil(bound+1), world.Liveness, "has not decided coin")
}

func TestAnIndexLostInACrashIsNotOwed(t *testing.T) {
	x := spec.Transaction{ID: "x", Index: "coin"}
	w := world.New(traces.Trace{Committee: four().Trace().Committee, Faulty: []int{3}})
	for _, e := range []traces.Event{
		{Kind: traces.Forge, Block: &spec.Block{ID: "D1", Creator: 3, Txs: []spec.Transaction{x}}},
		{Kind: traces.Receive, From: 3, BlockID: "D1"},
		{Kind: traces.Crash}, {Kind: traces.Restart}, heal, {Kind: traces.Tick, At: 1e6},
	} {
		w.Apply(e)
	}
	if halt := w.Finish(); halt != nil {
		t.Fatal(halt)
	}
}

func TestTheHistoryIsJudged(t *testing.T) {
	w := four()
	layers(w, 3)
	w.Apply(traces.Event{Kind: traces.Ask, Validator: 1, Read: 1, Index: "coin"})
	if read := &w.ClientHistory()[1]; read.Result != "x" {
		t.Fatalf("the read is %v", read)
	} else {
		read.Result = ""
	}
	expectHalt(t, w, world.Linearizability, "B read")
}

func TestTheAuditIsConsulted(t *testing.T) {
	w := four()
	layers(w, 1)
	events := w.Trace().Events
	events[1].Block = &spec.Block{ID: "A1", Ballots: []spec.Ballot{{Index: "coin", Tx: "x"}}}
	expectHalt(t, w, world.NoFalseBlame, "the audit blames the correct validator A")
}

func TestImpossibleTracesAreInconclusive(t *testing.T) {
	for phrase, events := range map[string][]traces.Event{
		"which is down":    {{Kind: traces.Crash}, {Kind: traces.Tick}},
		"which is running": {{Kind: traces.Restart}},
		"one healing":      {heal, heal},
		"differently":      {{Kind: traces.Tick, Block: &spec.Block{ID: "A1"}}},
	} {
		w := four()
		for _, e := range events {
			w.Apply(e)
		}
		expectHalt(t, w, "", phrase)
	}
}
