package report

import (
	"io"
	"os"
	"slices"
	"testing"

	"casanova/checker/internal/sim"
	"casanova/spec"
	"casanova/traces"
)

func traceWithAChange() Run {
	file := must(os.Open("../campaign/testdata/epochs.trace.jsonl"))
	defer file.Close()
	return must(Replay(must(traces.ReadTrace(file))))
}

func TestEachEpochOfATraceHasItsOwnStepsAndCommittee(t *testing.T) {
	run := traceWithAChange()
	var steps int
	for epoch, faulty := range [][]int{{2, 3}, nil} {
		run.Epoch = &epoch
		s := must(newScene(run))
		steps += len(s.steps)
		if !slices.Equal(s.Trace.Faulty, faulty) {
			t.Errorf("epoch %d has the faulty %v", epoch, s.Trace.Faulty)
		}
		for at, e := range s.steps {
			if e.Kind == traces.Tick && !slices.Equal(s.replayed.effects[at].leaves, []spec.BlockID{e.Block.ID}) {
				t.Fatalf("step %d of epoch %d makes %s, and has the effect %+v",
					at+1, epoch, e.Block.ID, s.replayed.effects[at])
			}
		}
	}
	if steps != len(run.Trace.Events) {
		t.Errorf("the epochs have %d of the %d steps", steps, len(run.Trace.Events))
	}
}

func TestAFailureKeepsItsEventWhenStepsAreNumberedAnew(t *testing.T) {
	run := traceWithAChange()
	at := slices.IndexFunc(run.Trace.Events, func(e traces.Event) bool {
		return e.Kind == traces.Join && e.Validator == 3
	})
	run.Failure = &Failure{Property: "planted", Step: at + 1, Epoch: 1}
	s := must(newScene(run))
	got := s.describe(s.steps[s.Failure.Step-1])
	if got != "F joins the epoch with the winners that B has" || run.Failure.Step != at+1 {
		t.Errorf("the failing step is %q, and the run's is now %d", got, run.Failure.Step)
	}
}

func TestEveryEpochOfSimulatedRunsCanBeWritten(t *testing.T) {
	plans, later := sim.Plans(sim.Options{Schedule: spec.Live, Validators: 4, Epochs: true}), 0
	for seed := 1; seed <= 80; seed++ {
		trace := sim.Run(plans.Example(seed)).Trace()
		if trace.DAG().Next == nil {
			continue
		}
		run := must(Replay(trace))
		run.History = nil
		for dag := run.DAG; dag != nil; dag = dag.Next {
			run.Epoch, later = &dag.Epoch, later+min(dag.Epoch, 1)
			for _, format := range []Format{HTML, SVG, DOT, ITF} {
				if err := run.Write(io.Discard, format); err != nil {
					t.Fatalf("seed %d, epoch %d, %s: %v", seed, dag.Epoch, format, err)
				}
			}
		}
	}
	if later == 0 {
		t.Error("no run had a second epoch")
	}
}
