package campaign

import (
	"encoding/json"
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

type expectedLine struct {
	Index        spec.Index
	Decided      spec.TxID
	Round        int
	Alternatives []spec.TxID
}

// Replay is the core with shunning off. The core reports the round as it stood
// when the decision was made, so it is held to the model block by block.
func TestModelAndCoreReachTheDecisionsOfEveryCase(t *testing.T) {
	var cases map[string]struct{ Decide []expectedLine }
	expected, _ := traces.Cases.ReadFile("cases/expected.json")
	early, _ := traces.EarlyCases.ReadFile("early/expected.json")
	err := errors.Join(json.Unmarshal(expected, &cases), json.Unmarshal(early, &cases))
	if err != nil || len(cases) != 40 {
		t.Fatalf("%d cases, %v", len(cases), err)
	}
	for name, want := range cases {
		t.Run(name, func(t *testing.T) {
			file, err := traces.Cases.Open("cases/" + name + ".jsonl")
			if err != nil {
				file, _ = traces.EarlyCases.Open("early/" + name + ".jsonl")
			}
			dag, err := traces.ReadDAG(file)
			if err != nil {
				t.Fatal(err)
			}
			u := model.NewUniverse(dag.Committee)
			c, err := core.Open(core.Config{Committee: dag.Committee, Seal: func(*spec.Block) {}}, core.MemoryStore{})
			if err != nil {
				t.Fatal(err)
			}
			for _, b := range dag.Blocks {
				_, modelErr := u.Add(b)
				out, err := c.Replay(b)
				if err != nil || modelErr != nil {
					t.Fatal(err, modelErr)
				}
				for _, got := range out.Decisions {
					if due, _ := u.Decide(u.All(), got.Index); got != due {
						t.Errorf("at %s the core decides %+v, and the model %+v", b.ID, got, due)
					}
				}
			}
			var got []expectedLine
			for _, i := range u.Indexes(u.All()) {
				decision, _ := u.Decide(u.All(), i)
				got = append(got, expectedLine{i, decision.Tx, decision.Round, u.Alts(u.All(), i)})
				if status := c.Status(i); status.Decision.Tx != decision.Tx || !status.Seen {
					t.Errorf("the core says %+v, and the model %+v", status, decision)
				}
			}
			if diff := cmp.Diff(want.Decide, got); diff != "" {
				t.Error(diff)
			}
		})
	}
}
