package model

import (
	"slices"

	"casanova/spec"
)

// Faults are the ways in which b, a block of d, convicts its creator.
func (u *Universe) Faults(d DAG, b *Block) []spec.FaultKind {
	var faults []spec.FaultKind
	for other := range u.Blocks(d) {
		if other != b && other.Creator == b.Creator && other.prev == b.prev {
			faults = append(faults, spec.Equivocation)
			break
		}
	}
	hasRival := func(tx spec.Transaction) bool { return len(u.Alts(b.Past(), tx.Index)) > 1 }
	if slices.ContainsFunc(b.counted.Txs, hasRival) {
		faults = append(faults, spec.WrongAttestation)
	}
	due, cast := u.agendaAfter(b).due, b.counted.Ballots
	isMissing := func(ballot spec.Ballot) bool { return !slices.Contains(cast, ballot) }
	if len(due) != len(cast) || slices.ContainsFunc(due, isMissing) {
		faults = append(faults, spec.WrongBallot)
	}
	if u.sendsWrongly(b) {
		faults = append(faults, spec.WrongMessage)
	}
	return faults
}
