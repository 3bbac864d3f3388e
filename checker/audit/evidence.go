package audit

import (
	"fmt"

	"casanova/spec"
	"casanova/traces"
)

// Evidence is what the blocks of one epoch show.
type Evidence struct {
	// Blocks are the epoch's, in the same order, without what is void.
	Blocks []*spec.Block
	// Tallies has one for each index with a transaction or a ballot, sorted by index.
	Tallies []Tally
	Faults  []spec.Fault
	// Closed names the closed blocks.
	Closed []spec.BlockID
	// Cut is the block that the winner of the cut names. It is empty unless the epoch has ended.
	Cut spec.BlockID
}

// Inspect returns the evidence of one epoch of a DAG that starts with epoch 0.
// The error is that of Decide, or an epoch that the DAG does not have.
func Inspect(dag *traces.DAG, epoch int) (Evidence, error) {
	var evidence *Evidence
	err := eachEpoch(dag, func(g *graph) {
		if g.epoch == epoch {
			evidence = g.evidence()
		}
	})
	if err != nil {
		return Evidence{}, err
	}
	if evidence == nil {
		return Evidence{}, fmt.Errorf("there is no epoch %d", epoch)
	}
	return *evidence, nil
}

func (g *graph) evidence() *Evidence {
	e := &Evidence{Blocks: g.blocks, Tallies: g.tallies(), Faults: g.faults()}
	for _, first := range g.firstClosed {
		for _, b := range g.chains[first.chain].blocks[first.seq-1:] {
			e.Closed = append(e.Closed, b.ID)
		}
	}
	if g.hasEnded() {
		e.Cut = g.names([]place{g.cut})[0]
	}
	return e
}
