package store

import (
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// The log has all epochs, one after another, under the keys that log.go lists. An ended epoch is one range
// of blocks and one of proofs. Later epochs read only its winners' transactions, and the proofs against
// keys that are still in the committee.

// BeginEpoch durably starts the next epoch, at the next block.
func (l *Log) BeginEpoch(after epoch.End) error {
	l.beginBatch()
	l.Starts = append(l.Starts, epoch.Start{End: after, FirstBlock: l.Blocks})
	put(l, logKey(kindEpoch, uint64(len(l.Starts))), epoch.StartLayout, &l.Starts[len(l.Starts)-1])
	return l.commitBatch(true)
}

func proofNumber(epoch, creator int) uint64 {
	return uint64(epoch)*spec.MaxValidators + uint64(creator)
}

func (l *Log) putProof(epoch int, proof spec.Proof) {
	if needsVersion2(proof.First) || needsVersion2(proof.Second) {
		l.raiseVersion()
	}
	put(l, logKey(kindProof, proofNumber(epoch, proof.First.Creator)), wire.Proof, &proof)
}

// AddProof durably adds a proof to an ended epoch.
func (l *Log) AddProof(epoch int, proof spec.Proof) error {
	l.beginBatch()
	l.putProof(epoch, proof)
	return l.commitBatch(true)
}

// Proofs returns the proof against each validator that an epoch has convicted.
func (l *Log) Proofs(epoch int) ([]spec.Proof, error) {
	return readRange(l, kindProof, proofNumber(epoch, 0), proofNumber(epoch+1, 0), "a proof", wire.Proof)
}
