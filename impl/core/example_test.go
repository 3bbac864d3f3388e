package core_test

import (
	"fmt"
	"log"

	"casanova/impl/core"
	"casanova/spec"
)

// Four validators settle a double spend. A loop stands in for the network and the ticker.
func Example() {
	names := []string{"A", "B", "C", "D"}
	var members []spec.Validator
	for _, name := range names {
		members = append(members, spec.Validator{Name: name, Weight: 1})
	}
	cores, stores, layer := make([]*core.Core, len(names)), make([]core.MemoryStore, len(names)), 0
	for v, name := range names {
		// A real host hashes and signs the block here.
		seal := func(b *spec.Block) { b.ID = spec.BlockID(fmt.Sprint(name, layer)) }
		stores[v] = core.MemoryStore{}
		opened, err := core.Open(core.Config{Committee: spec.NewCommittee(members...), Self: v, Seal: seal}, stores[v])
		if err != nil {
			log.Fatal(err)
		}
		cores[v] = opened
	}
	act := func(v int, out core.Output) {
		stores[v].Apply(cores[v].Flush())
		for _, d := range out.Decisions {
			fmt.Printf("after layer %d, %s decides %s in round %d\n", layer, names[v], d.Tx, d.Round)
		}
	}

	cores[0].Propose(spec.Transaction{ID: "pay-ann", Index: "coin"})
	cores[3].Propose(spec.Transaction{ID: "pay-bob", Index: "coin"})
	for layer = 1; layer <= 3; layer++ {
		var blocks []*spec.Block
		for v, c := range cores {
			out := c.Tick()
			act(v, out)
			blocks = append(blocks, out.Added[0])
		}
		for v, c := range cores {
			for _, b := range blocks {
				out, err := c.Receive(b.Creator, b)
				if err != nil {
					log.Fatal(err)
				}
				act(v, out)
			}
		}
	}
	// Output:
	// after layer 3, A decides pay-ann in round 0
	// after layer 3, B decides pay-ann in round 0
	// after layer 3, C decides pay-ann in round 0
	// after layer 3, D decides pay-ann in round 0
}
