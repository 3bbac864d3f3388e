package tlc

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"casanova/checker/audit"
	"casanova/checker/tlc/internal/value"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

func committeeOf(weights ...int64) spec.Committee {
	var validators []spec.Validator
	for v, weight := range weights {
		validators = append(validators, spec.Validator{Name: string(rune('A' + v)), Weight: weight})
	}
	return spec.NewCommittee(validators...)
}

func dagLog(t *testing.T, dag *traces.DAG, faulty ...string) *Log {
	t.Helper()
	l, err := DAGLog(dag, faulty)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

var faultOfReason = map[string]spec.FaultKind{
	"prev": spec.Equivocation, "refused": spec.WrongAttestation, "ballots": spec.WrongBallot, "undue": spec.WrongBallot,
}

// correctFaults is what audit holds against the correct validators, given the first blocks of a log.
func correctFaults(t *testing.T, l *Log, blocks int) []spec.Fault {
	faults, err := audit.Faults(dagOf(l, blocks))
	if err != nil {
		t.Fatal(err)
	}
	return slices.DeleteFunc(faults, func(f spec.Fault) bool { return slices.Contains(l.faulty, f.Validator) })
}

func dagOf(l *Log, blocks int) *traces.DAG {
	return &traces.DAG{
		Committee: l.committee, Blocks: value.Map(l.entries[:blocks], func(e entry) *spec.Block { return e.block }),
	}
}

// matchAudit demands audit's decisions if audit convicts nobody, and otherwise its first fault.
func matchAudit(t *testing.T, name string, l *Log, v Verdict) {
	t.Helper()
	if v.Outcome == Violated {
		kind := faultOfReason[v.reason]
		before, after := correctFaults(t, l, v.Step-1), correctFaults(t, l, v.Step)
		found := slices.ContainsFunc(after, func(f spec.Fault) bool { return f.Block == v.Block && f.Kind == kind })
		if len(before) > 0 || !found {
			t.Errorf("%s: TLC says %q, and audit %v", name, v.Explanation, after)
		}
		return
	}
	findings, err := audit.Decide(dagOf(l, len(l.entries)))
	if err != nil {
		t.Fatal(err)
	}
	var decisions []spec.Decision
	for _, f := range findings {
		decisions = append(decisions, f.Decisions...)
	}
	faults := correctFaults(t, l, len(l.entries))
	if v.Outcome != Holds || len(faults) > 0 || !slices.Equal(v.Decisions, decisions) {
		t.Errorf("%s: TLC says %s %q %v, and audit %v %v",
			name, v.Outcome, v.Explanation, v.Decisions, faults, decisions)
	}
}

// generatedCommittees have each schedule, and too few ballots in a block for all generated indexes.
func generatedCommittees() []spec.Committee {
	live, paper := committeeOf(1, 1, 1, 1), committeeOf(3, 2, 1, 2)
	live.MaxBallots = 1
	paper.MaxBallots, paper.Schedule = 2, spec.Paper
	return []spec.Committee{live, paper}
}

func TestTLCAndAuditAgreeOnGeneratedDAGs(t *testing.T) {
	t.Parallel()
	const honest, blocks, throughHandlers = 14, 80, 4
	for _, committee := range generatedCommittees() {
		t.Run(string(committee.Schedule), func(t *testing.T) {
			t.Parallel()
			var logs []*Log
			for seed := range honest {
				random := rand.New(rand.NewPCG(uint64(seed), 0))
				dag := generateDAG(random, committee, blocks, false)
				changed := corrupted(random, dag, blockCorruptions[seed%len(blockCorruptions)])
				logs = append(logs, dagLog(t, dag, "D"), dagLog(t, changed, "D"))
			}
			seen := map[string]int{}
			for at, v := range runner(t).validateByIndex(t.Context(), logs...) {
				matchAudit(t, fmt.Sprint("DAG ", at, " by index"), logs[at], v)
				if at%2 == 0 && v.Outcome != Holds {
					t.Errorf("the honest DAG %d: %q", at, v.Explanation)
				}
				seen[v.reason]++
				for _, d := range v.Decisions {
					seen[fmt.Sprint("round ", min(d.Round, 2))]++
				}
				if at%2 == 0 && takesTurns(t, logs[at]) {
					seen["turns"]++
				}
			}
			for at, v := range runner(t).validate(t.Context(), logs[:throughHandlers]...) {
				matchAudit(t, fmt.Sprint("DAG ", at, " through the handlers"), logs[at], v)
			}
			t.Log(seen)
			for _, wanted := range []string{
				"prev", "refused", "ballots", "undue", "round -1", "round 0", "round 2", "turns",
			} {
				if seen[wanted] == 0 {
					t.Errorf("no DAG has %s", wanted)
				}
			}
		})
	}
}

// takesTurns reports whether an honest DAG would be convicted if its blocks could serve every index.
func takesTurns(t *testing.T, l *Log) bool {
	roomy := *l
	roomy.committee.MaxBallots = len(generatedIndexes)
	return len(correctFaults(t, &roomy, len(l.entries))) > 0
}

// Both ways of judging a DAG file give these verdicts.
func TestWhatABlockMayCarry(t *testing.T) {
	t.Parallel()
	const start = `{"format":"casanova-dag/1","validators":[{"name":"A"},{"name":"B"},{"name":"C"},{"name":"D"}]}
		{"block":"A1","creator":"A","txs":[{"id":"x","index":"coin"}]}
		{"block":"B1","creator":"B","txs":[{"id":"y","index":"coin"}]}
		{"block":"D1","creator":"D","txs":[{"id":"z","index":"jar","after":[{"index":"nothing"}]}]}
		{"block":"C1","creator":"C",`
	const (
		both = `"parents":["A1","B1"],"ballots":[{"index":"coin","round":0,"tx":"x"}],`
		y    = `{"id":"y","index":"coin"}`
		z    = `{"id":"z","index":"jar","after":[{"index":"nothing"}]}`
		p    = `{"id":"p","index":"one","after":[{"index":"coin","id":"y"}]}`
		q    = `{"id":"q","index":"two","after":[{"index":"one"}]}`
		r    = `{"id":"r","index":"one","after":[{"index":"two"}]}`
	)
	cases := []struct{ name, block, reason string }{
		{"a repeat", `"parents":["B1"],"txs":[` + y, ""},
		{"a rival", `"parents":["A1"],"txs":[` + y, "refused"},
		{"a repeat with its rival in view", both + `"txs":[` + y, "refused"},
		{"dependencies in the view and the block", `"parents":["B1"],"txs":[` + q + "," + p, ""},
		{"a dependency outside the view", `"parents":["A1"],"txs":[` + p, "refused"},
		{"a cycle of dependencies", `"txs":[` + q + "," + r, "refused"},
		{"a repeat that lacks its dependency", `"parents":["D1"],"txs":[` + z, ""},
	}
	var logs []*Log
	for _, c := range cases {
		dag, err := traces.ReadDAG(strings.NewReader(start + c.block + "]}"))
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		logs = append(logs, dagLog(t, dag, "D"))
	}
	for way, verdicts := range bothWays(t, logs...) {
		for at, c := range cases {
			v := verdicts[at]
			if !v.meets(c.reason, "C1") {
				t.Errorf("%s, %s: %s %q", c.name, way, v.Outcome, v.Explanation)
			}
		}
	}
}

func bothWays(t *testing.T, logs ...*Log) map[string][]Verdict {
	return map[string][]Verdict{
		"by index":             runner(t).validateByIndex(t.Context(), logs...),
		"through the handlers": runner(t).validate(t.Context(), logs...),
	}
}

func TestASecondDecisionInADAGFileIsFound(t *testing.T) {
	t.Parallel()
	trace := readTrace(t, "tlc/two-faulty.trace.jsonl")
	v := runner(t).Validate(t.Context(), dagLog(t, trace.DAG(), faultyNames(trace)...))
	if v.Outcome != Violated || v.Property != "Agreement" || v.Block != "B2" {
		t.Errorf("%+v", v)
	}
}

// steadyDAG is layers in which each block sees the whole layer before. Every
// tenth brings two conflicts, and a block serves one at a time.
func steadyDAG(layers int) *traces.DAG {
	dag := &traces.DAG{Committee: committeeOf(1, 1, 1, 1)}
	dag.Committee.MaxBallots = 1
	universe := model.NewUniverse(dag.Committee)
	var validators []model.Validator
	for v := range dag.Committee.Validators {
		validators = append(validators, universe.NewValidator(v))
	}
	for layer := range layers {
		for v := range validators {
			if layer%10 == 0 {
				id, i := fmt.Sprint("t", layer, "-", v), fmt.Sprint("i", layer, "-", v/2)
				validators[v].ReceiveEvent(spec.Transaction{ID: spec.TxID(id), Index: spec.Index(i)})
			}
			name := spec.BlockID(fmt.Sprint("b", layer, "-", v))
			dag.Blocks = append(dag.Blocks, validators[v].TimeExpire(name).Block)
		}
		for v := range validators {
			for _, b := range dag.Blocks[len(dag.Blocks)-len(validators):] {
				validators[v].ReceiveBlock(b)
			}
		}
	}
	return dag
}

// The larger DAG is past the limits of the handlers, in blocks and in indexes.
func TestTheStatesOfADAGGrowLinearly(t *testing.T) {
	t.Parallel()
	var states []int
	for _, layers := range []int{33, 330} {
		l := dagLog(t, steadyDAG(layers))
		v := runner(t).Validate(t.Context(), l)
		matchAudit(t, fmt.Sprint(layers, " layers"), l, v)
		if len(v.Decisions) < layers/10*2 {
			t.Errorf("%d layers decide %d indexes", layers, len(v.Decisions))
		}
		states = append(states, v.DistinctStates)
	}
	if states[1] > 10*states[0] {
		t.Errorf("ten times the blocks take %d states, up from %d", states[1], states[0])
	}
}
