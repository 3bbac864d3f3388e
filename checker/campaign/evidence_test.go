package campaign

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"casanova/checker/audit"
	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// settledConflict is the fewest layers in step in which conflict-attest decides
// between x and y. Of five validators, N-f and FTM are both four. A leads phase
// 0: all accept in layer 2, A proposes in 3, all acknowledge in 4, and A decides
// in 5. B does the same for phase 1 in layers 6, 8, 10 and 11.
func settledConflict() *traces.DAG {
	dag := &traces.DAG{Committee: spec.NewCommittee(
		spec.Validator{Name: "A", Weight: 1}, spec.Validator{Name: "B", Weight: 1},
		spec.Validator{Name: "C", Weight: 1},
		spec.Validator{Name: "D", Weight: 1}, spec.Validator{Name: "E", Weight: 1},
	)}
	dag.Committee.Protocol = spec.ConflictAttest
	u := model.NewUniverse(dag.Committee)
	var validators []*model.Validator
	for v := range dag.Committee.Validators {
		validators = append(validators, new(u.NewValidator(v)))
		validators[v].ReceiveEvent(spec.Transaction{ID: []spec.TxID{"x", "y"}[v%2], Index: "coin"})
	}
	for layer := 1; layer <= 11; layer++ {
		for number, v := range validators {
			id := spec.BlockID(fmt.Sprint(dag.Committee.Validators[number].Name, layer))
			dag.Blocks = append(dag.Blocks, v.TimeExpire(id).Block)
		}
		for _, v := range validators {
			for _, other := range validators {
				v.ReceiveBlock(other.Last().Block)
			}
		}
	}
	return dag
}

// winners is what the core, the model and the audit each make of the DAG.
func winners(t *testing.T, dag *traces.DAG) [3]spec.TxID {
	t.Helper()
	u := model.NewUniverse(dag.Committee)
	config := core.Config{Committee: dag.Committee, Self: len(dag.Committee.Validators) - 1, Seal: func(*spec.Block) {}}
	c, err := core.Open(config, core.MemoryStore{})
	if err != nil {
		t.Fatal(err)
	}
	for _, b := range dag.Blocks {
		_, modelErr := u.Add(b)
		if _, err := c.Replay(b); err != nil || modelErr != nil {
			t.Fatal(err, modelErr)
		}
	}
	findings, err := audit.Decide(dag)
	if err != nil {
		t.Fatal(err)
	}
	decision, _ := u.Decide(u.All(), "coin")
	return [3]spec.TxID{c.Status("coin").Decision.Tx, decision.Tx, append(findings[0].Decisions, spec.Decision{})[0].Tx}
}

func TestForgedOrInsufficientEvidenceIsRefused(t *testing.T) {
	type edit func(*spec.Block, *spec.Message)
	cite := func(ids ...spec.BlockID) edit { return func(_ *spec.Block, m *spec.Message) { m.Evidence = ids } }
	for name, c := range map[string]struct {
		block spec.BlockID
		kind  spec.MessageKind
		edit  edit
		want  spec.TxID
	}{
		"a decision on just FTM":        {"B11", spec.Decide, cite("E10", "B10", "C10", "D10"), "x"},
		"a proposal on just N-f":        {"B8", spec.Propose, cite("A6", "B6", "C6", "D6"), "x"},
		"a decision on NFM":             {"B11", spec.Decide, cite("A10", "B10", "C10"), ""},
		"no evidence":                   {"B11", spec.Decide, cite(), ""},
		"a witness counted twice":       {"B11", spec.Decide, cite("A10", "B10", "C10", "C10"), ""},
		"an invented block":             {"B11", spec.Decide, cite("A10", "B10", "C10", "D10", "Q10"), ""},
		"the block itself":              {"B11", spec.Decide, cite("A10", "C10", "D10", "B11"), ""},
		"acceptance for acknowledgment": {"B11", spec.Decide, cite("A6", "B6", "C6", "D6"), ""},
		"another phase":                 {"B11", spec.Decide, cite("A4", "B4", "C4", "D4"), ""},
		"a proposal on too few":         {"B8", spec.Propose, cite("A6", "B6", "C6"), ""},
		"a proposal on an old proof":    {"B8", spec.Propose, cite("A2", "B2", "C2", "D2"), ""},
		"another transaction":           {"B11", spec.Decide, func(_ *spec.Block, m *spec.Message) { m.Tx = "y" }, ""},
		"blocks outside the view": {"B11", spec.Decide, func(b *spec.Block, _ *spec.Message) {
			b.Parents = nil
		}, ""},
		"not the leader": {"B11", spec.Decide, func(_ *spec.Block, m *spec.Message) {
			m.Phase, m.Evidence = 0, []spec.BlockID{"A4", "B4", "C4", "D4"}
		}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			dag := settledConflict()
			b := dag.Blocks[slices.IndexFunc(dag.Blocks, func(b *spec.Block) bool { return b.ID == c.block })]
			c.edit(b, &b.Messages[slices.IndexFunc(b.Messages, func(m spec.Message) bool { return m.Kind == c.kind })])
			if got := winners(t, dag); got != [3]spec.TxID{c.want, c.want, c.want} {
				t.Errorf("core, model and audit decide %q, want %q", got, c.want)
			}
			faults, _ := audit.Faults(dag)
			blamesBlock := func(f spec.Fault) bool { return f.Block == c.block && f.Kind == spec.WrongMessage }
			if blamed := slices.ContainsFunc(faults, blamesBlock); blamed != (c.want == "") {
				t.Errorf("the audit finds %+v", faults)
			}
		})
	}
}

// randomPhase is a phase of the side consensus in which three heavy validators say all that decides it.
// But each block leaves some of what it rests on out of its past, although the DAG has it, and a few
// cite the wrong block. Three light validators carry the rivals, and a fourth watches.
func randomPhase(random *rand.Rand) *traces.DAG {
	dag := &traces.DAG{}
	for v, weight := range []int64{10, 10, 10, 1, 1, 1, 1} {
		member := spec.Validator{Name: fmt.Sprint("v", v), Weight: weight}
		dag.Committee.Validators = append(dag.Committee.Validators, member)
	}
	dag.Committee = spec.NewCommittee(dag.Committee.Validators...)
	dag.Committee.F = 4
	dag.Committee.Protocol = []spec.Protocol{spec.ConflictAttest, spec.ConflictExclude}[random.IntN(2)]
	rivals := []spec.BlockID{"x", "y", "z"}
	for at, id := range rivals {
		tx := spec.Transaction{ID: spec.TxID(id), Index: "coin"}
		dag.Blocks = append(dag.Blocks, &spec.Block{ID: id, Creator: 3 + at, Txs: []spec.Transaction{tx}})
	}
	some := func(percent int, ids []spec.BlockID) []spec.BlockID {
		return slices.DeleteFunc(slices.Clone(ids), func(spec.BlockID) bool { return random.IntN(100) >= percent })
	}
	known, winner, tips := some(80, rivals), spec.TxID(rivals[random.IntN(3)]), map[int]spec.BlockID{}
	say := func(creators int, kind spec.MessageKind, tx spec.TxID, evidence []spec.BlockID) (ids []spec.BlockID) {
		for v := range creators {
			m := spec.Message{Index: "coin", Kind: kind, Tx: tx, Evidence: slices.Clone(evidence)}
			if len(evidence) > 0 && random.IntN(20) == 0 {
				m.Evidence[random.IntN(len(evidence))] = dag.Blocks[random.IntN(len(dag.Blocks))].ID
			}
			id := spec.BlockID(fmt.Sprint(kind, v))
			b := &spec.Block{ID: id, Creator: v, Prev: tips[v], Messages: []spec.Message{m}}
			b.Parents = slices.Concat(some(90, evidence), some(90, known), some(5, rivals))
			dag.Blocks, tips[v], ids = append(dag.Blocks, b), b.ID, append(ids, b.ID)
		}
		return ids
	}
	accepts := say(3, spec.Accept, "", nil)
	proposal := say(1, spec.Propose, winner, accepts)
	say(1, spec.Decide, winner, say(2, spec.Acknowledge, winner, proposal))
	return dag
}

func TestEvidenceCountsOnlyWithinTheBlocksOwnPast(t *testing.T) {
	const phases = 1000
	decided := 0
	for seed := range uint64(phases) {
		got := winners(t, randomPhase(rand.New(rand.NewPCG(seed, 0))))
		if got[0] != got[1] || got[1] != got[2] {
			t.Fatalf("with seed %d, core, model and audit decide %q", seed, got)
		}
		if got[0] != "" {
			decided++
		}
	}
	if decided < phases/10 || decided > phases*9/10 {
		t.Errorf("%d of %d phases decide", decided, phases)
	}
}
