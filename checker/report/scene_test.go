package report

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/checker/internal/sim"
	"casanova/spec"
	"casanova/traces"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func readCase(name string) *traces.DAG {
	return must(traces.ReadDAG(must(traces.Cases.Open("cases/" + name + ".jsonl"))))
}

func counterexample(name string) *traces.Trace {
	text := must(os.ReadFile("../../traces/counterexamples/" + name + ".trace.jsonl"))
	return must(traces.ReadTrace(strings.NewReader(string(text))))
}

func written(t *testing.T, r Run, format Format) string {
	t.Helper()
	var out strings.Builder
	if err := r.Write(&out, format); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// everyRun is the corpus, and simulated runs with forks and invalid blocks.
func everyRun() (runs []Run) {
	for _, path := range must(fs.Glob(traces.Cases, "cases/*.jsonl")) {
		runs = append(runs, Run{Title: path, DAG: must(traces.ReadDAG(must(traces.Cases.Open(path))))})
	}
	for protocol, count := range map[spec.Protocol]int{
		spec.Casanova: 30, spec.Attest: 2, spec.ConflictAttest: 4, spec.ConflictExclude: 4,
	} {
		plans := sim.Plans(sim.Options{Protocol: protocol, Schedule: spec.Live})
		for seed := 1; seed <= count; seed++ {
			runs = append(runs, Run{
				Title: fmt.Sprint(protocol, " seed ", seed), Trace: sim.Run(plans.Example(seed)).Trace(),
			})
		}
	}
	return runs
}

func TestLayoutKeepsBlocksApartInTheirLanesAndInOrder(t *testing.T) {
	sharedRows := 0
	for _, r := range everyRun() {
		s := must(newScene(r))
		cells, forks := map[[2]int]*node{}, 0
		for _, n := range s.nodes {
			l := s.lanes[n.Creator]
			if n.row < l.firstRow || n.row >= l.firstRow+l.rows || cells[[2]int{n.column, n.row}] != nil {
				t.Fatalf("%s: %s is out of its lane, or on another block", r.Title, n.ID)
			}
			cells[[2]int{n.column, n.row}] = n
			for _, parent := range n.parents {
				if parent.column >= n.column || parent.step >= n.step {
					t.Fatalf("%s: %s does not come after %s", r.Title, n.ID, parent.ID)
				}
			}
			isSibling := func(other *node) bool {
				return other != n && other.Creator == n.Creator && other.Prev == n.Prev
			}
			if n.fork != slices.ContainsFunc(s.nodes, isSibling) {
				t.Fatalf("%s: %s has fork = %t", r.Title, n.ID, n.fork)
			}
			for _, other := range s.nodes {
				if s.steps[other.step-1].At < s.steps[n.step-1].At && other.column > n.column {
					t.Fatalf("%s: %s is left of the earlier %s", r.Title, n.ID, other.ID)
				}
				if n.prev != nil && other.row == n.row && n.prev.column < other.column && other.column < n.column {
					t.Fatalf("%s: the line from %s to its prev runs through %s", r.Title, n.ID, other.ID)
				}
			}
		}
		for _, fault := range s.faults {
			if fault.Kind == spec.Equivocation {
				forks++
			}
		}
		sharedRows += len(s.lanes) + forks - s.rows
	}
	if sharedRows == 0 {
		t.Error("no two forks ever shared a row")
	}
}

func TestTheFailureIsLocated(t *testing.T) {
	twoFaulty := counterexample("two-faulty")
	stale := *twoFaulty
	stale.Events, stale.Property = stale.Events[:20], "validity"
	for name, c := range map[string]struct {
		run  Run
		want *Failure
	}{
		"a sound DAG": {Run{DAG: readCase("bounce")}, nil},
		"a fault": {Run{DAG: readCase("wrong-ballot")},
			&Failure{Property: "ballot", Step: 4, Block: "A2"}},
		"two decisions": {Run{DAG: twoFaulty.DAG()}, &Failure{
			Property: "agreement", Step: 18, Block: "D6", Index: "k0",
		}},
		"a replayed trace": {must(Replay(twoFaulty)), &Failure{
			Property: "agreement", Step: 40, Block: "B3", Index: "k0",
		}},
		"a claim of the header": {must(Replay(&stale)), nil},
		"given by its block": {Run{
			Trace: twoFaulty, Failure: &Failure{Block: "A1"},
		}, &Failure{Step: 7, Block: "A1"}},
		"given by its step": {Run{Trace: twoFaulty, Failure: &Failure{Step: 9}}, &Failure{Step: 9, Block: "C1"}},
		"given by neither":  {Run{Trace: twoFaulty, Failure: &Failure{Step: 99}}, &Failure{Step: 40}},
	} {
		got := must(newScene(c.run)).Failure
		if got != nil {
			got.Explanation = nil
		}
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
	page := written(t, must(Replay(&stale)), HTML)
	if !strings.Contains(page, "The recorded violation of validity did not happen") {
		t.Error("the page hides that the recorded violation is gone")
	}
}

func TestReplayKeepsEachValidatorsDAG(t *testing.T) {
	effects := must(Replay(counterexample("two-faulty"))).replayed.effects
	want := effect{"adds C2; shuns C", []spec.BlockID{"A2", "C2", "D3"}}
	got := effects[30]
	slices.Sort(got.leaves)
	if got.text != want.text || !slices.Equal(got.leaves, want.leaves) {
		t.Errorf("step 31 is %+v, want %+v", got, want)
	}
}

func TestWhatCannotBeShownIsRefusedAndOverwritesNothing(t *testing.T) {
	committee := readCase("fast-path").Committee
	long, forked := &traces.DAG{Committee: committee}, &traces.DAG{Committee: committee}
	long.Blocks = slices.Repeat([]*spec.Block{{ID: "A1"}}, maxBlocks+1)
	forked.Blocks = slices.Repeat([]*spec.Block{{ID: "A1", Txs: make([]spec.Transaction, 1)}}, 1500)
	path := filepath.Join(t.TempDir(), "out")
	for cause, r := range map[string]Run{
		"needs a DAG or a trace": {},
		"limit of 100000":        {DAG: long},
		"limit of 2097152":       {DAG: forked},
		"limit of 1000000": {Trace: &traces.Trace{
			Committee: committee, Events: make([]traces.Event, maxSteps+1),
		}},
		`ballot of index "purse"`: {DAG: readCase("fast-path"), Index: "purse"},
		`comes before its parent "B"`: {DAG: &traces.DAG{
			Committee: committee, Blocks: []*spec.Block{{ID: "A", Prev: "B"}},
		}},
	} {
		if err := r.Save(path, HTML); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if _, err := os.Stat(path); err == nil {
		t.Error("a refused report left a file")
	}
}

func TestOnlyAProtocolThatDecidesHasAHistory(t *testing.T) {
	for protocol, decides := range map[spec.Protocol]bool{spec.Attest: false, spec.ConflictAttest: true} {
		trace := sim.Run(sim.Plans(sim.Options{Protocol: protocol, Schedule: spec.Live}).Example(1)).Trace()
		if operations := len(must(Replay(trace)).History); operations > 0 != decides {
			t.Errorf("%s has %d operations", protocol, operations)
		}
	}
}
