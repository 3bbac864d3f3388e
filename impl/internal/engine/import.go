package engine

import (
	"fmt"
	"iter"

	"casanova/spec"
)

// Import fills an empty store with another log's blocks, in their order, and its proofs.
func Import(config Config, blocks iter.Seq2[*spec.Block, error], proofs []spec.Proof) error {
	e, err := Open(config)
	if err != nil {
		return err
	}
	commit := func() error {
		err := config.Store.Append(e.blocks, e.proofs, e.events, false)
		e.turn = turn{}
		return err
	}
	return e.guard(func() error {
		for b, err := range blocks {
			if err != nil {
				return err
			}
			out, err := e.core.Replay(b)
			if err != nil {
				return fmt.Errorf("block %d: %w", e.core.Height(), err)
			}
			e.absorb(out)
			if err := commit(); err != nil {
				return err
			}
			if err := e.checkpointIfDue(); err != nil {
				return err
			}
		}
		for _, proof := range proofs {
			out, err := e.core.ReceiveProof(proof)
			if err != nil {
				return fmt.Errorf("a proof: %w", err)
			}
			e.absorb(out)
		}
		if err := commit(); err != nil {
			return err
		}
		return e.checkpoint()
	})
}
