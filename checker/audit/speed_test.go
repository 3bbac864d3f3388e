package audit_test

import (
	"fmt"
	"testing"

	"casanova/checker/audit"
	"casanova/spec"
	"casanova/traces"
)

// longEpoch has four validators make blocks by turns, each with two transactions, until a change ends it.
func longEpoch(epoch, blocks int) *traces.DAG {
	dag := &traces.DAG{Epoch: epoch}
	var validators []spec.Validator
	for v := range 4 {
		validators = append(validators, spec.Validator{Name: fmt.Sprint("v", v), Weight: 1})
	}
	dag.Committee = spec.NewCommittee(validators...)
	for number := range blocks {
		b := &spec.Block{ID: spec.BlockID(fmt.Sprint("b", epoch, "-", number)), Creator: number % 4}
		if number >= 1 {
			b.Parents = []spec.BlockID{dag.Blocks[number-1].ID}
		}
		if number >= 4 {
			b.Prev = dag.Blocks[number-4].ID
		}
		switch left := blocks - number; {
		case left > 20:
			for tx := range 2 {
				// The indexes of all epochs interleave when sorted.
				name := fmt.Sprint(number, "-", epoch, "-", tx)
				b.Txs = append(b.Txs, spec.Transaction{ID: spec.TxID("t" + name), Index: spec.Index("i" + name)})
			}
		case left == 20:
			b.Txs = []spec.Transaction{{ID: "settings", Index: spec.ChangeIndex(epoch)}}
		case left == 8:
			b.Txs = []spec.Transaction{{ID: spec.TxID(b.Prev), Index: spec.CutIndex(epoch)}}
		}
		dag.Blocks = append(dag.Blocks, b)
	}
	return dag
}

func BenchmarkEpochs(b *testing.B) {
	const blocks = 500_000
	for _, count := range []int{1, 50, 1000} {
		var dag *traces.DAG
		for epoch := count - 1; epoch >= 0; epoch-- {
			earlier := longEpoch(epoch, blocks/count)
			earlier.Next, dag = dag, earlier
		}
		b.Run(fmt.Sprint("decide/", count), func(b *testing.B) {
			for b.Loop() {
				findings, err := audit.Findings(dag)
				if err != nil {
					b.Fatal(err)
				}
				for f := range findings {
					if len(f.Decisions) != 1 {
						b.Fatalf("%+v", f)
					}
				}
			}
		})
		b.Run(fmt.Sprint("audit/", count), func(b *testing.B) {
			for b.Loop() {
				if faults, err := audit.Faults(dag); err != nil || len(faults) > 0 {
					b.Fatal(faults, err)
				}
			}
		})
	}
}
