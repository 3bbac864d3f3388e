package world_test

import (
	"slices"
	"strings"
	"testing"

	"casanova/checker/internal/sim"
	"casanova/checker/internal/world"
	"casanova/impl/core"
	"casanova/spec"
	"casanova/traces"
)

// forgetful is a core that loses requests or records.
type forgetful struct {
	*sabotage
	requests, records bool
}

func (f *forgetful) Request(i spec.Index) error {
	if f.requests {
		return nil
	}
	return f.Core.Request(i)
}

func (f *forgetful) Recorded(i spec.Index) []spec.Transaction {
	if f.records {
		return nil
	}
	return f.Core.Recorded(i)
}

func TestEachCheckOfTheOtherProtocolsCatchesItsDefect(t *testing.T) {
	output := func(change func(*core.Output)) func(*forgetful) { return func(f *forgetful) { f.output = change } }
	for _, defect := range []struct {
		name     string
		protocol spec.Protocol
		property world.Property
		phrase   string
		install  func(*forgetful)
	}{
		{"records come out backwards", spec.Attest, world.RecordOrder, "which it follows",
			output(func(out *core.Output) { slices.Reverse(out.Recorded) })},
		{"a record is repeated", spec.Attest, world.Irrevocability, "again", output(func(out *core.Output) {
			out.Recorded = slices.Repeat(out.Recorded, 2)
		})},
		{"a record is kept quiet", spec.Attest, world.CoreEqualsModel, "the records", output(func(out *core.Output) {
			out.Recorded = nil
		})},
		{"a record is invented", spec.Attest, world.Validity, "nobody proposed", output(func(out *core.Output) {
			out.Recorded = []spec.Transaction{{ID: "invented", Index: "k0"}}
		})},
		{"a record is forgotten", spec.Attest, world.Irrevocability, "now says", func(f *forgetful) {
			f.records = true
		}},
		{"a request is ignored", spec.ConflictAttest, world.CoreEqualsModel, "block", func(f *forgetful) {
			f.requests = true
		}},
		{"evidence is left out", spec.ConflictExclude, world.CoreEqualsModel, "Evidence", func(f *forgetful) {
			f.output = func(out *core.Output) {
				if len(out.Added) > 0 && out.Added[0].ID == f.Latest() && len(out.Added[0].Messages) > 0 {
					bare := *out.Added[0]
					bare.Messages = slices.Clone(bare.Messages)
					bare.Messages[0].Evidence, out.Added[0] = nil, &bare
				}
			}
		}},
	} {
		t.Run(defect.name, func(t *testing.T) {
			sabotaged := world.Sabotaged(func(c *core.Core, _ core.Config) world.Machine {
				f := &forgetful{sabotage: newSabotage(c)}
				defect.install(f)
				return f
			})
			plans := sim.Plans(sim.Options{Protocol: defect.protocol, Schedule: spec.Live, Validators: 4})
			for seed := 1; seed <= 300; seed++ {
				halt := sim.RunIn(plans.Example(seed), sabotaged).Halt()
				if halt != nil && halt.Property == defect.property && strings.Contains(halt.Message, defect.phrase) {
					return
				}
			}
			t.Errorf("%s never failed", defect.property)
		})
	}
}

// stalled is a healed network on which A has carried x, and nothing is delivered until a time.
func stalled(p spec.Protocol, asked bool, until int) *world.World {
	committee := four().Trace().Committee
	committee.Protocol = p
	w := world.New(traces.Trace{Committee: committee})
	w.Apply(traces.Event{Kind: traces.Propose, Tx: &spec.Transaction{ID: "x", Index: "coin"}})
	if asked {
		w.Apply(traces.Event{Kind: traces.AskDecision, Index: "coin"})
	}
	if p == spec.Attest {
		w.Apply(traces.Event{Kind: traces.Tick})
	} else {
		layers(w, 1)
	}
	w.Apply(heal)
	w.Apply(traces.Event{Kind: traces.Tick, At: until})
	return w
}

func TestARecordMustSpreadWithinItsBound(t *testing.T) {
	expectHalt(t, stalled(spec.Attest, false, 13), "", "before all have recorded x")
	expectHalt(t, stalled(spec.Attest, false, 14), world.Liveness, "only 1 of 4")
}

func TestTheSideConsensusIsOwedOnlyOnceAskedFor(t *testing.T) {
	// Spread 3 and period 10: phase 2 is in step, so the leaders of 3 and 4 decide.
	const bound = 5*13 + 4*(5*6+(2+3+4+5+6)*10)
	expectHalt(t, stalled(spec.ConflictAttest, true, bound), "", "within the liveness bound")
	expectHalt(t, stalled(spec.ConflictAttest, true, bound+1), world.Liveness, "has not decided coin")
	if halt := stalled(spec.ConflictAttest, false, bound+1).Finish(); halt != nil {
		t.Fatal(halt)
	}
}
