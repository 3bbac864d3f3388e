package model_test

import (
	"fmt"

	"casanova/model"
	"casanova/spec"
)

// Three of four validators decide a write in three layers, without a vote.
func Example() {
	var members []spec.Validator
	for _, name := range []string{"A", "B", "C", "Z"} {
		members = append(members, spec.Validator{Name: name, Weight: 1})
	}
	u := model.NewUniverse(spec.NewCommittee(members...))
	validators := []model.Validator{u.NewValidator(0), u.NewValidator(1), u.NewValidator(2)}
	validators[0].ReceiveEvent(spec.Transaction{ID: "x", Index: "coin"})
	for layer := 1; layer <= 3; layer++ {
		var blocks []*model.Block
		for v := range validators {
			blocks = append(blocks, validators[v].TimeExpire(spec.BlockID(fmt.Sprint(members[v].Name, layer))))
		}
		for v := range validators {
			for _, b := range blocks {
				validators[v].ReceiveBlock(b.Block)
			}
		}
		if decision, decided := u.Decide(validators[0].DAG(), "coin"); decided {
			fmt.Printf("layer %d: %s wins in round %d\n", layer, decision.Tx, decision.Round)
		} else {
			fmt.Printf("layer %d: undecided\n", layer)
		}
	}
	// Output:
	// layer 1: undecided
	// layer 2: undecided
	// layer 3: x wins in round -1
}
