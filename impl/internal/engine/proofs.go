package engine

import (
	"context"
	"errors"
	"slices"

	"casanova/impl/core"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// A conviction holds for as long as the key stays in the committee. A later epoch inherits the
// proof, and passes it on like its own: see core.Shun.

// noteProof stops relying on a convicted validator, even if it is this one. The proof's
// blocks are from age epochs ago.
func (e *Engine) noteProof(culprit, age int, proof spec.Proof) {
	p := &e.peers[culprit]
	p.proofEpoch = e.epoch.Number - age
	evidence := peer.Evidence{Blocks: e.encodeProof(p.proofEpoch, proof), Age: age}
	p.proof = wire.Append(nil, peer.EvidenceLayout, &evidence)
	e.accounts[culprit].convicted.Store(true)
	if culprit == e.self {
		e.config.Log.Error(errConvicted.Error())
	} else {
		e.config.Log.Warn("a validator has signed conflicting blocks, and is shunned", "validator", e.name(culprit))
	}
}

func (e *Engine) encodeProof(epoch int, proof spec.Proof) [2][]byte {
	codec := e.codecOf(epoch)
	return [2][]byte{codec.Encode(proof.First), codec.Encode(proof.Second)}
}

// currentNumber turns a validator's number of age epochs ago into its number in this epoch.
// It returns -1 unless the validator's key has been in every committee since.
func (e *Engine) currentNumber(creator, age int) int {
	chain := e.Epochs()[:e.epoch.Number+1]
	if age >= len(chain) {
		return -1
	}
	since := chain[len(chain)-1-age:]
	if creator < 0 || creator >= len(since[0].Validators) {
		return -1
	}
	key := since[0].Validators[creator].PublicKey()
	for _, later := range since[1:] {
		creator = later.Find(key)
		if creator < 0 {
			break
		}
	}
	return creator
}

// inheritProofs shuns the members that earlier epochs have convicted. Call it once the latest epoch is open.
func (e *Engine) inheritProofs() error {
	for age := 1; age <= e.epoch.Number; age++ {
		proofs, err := e.config.Store.Proofs(e.epoch.Number - age)
		if err != nil {
			return err
		}
		for _, proof := range proofs {
			if culprit := e.currentNumber(proof.First.Creator, age); culprit >= 0 && e.peers[culprit].proof == nil {
				e.noteProof(culprit, age, proof)
				e.absorb(e.core.Shun(culprit))
			}
		}
	}
	return nil
}

// decodeProof is decode for a frame of the kind peer.Proof.
func (e *Engine) decodeProof(from int, payload []byte) (func(), error) {
	cost := workOfFrame(payload)
	e.chargeWaste(from, cost)
	evidence, err := wire.Decode(payload, peer.EvidenceLayout)
	if err != nil {
		return nil, err
	}
	age := evidence.Age
	culprit := e.currentNumber(signed.CreatorOf(evidence.Blocks[0]), age)
	if culprit < 0 {
		return nil, errors.New("it sent a proof against no validator of this epoch")
	}
	if age > 0 {
		// For the walk over the epochs, and for opening an ended one.
		e.chargeWaste(from, greetingWork+work(age))
	}
	// Each peer passes each proof on, and one is enough.
	if e.accounts[culprit].convicted.Load() {
		return nil, nil
	}
	codec := e.codecOf(e.epoch.Number - age)
	first, firstErr := codec.Decode(evidence.Blocks[0])
	second, secondErr := codec.Decode(evidence.Blocks[1])
	if err := errors.Join(firstErr, secondErr); err != nil {
		e.chargeWaste(from, signatureWork+16*cost)
		return nil, err
	}
	return func() {
		if err := e.receiveProof(culprit, age, spec.Proof{First: first, Second: second}); err != nil {
			e.chargeWaste(from, workOfChecking(first)+workOfChecking(second))
			e.dropIfInvalid(from, "proof", err)
		}
	}, nil
}

// receiveProof fails if the blocks prove nothing.
func (e *Engine) receiveProof(culprit, age int, proof spec.Proof) error {
	if e.screenReserved(proof.First) || e.screenReserved(proof.Second) {
		return nil
	}
	if age == 0 {
		out, err := e.core.ReceiveProof(proof)
		e.absorb(out)
		return err
	}
	then := e.Epochs()[e.epoch.Number-age]
	if _, err := e.openEnded(then).ReceiveProof(proof); err != nil || e.peers[culprit].proof != nil {
		return err
	}
	if err := e.config.Store.AddProof(then.Number, proof); err != nil {
		panic(&core.StoreError{Err: err})
	}
	e.noteProof(culprit, age, proof)
	e.convicted = append(e.convicted, culprit)
	e.absorb(e.core.Shun(culprit))
	return nil
}

// Proof convicts a validator.
type Proof struct {
	Culprit string
	// Epoch is that of the blocks.
	Epoch int
	Fault spec.FaultKind
	// Blocks are encoded. They may be the engine's own bytes, and must not be changed.
	Blocks [2][]byte
}

func newProof(culprit string, epoch int, blocks [2][]byte) Proof {
	if signed.PrevOf(blocks[0]) == signed.PrevOf(blocks[1]) {
		return Proof{culprit, epoch, spec.Equivocation, blocks}
	}
	return Proof{culprit, epoch, spec.WrongAttestation, blocks}
}

// Proofs returns the durable proof against each convicted validator of the committee.
func (e *Engine) Proofs(ctx context.Context) ([]Proof, error) {
	// Not a named result: if the store fails, the engine may still use it after the return.
	proofs := new([]Proof)
	if err := e.peek(ctx, func() { *proofs = e.durableProofs() }); err != nil {
		return nil, err
	}
	return *proofs, nil
}

// durableProofs copies and decodes no block, so its cost does not depend on their sizes.
func (e *Engine) durableProofs() (proofs []Proof) {
	for v, p := range e.peers {
		if p.proof != nil && !slices.Contains(e.convicted, v) {
			// The engine has encoded it.
			evidence, _ := wire.Decode(p.proof, peer.EvidenceLayout)
			proofs = append(proofs, newProof(e.name(v), p.proofEpoch, evidence.Blocks))
		}
	}
	return proofs
}

// ProofsOf returns the proofs whose blocks are of one epoch. It reads them from the log.
func (e *Engine) ProofsOf(number int) (proofs []Proof, err error) {
	stored, err := e.config.Store.Proofs(number)
	for _, proof := range stored {
		culprit := e.Epochs()[number].Validators[proof.First.Creator].Name
		proofs = append(proofs, newProof(culprit, number, e.encodeProof(number, proof)))
	}
	return proofs, err
}
