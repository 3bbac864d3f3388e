package engine

import (
	"fmt"
	"iter"

	"casanova/impl/internal/epoch"
	"casanova/spec"
)

// Import fills an empty store with another log's epochs: their blocks, in their order, and the proofs of each.
func Import(
	config Config, chain epoch.Chain, blocks iter.Seq2[*spec.Block, error],
	proofs func(epoch int) ([]spec.Proof, error),
) error {
	e, err := Open(config)
	if err != nil {
		return err
	}
	return e.guard(func() error {
		for b, err := range blocks {
			if err == nil {
				err = e.importBlock(b)
			}
			next := e.epoch.Number + 1
			if err == nil && next < len(chain) && e.core.Height() == chain[next].FirstBlock {
				err = e.importEnd(chain[next], proofs)
			}
			if err != nil {
				return err
			}
		}
		if e.epoch.Number != chain.Last().Number {
			return fmt.Errorf("its blocks end in epoch %d of %d", e.epoch.Number, chain.Last().Number)
		}
		if err := e.importProofs(proofs); err != nil {
			return err
		}
		return e.checkpoint()
	})
}

func (e *Engine) commitImport() error {
	err := e.config.Store.Append(e.blocks, e.proofs, e.events, false)
	e.turn = turn{}
	return err
}

func (e *Engine) importBlock(b *spec.Block) error {
	out, err := e.core.Replay(b)
	if err != nil {
		return fmt.Errorf("block %d: %w", e.core.Height(), err)
	}
	e.absorb(out)
	if err := e.commitImport(); err != nil {
		return err
	}
	return e.checkpointIfDue()
}

func (e *Engine) importProofs(proofsOf func(epoch int) ([]spec.Proof, error)) error {
	proofs, err := proofsOf(e.epoch.Number)
	if err != nil {
		return err
	}
	for _, proof := range proofs {
		out, err := e.core.ReceiveProof(proof)
		if err != nil {
			return fmt.Errorf("a proof: %w", err)
		}
		e.absorb(out)
	}
	return e.commitImport()
}

// importEnd closes the current epoch, and checks that its blocks lead to the claimed next one.
func (e *Engine) importEnd(claimed *epoch.Epoch, proofs func(epoch int) ([]spec.Proof, error)) error {
	if !e.hasEnded() {
		return fmt.Errorf("the blocks of epoch %d do not end it", e.epoch.Number)
	}
	if err := e.importProofs(proofs); err != nil {
		return err
	}
	next, err := e.logNextEpoch()
	if err != nil {
		return err
	}
	if next.ID != claimed.ID {
		return fmt.Errorf("the blocks of epoch %d lead to another epoch than it says", e.epoch.Number)
	}
	return e.openEpoch(next)
}
