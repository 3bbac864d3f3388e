package model

import (
	"slices"

	"casanova/spec"
)

// Features are what a protocol builds on the DAG.
type Features struct {
	// Records: a transaction is recorded after those that it follows.
	Records bool
	// Decides: an index with a conflict gets a winner.
	Decides bool
	// SideConsensus: DLS picks that winner. Otherwise ballots do.
	SideConsensus bool
	// FastPath: an observed set decides, so every index gets a winner unasked.
	FastPath bool
}

// FeaturesOf shows what each of the paper's steps adds.
func FeaturesOf(p spec.Protocol) Features {
	return [...]Features{
		spec.Attest:          {Records: true},
		spec.ConflictAttest:  {Records: true, Decides: true, SideConsensus: true},
		spec.ConflictExclude: {Decides: true, SideConsensus: true, FastPath: true},
		spec.Casanova:        {Decides: true, FastPath: true},
	}[p]
}

// Decisions are all that d decides for i, by round and then id: its observed
// sets, and what its side consensus has chosen. With at most f faults they all
// name one transaction.
func (u *Universe) Decisions(d DAG, i spec.Index) []Vote {
	return append(u.ObservedSets(d, i), SideDecisions(u.committee, within(d, u.factsOf(i).leaders))...)
}

// Disputed reports whether d calls for a consensus on i: it has a conflict, or
// a request.
func (u *Universe) Disputed(d DAG, i spec.Index) bool {
	return u.features.Decides && (slices.ContainsFunc(u.factsOf(i).requests, d.Has) || u.altCount(d, i) >= 2)
}

// Owed reports whether a validator with the DAG d must come to decide i.
func (u *Universe) Owed(d DAG, i spec.Index) bool {
	if u.features.FastPath {
		return u.altCount(d, i) > 0
	}
	return u.Disputed(d, i)
}
