package engine

import (
	"casanova/impl/internal/peer"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// Proof convicts a validator.
type Proof struct {
	Culprit int
	Fault   spec.FaultKind
	// Blocks are encoded. They are the engine's own bytes, and must not be changed.
	Blocks [2][]byte
}

// durableProofs has the payload that convicts each validator, or nil.
func (e *Engine) durableProofs() [][]byte {
	payloads := make([][]byte, len(e.peers))
	for v := range e.peers {
		payloads[v] = e.peers[v].proof
	}
	for _, ofThisTurn := range e.proofs {
		payloads[ofThisTurn.First.Creator] = nil
	}
	return payloads
}

// splitProofs copies and decodes no block, so its cost does not depend on their sizes.
func splitProofs(payloads [][]byte) (proofs []Proof, err error) {
	for culprit, payload := range payloads {
		if payload == nil {
			continue
		}
		pair, err := wire.Decode(payload, peer.PairLayout)
		if err != nil {
			return nil, err
		}
		fault := spec.WrongAttestation
		if signed.PrevOf(pair[0]) == signed.PrevOf(pair[1]) {
			fault = spec.Equivocation
		}
		proofs = append(proofs, Proof{culprit, fault, pair})
	}
	return proofs, nil
}
