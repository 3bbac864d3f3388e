package tlc

import (
	"bytes"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing"

	"casanova/checker/audit"
	"casanova/checker/internal/sim"
	"casanova/checker/internal/world"
	"casanova/checker/tlc/internal/value"
	"casanova/spec"
	"casanova/traces"
)

// recording is the start of a simulated run, and what its cores decided.
type recording struct {
	*world.World
	decided  map[int]map[spec.Index]spec.TxID // by the step of a tick
	tieBreak bool
}

const recordedBlocks = 110

func record(options sim.Options, seed int) recording {
	whole := sim.Run(sim.Plans(options).Example(seed)).Trace()
	r := recording{World: world.New(*whole), decided: map[int]map[spec.Index]spec.TxID{}}
	winners := map[int]map[spec.Index]spec.TxID{}
	for at, e := range whole.Events {
		if r.Stats.Counts[world.Blocks] == recordedBlocks {
			break
		}
		if winners[e.Validator] == nil {
			winners[e.Validator] = map[spec.Index]spec.TxID{}
		}
		for _, d := range r.Apply(e).Decisions {
			winners[e.Validator][d.Index], r.tieBreak = d.Tx, r.tieBreak || d.Round >= 2
		}
		if e.Kind == traces.Tick {
			r.decided[at+1] = maps.Clone(winners[e.Validator])
		}
	}
	return r
}

func (r recording) decidesAnything() bool {
	for _, winners := range r.decided {
		if len(winners) > 0 {
			return true
		}
	}
	return false
}

// Code to spec: what the cores did in the simulator is a behaviour of the
// specification, with the same decisions.
func TestTLCAcceptsTheCore(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		schedule spec.Schedule
		wanted   func(recording) bool
	}{
		"forks and a tie-break round": {spec.Live, func(r recording) bool {
			return r.tieBreak && r.Stats.Counts[world.Forks] > 0 && r.Stats.Counts[world.VouchedBlocks] > 0
		}},
		"restarts, evictions and invalid blocks": {spec.Live, func(r recording) bool {
			counts := r.Stats.Counts
			return counts[world.Restarts] > 0 && counts[world.Evictions] > 0 && counts[world.InvalidBlocks] > 0
		}},
		"lost data": {spec.Live, func(r recording) bool {
			return r.Stats.Counts[world.BallotsTakenBack] > 0 && r.Trace().Committee.MaxBallots > 2
		}},
		"early blocks": {spec.Live, func(r recording) bool {
			counts := r.Stats.Counts
			return counts[world.EarlyBallots] > 0 && counts[world.Forks] > 0 && r.tieBreak && needsFlags(r.Trace())
		}},
		"paper, weights and turns": {spec.Paper, func(r recording) bool {
			committee := r.Trace().Committee
			return committee.TotalWeight() > 4 && committee.MaxBallots == 1 && r.Stats.Counts[world.Forks] > 0
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			options := sim.Options{
				Schedule: test.schedule, Validators: 4, Wipes: name == "lost data", Early: name == "early blocks",
			}
			for seed := range 5000 {
				r := record(options, seed)
				if r.Halt() != nil {
					t.Fatalf("seed %d: %+v", seed, r.Halt())
				}
				if test.wanted(r) && r.decidesAnything() {
					r.validate(t, seed)
					if options.Early {
						l := dagLog(t, r.Trace().DAG(), faultyNames(r.Trace())...)
						matchAudit(t, "its DAG", l, runner(t).Validate(t.Context(), l))
					}
					return
				}
			}
			t.Fatal("the simulator makes no such run")
		})
	}
}

func (r recording) validate(t *testing.T, seed int) {
	verdict := runner(t).Validate(t.Context(), traceLog(t, r.Trace()))
	t.Logf("seed %d: %d steps, %.1f s of CPU", seed, len(r.Trace().Events), verdict.CPU.Seconds())
	if verdict.Outcome != Holds || len(verdict.decided) != len(r.decided) {
		t.Fatalf("%s after %d of %d ticks: %s",
			verdict.Outcome, len(verdict.decided), len(r.decided), verdict.Explanation)
	}
	for step, fromCore := range r.decided {
		fromTLC := map[spec.Index]spec.TxID{}
		for _, d := range verdict.decided[step] {
			fromTLC[d.Index] = d.Tx
		}
		if !maps.Equal(fromTLC, fromCore) {
			t.Fatalf("at step %d TLC has decided %v, and the core %v", step, fromTLC, fromCore)
		}
	}
}

// needsFlags reports whether a correct validator would be convicted if no block were early.
func needsFlags(trace *traces.Trace) bool {
	faults, err := audit.Faults(withoutFlags(trace.DAG()))
	isCorrect := func(f spec.Fault) bool { return !slices.Contains(trace.Faulty, f.Validator) }
	return err == nil && slices.ContainsFunc(faults, isCorrect)
}

func faultyNames(trace *traces.Trace) []string {
	return value.Map(trace.Faulty, func(v int) string { return trace.Committee.Validators[v].Name })
}

func traceLog(t *testing.T, trace *traces.Trace) *Log {
	t.Helper()
	l, err := TraceLog(trace)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

// On the DAG files of the commonest committee, TLC and audit agree.
func TestTLCJudgesDAGFiles(t *testing.T) {
	t.Parallel()
	all, _ := fs.Glob(traces.Cases, "cases/*.jsonl")
	var names []string
	var dags []*traces.DAG
	var logs []*Log
	for _, name := range slices.Insert(all, 0, "cases/fast-path.jsonl") {
		file, _ := traces.Cases.ReadFile(name)
		dag, err := traces.ReadDAG(bytes.NewReader(file))
		if err != nil {
			t.Fatal(err)
		}
		if dag.Committee.Protocol != spec.Casanova {
			continue
		}
		l, err := DAGLog(dag, nil)
		if err != nil {
			t.Fatal(err)
		}
		if logs == nil || value.Record(l.settings()).Equal(value.Record(logs[0].settings())) {
			names, dags, logs = append(names, name), append(dags, dag), append(logs, l)
		}
	}
	outcomes := map[Outcome]int{}
	for at, verdict := range runner(t).validateByIndex(t.Context(), logs...) {
		outcomes[verdict.Outcome]++
		t.Log(names[at], verdict.Outcome, verdict.Explanation, verdict.CPU)
		faults, err := audit.Faults(dags[at])
		if err != nil {
			t.Fatal(err)
		}
		if (verdict.Outcome == Holds) != (len(faults) == 0) {
			t.Errorf("%s: TLC says %s %s, and audit %v", names[at], verdict.Outcome, verdict.Explanation, faults)
		}
	}
	if outcomes[Holds] < 3 || outcomes[Violated] < 3 || outcomes[Inconclusive] > 0 {
		t.Errorf("the outcomes are %v", outcomes)
	}
}

func TestLogsRefuseWhatTLCCannotTake(t *testing.T) {
	committee := spec.NewCommittee(spec.Validator{Name: "A", Weight: 1})
	heavy := spec.NewCommittee(spec.Validator{Name: "A", Weight: spec.MaxWeight})
	side := committee
	side.Protocol = spec.ConflictExclude
	one, wide := &spec.Block{ID: "A1"}, &spec.Block{ID: "A1"}
	for i := range maxLogIndexes + 1 {
		wide.Txs = append(wide.Txs, spec.Transaction{ID: goTxID(value.Int(i + 1)), Index: goIndex(value.Int(i))})
	}
	forks := slices.Repeat([]*spec.Block{one}, 1025)
	for phrase, dag := range map[string]*traces.DAG{
		"total weight":    {Committee: heavy, Blocks: []*spec.Block{one}},
		"indexes":         {Committee: side, Blocks: []*spec.Block{wide}},
		"blocks":          {Committee: side, Blocks: forks},
		"and forks":       {Committee: committee, Blocks: forks},
		"its parent":      {Committee: committee, Blocks: []*spec.Block{{ID: "A2", Prev: "A1"}, one}},
		"unknown creator": {Committee: committee, Blocks: []*spec.Block{{ID: "B1", Creator: 1}}},
	} {
		if _, err := DAGLog(dag, nil); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%s: %v", phrase, err)
		}
	}
	crashes := slices.Repeat([]traces.Event{{Kind: traces.Crash}}, maxLogEntries+1)
	if _, err := TraceLog(&traces.Trace{Committee: committee, Events: crashes}); err == nil {
		t.Error("too many steps are taken")
	}
}
