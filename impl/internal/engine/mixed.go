package engine

import (
	"slices"

	"casanova/impl/internal/signed"
	"casanova/spec"
)

// A network in its first epoch and wire format 1 may still have validators of the first release. They refuse
// a block that mentions a reserved index, and so every block that builds on it. A faulty member could thus
// split the committee with one void cut. So such a block is ignored until a signed change has been seen. If
// its creator is correct, it has that change in its past, and is fetched again once the change has arrived.

// screenReserved reports whether a peer's block must be ignored for now. It sets
// hasSeenChange once it meets a change.
func (e *Engine) screenReserved(b *spec.Block) (mustIgnore bool) {
	if e.epoch.Number > 0 || e.epoch.WireFormat > 1 || e.hasSeenChange {
		return false
	}
	reserved := signed.ReservedOf(b)
	hasBallot := slices.ContainsFunc(b.Ballots, func(ballot spec.Ballot) bool { return ballot.Index.IsReserved() })
	if len(reserved) == 0 && !hasBallot {
		return false
	}
	carriesChange := slices.ContainsFunc(reserved, func(tx spec.Transaction) bool { return tx.Index == e.changeIndex })
	e.hasSeenChange = carriesChange || e.core.Status(e.changeIndex).Seen
	return !e.hasSeenChange
}
