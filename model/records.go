package model

import (
	"slices"

	"casanova/spec"
)

// Recorded are the records of d, each after those that it follows.
func (u *Universe) Recorded(d DAG) []spec.Transaction {
	if !u.features.Records {
		return nil
	}
	var carried []spec.Transaction
	for _, i := range u.indexes {
		for _, c := range u.factsOf(i).carriers {
			if d.Has(c.block) {
				carried = append(carried, c.tx)
			}
		}
	}
	// The least fixed point: a cycle of dependencies is never recorded.
	var records []spec.Transaction
	unmet := func(d spec.Dependency) bool {
		return !slices.ContainsFunc(records, func(tx spec.Transaction) bool {
			return tx.Index == d.Index && (d.ID == "" || d.ID == tx.ID)
		})
	}
	for changed := true; changed; {
		changed = false
		for _, tx := range carried {
			if unmet(spec.Dependency{Index: tx.Index, ID: tx.ID}) && !slices.ContainsFunc(tx.After, unmet) {
				records, changed = append(records, tx), true
			}
		}
	}
	return records
}
