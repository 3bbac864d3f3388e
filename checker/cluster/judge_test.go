package cluster

import (
	"errors"
	"testing"

	"casanova/checker/campaign"
	"casanova/checker/internal/history"
	"casanova/spec"
	"casanova/traces"
)

// goodRun decides x for the key k in three layers, while Z forks.
func goodRun() (*observations, *traces.DAG) {
	var validators []spec.Validator
	for _, name := range []string{"A", "B", "C", "Z"} {
		validators = append(validators, spec.Validator{Name: name, Weight: 1})
	}
	dag := &traces.DAG{Committee: spec.NewCommittee(validators...)}
	dag.Blocks = []*spec.Block{
		{ID: "A1", Txs: []spec.Transaction{{ID: "x", Index: "k"}}},
		{ID: "B1", Creator: 1, Parents: []spec.BlockID{"A1"}},
		{ID: "C1", Creator: 2, Parents: []spec.BlockID{"B1"}},
		{ID: "A2", Prev: "A1", Parents: []spec.BlockID{"C1"}},
		{ID: "B2", Creator: 1, Prev: "B1", Parents: []spec.BlockID{"A2"}},
		{ID: "Z1", Creator: 3}, {ID: "Z1'", Creator: 3},
	}
	return &observations{
		history: []history.Operation{
			{Index: "k", Proposed: "v", Result: "v", Call: 1, Return: 2},
			{Index: "k", Result: "v", Call: 3, Return: 4},
		},
		decisions: map[string][]decision{"A": {{"k", "x", "v", -1, 0}}, "B": {{"k", "x", "v", -1, 0}}},
	}, dag
}

func TestEachJudgementCanFail(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*observations, *traces.DAG)
		want  string
	}{
		"nothing":                 {func(*observations, *traces.DAG) {}, "pass"},
		"a stale read":            {func(r *observations, _ *traces.DAG) { r.history[1].Result = "" }, linearizability},
		"a lost decision":         {func(r *observations, _ *traces.DAG) { r.decisions["B"] = nil }, durability},
		"two winners":             {func(r *observations, _ *traces.DAG) { r.decisions["B"][0].id = "y" }, agreement},
		"another epoch":           {func(r *observations, _ *traces.DAG) { r.decisions["B"][0].epoch = 1 }, agreement},
		"a fork before the twins": {func(r *observations, _ *traces.DAG) { r.faultyEpoch = 1 }, noBlame},
		"a correct one forks":     {func(_ *observations, d *traces.DAG) { d.Blocks[6].Creator = 2 }, noBlame},
		"twins that never fork":   {func(_ *observations, d *traces.DAG) { d.Blocks = d.Blocks[:6] }, "inconclusive"},
		"an empty history":        {func(r *observations, _ *traces.DAG) { *r = observations{} }, "inconclusive"},
		"a refused write wins": {func(r *observations, _ *traces.DAG) {
			r.history = []history.Operation{{Index: "k", Call: 1, Return: 2}}
		}, linearizability},
		"a repeated event": {func(r *observations, _ *traces.DAG) {
			r.decisions["B"] = append(r.decisions["B"], r.decisions["B"]...)
		}, agreement},
		"a baseless decision": {func(_ *observations, d *traces.DAG) {
			d.Blocks = append(d.Blocks[:4], d.Blocks[5:]...)
		}, agreement},
	} {
		r, dag := goodRun()
		c.spoil(r, dag)
		err, got := r.judgeHistory(), "pass"
		if err == nil {
			err = r.judgeDAG(dag, "Z")
		}
		if v, ok := errors.AsType[*violation](err); ok {
			got = v.property
		} else if err != nil {
			got = "inconclusive"
		}
		if got != c.want {
			t.Errorf("%s gives %s, want %s", name, got, c.want)
		}
	}
}

func TestARunWithoutFaultsIsInconclusive(t *testing.T) {
	good, _ := goodRun()
	r := &run{observed: *good, counts: map[string]int{}}
	if result := r.result(nil); result.Verdict != campaign.Inconclusive {
		t.Fatal(result)
	}
}
