package tlc

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"testing"

	"casanova/checker/audit"
	"casanova/checker/tlc/internal/value"
	"casanova/spec"
	"casanova/traces"
)

// withoutFlags returns a copy of a DAG in which no block is early.
func withoutFlags(dag *traces.DAG) *traces.DAG {
	return &traces.DAG{Committee: dag.Committee, Blocks: value.Map(dag.Blocks, func(b *spec.Block) *spec.Block {
		timed := *b
		timed.Early = false
		return &timed
	})}
}

// flips are the ways to change the flag of a correct validator's block.
var flips = []struct{ early, convicts bool }{{true, true}, {false, true}, {true, false}, {false, false}}

// withFlips returns the log of a generated DAG, and one for each of flips that some block allows.
func withFlips(t *testing.T, random *rand.Rand, dag *traces.DAG) []*Log {
	logs := []*Log{dagLog(t, dag, "D")}
	for _, flip := range flips {
		for range len(dag.Blocks) {
			l := dagLog(t, corrupted(random, dag, func(_ *rand.Rand, b *spec.Block) bool {
				b.Early = !b.Early
				return b.Early == flip.early
			}), "D")
			if convicts := len(correctFaults(t, l, len(l.entries))) > 0; convicts == flip.convicts {
				logs = append(logs, l)
				break
			}
		}
	}
	return logs
}

func decidesInATieBreak(t *testing.T, dag *traces.DAG) bool {
	findings, err := audit.Decide(dag)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range findings {
		if len(f.Decisions) > 0 && f.Decisions[0].Round >= 2 {
			return true
		}
	}
	return false
}

// Most generated DAGs decide too soon for a flag to matter, so this takes those with turns and a late decision.
func TestTLCAndAuditAgreeOnEarlyBlocks(t *testing.T) {
	t.Parallel()
	const honest, blocks, throughHandlers = 3, 90, 3
	for _, committee := range generatedCommittees() {
		t.Run(string(committee.Schedule), func(t *testing.T) {
			t.Parallel()
			var logs []*Log
			wanted := honest * (1 + len(flips))
			for seed := 0; seed < 2000 && len(logs) < wanted; seed++ {
				random := rand.New(rand.NewPCG(uint64(seed), 1))
				dag := generateDAG(random, committee, blocks, true)
				if decidesInATieBreak(t, dag) && takesTurns(t, dagLog(t, dag, "D")) {
					logs = append(logs, withFlips(t, random, dag)...)
				}
			}
			if len(logs) != wanted {
				t.Fatalf("%d DAGs are generated, and not %d", len(logs), wanted)
			}
			outcomes := map[Outcome]int{}
			for at, v := range runner(t).validateByIndex(t.Context(), logs...) {
				matchAudit(t, fmt.Sprint("DAG ", at, " by index"), logs[at], v)
				outcomes[v.Outcome]++
			}
			if outcomes[Holds] != 3*honest || outcomes[Violated] != 2*honest {
				t.Errorf("the outcomes are %v", outcomes)
			}
			for at, v := range runner(t).validate(t.Context(), logs[:throughHandlers]...) {
				matchAudit(t, fmt.Sprint("DAG ", at, " through the handlers"), logs[at], v)
			}
		})
	}
}

// Each file holds once those whom audit convicts are named. Without its flags it fails, where audit says.
func TestTLCJudgesTheEarlyCases(t *testing.T) {
	t.Parallel()
	names, _ := fs.Glob(traces.EarlyCases, "early/*.jsonl")
	bySettings, nameOf := map[string][]*Log{}, map[*Log]string{}
	for _, name := range names {
		file, _ := traces.EarlyCases.ReadFile(name)
		dag, err := traces.ReadDAG(bytes.NewReader(file))
		if err != nil {
			t.Fatal(err)
		}
		faults, err := audit.Faults(dag)
		if err != nil {
			t.Fatal(err)
		}
		faulty := value.Map(faults, func(f spec.Fault) string { return dag.Committee.Validators[f.Validator].Name })
		original := dagLog(t, dag, faulty...)
		stripped := dagLog(t, withoutFlags(dag), faulty...)
		nameOf[original], nameOf[stripped] = name, name+" without flags"
		settings := value.Record(original.settings()).String()
		bySettings[settings] = append(bySettings[settings], original, stripped)
	}
	outcomes := map[Outcome]int{}
	for _, logs := range bySettings {
		for at, v := range runner(t).validateByIndex(t.Context(), logs...) {
			t.Log(nameOf[logs[at]], v.Outcome, v.Explanation)
			matchAudit(t, nameOf[logs[at]], logs[at], v)
			outcomes[v.Outcome]++
		}
	}
	if len(names) == 0 || outcomes[Holds] != len(names) || outcomes[Violated] != len(names) {
		t.Errorf("the outcomes of %d files are %v", len(names), outcomes)
	}
}
