//go:build coq

package proof

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"casanova/checker/internal/epochs"
	"casanova/checker/internal/sim"
	"casanova/spec"
	"casanova/traces"
)

var (
	firstSeed = flag.Int("seed", 1, "the first seed of the simulated runs")
	runs      = flag.Int("runs", 64, "how many runs to simulate")
)

// longestRun keeps the time in bounds: Coq's is cubic in the blocks of a run. A longer run is cut there.
const longestRun = 200

func correctIn(trace *traces.Trace) (correct []int) {
	for v := range trace.Committee.Validators {
		if !slices.Contains(trace.Faulty, v) {
			correct = append(correct, v)
		}
	}
	return correct
}

func mustSample(t *testing.T, name string, dag *traces.DAG, correct []int) sample {
	t.Helper()
	s, err := newSample(name, dag, correct)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// stored reads the DAG files and traces of protocol casanova in a folder of traces/.
func stored(t *testing.T, folder string) (samples []sample) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join("../../traces", folder, "*.jsonl"))
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		dag, _, err := traces.Read(file)
		file.Close()
		if err != nil {
			t.Fatal(path, err)
		}
		if dag.Committee.Protocol == spec.Casanova {
			samples = append(samples, mustSample(t, path, dag, nil))
		}
	}
	return samples
}

// simulated runs production cores. One run in eight has the paper's schedule, and one too many faults.
func simulated(t *testing.T, count int) (samples []sample) {
	t.Helper()
	for seed := *firstSeed; seed < *firstSeed+count; seed++ {
		options := sim.Options{Schedule: spec.Live, Wipes: true, Duels: true, Early: true}
		switch seed % 8 {
		case 0:
			options.Schedule = spec.Paper
		case 4:
			options.Validators, options.Faulty = 4, new(2)
		}
		trace := sim.Run(sim.Plans(options).Example(seed)).Trace()
		dag := trace.DAG()
		dag.Blocks = dag.Blocks[:min(len(dag.Blocks), longestRun)]
		samples = append(samples, mustSample(t, fmt.Sprint("seed ", seed), dag, correctIn(trace)))
	}
	return samples
}

// ended has the first epoch of runs that change the committee.
func ended(t *testing.T, count int) (samples []sample) {
	t.Helper()
	for seed := *firstSeed; seed < *firstSeed+count; seed++ {
		run, err := epochs.Play(uint64(seed), 1)
		if err != nil {
			t.Fatal(err)
		}
		e := run.Epochs[0]
		dag := &traces.DAG{Committee: e.Committee, Blocks: e.Blocks}
		samples = append(samples, mustSample(t, fmt.Sprint("seed ", seed), dag, e.Correct))
	}
	return samples
}

func differences(t *testing.T, samples []sample) []string {
	t.Helper()
	p, s := copyProject(t), newScript()
	p.mustCompileThrough("Tie.v")
	for _, sample := range samples {
		s.ask(sample)
	}
	return p.evaluate("Samples.v", s.String())
}

// reached counts what the samples put to the test.
func reached(samples []sample) map[string]int {
	counts := map[string]int{}
	count := func(what string, happened bool) {
		if happened {
			counts[what]++
		}
	}
	for _, s := range samples {
		for _, r := range s.rows {
			count("blocks", true)
			count("blocks made anew", slices.Contains(s.correct, r.Creator))
			count("early blocks with ballots", r.Early && len(r.due) > 0)
			count("possible cuts", len(r.settlement) > 0)
			count("blocks at max_ballots", len(r.due) == s.committee.MaxBallots)
			isTieBreakVote := func(b spec.Ballot) bool { return b.Round > 1 && b.Tx != "" }
			count("tie-break votes", slices.ContainsFunc(r.due, isTieBreakVote))
			for _, fault := range r.faults {
				counts[string(fault)+" faults"]++
			}
		}
		isTieBreak := func(v spec.Ballot) bool { return v.Round > 1 }
		count("DAGs with a tie-break's decision", slices.ContainsFunc(s.observedSets, isTieBreak))
	}
	return counts
}

func TestTheDefinitionsMatchTheModel(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		samples []sample
		reaches []string
	}{
		"corpus": {
			slices.Concat(stored(t, "cases"), stored(t, "early"), stored(t, "counterexamples")),
			[]string{"DAGs with a tie-break's decision", "equivocation faults", "attestation faults", "ballot faults"},
		},
		"walks of TLC": {stored(t, "tlc"), []string{"tie-break votes", "equivocation faults"}},
		"ended epochs": {ended(t, *runs/4), []string{"possible cuts", "equivocation faults"}},
		"simulated runs": {
			simulated(t, *runs),
			[]string{
				"DAGs with a tie-break's decision", "blocks made anew", "blocks at max_ballots",
				"early blocks with ballots", "ballot faults",
			},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for at, found := range differences(t, c.samples) {
				if found != "[]" {
					t.Errorf("%s, counting its blocks from 0: %s", c.samples[at].name, found)
				}
			}
			counts := reached(c.samples)
			t.Logf("%d DAGs: %v", len(c.samples), counts)
			for _, what := range c.reaches {
				if counts[what] == 0 {
					t.Errorf("there were no %s", what)
				}
			}
		})
	}
}

func TestEachKindOfDifferenceIsFound(t *testing.T) {
	t.Parallel()
	// A lone validator decides x in its first block.
	x := spec.Transaction{ID: "x", Index: "coin"}
	dag := &traces.DAG{
		Committee: spec.NewCommittee(spec.Validator{Name: "A", Weight: 1}),
		Blocks:    []*spec.Block{{ID: "A1", Txs: []spec.Transaction{x}}, {ID: "A2", Prev: "A1"}},
	}
	ballots := []spec.Ballot{{Index: x.Index, Tx: x.ID}}
	var samples []sample
	var want []string
	for found, spoil := range map[string]func(*sample){
		"[]":             func(*sample) {},
		"[Votes 1]":      func(s *sample) { s.rows[1].votes = nil },
		"[Observes 0]":   func(s *sample) { s.rows[0].observes = ballots },
		"[Due 1]":        func(s *sample) { s.rows[1].due = ballots },
		"[Settles 1]":    func(s *sample) { s.rows[1].settlement = []spec.Transaction{x} },
		"[Faults 0]":     func(s *sample) { s.rows[0].faults = []spec.FaultKind{spec.WrongBallot} },
		"[ObservedSets]": func(s *sample) { s.observedSets = nil },
		"[Block 1]":      func(s *sample) { s.rows[1].Block = &spec.Block{ID: "A2", Prev: "A1", Ballots: ballots} },
		"[Length]":       func(s *sample) { s.correct, s.rows[1].Block = nil, &spec.Block{ID: "A2", Prev: "A2"} },
	} {
		s := mustSample(t, found, dag, []int{0})
		spoil(&s)
		samples, want = append(samples, s), append(want, found)
	}
	if got := differences(t, samples); !slices.Equal(got, want) {
		t.Errorf("found %v, want %v", got, want)
	}
}
