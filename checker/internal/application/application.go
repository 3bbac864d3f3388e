// Package application is the application that simulated validators and adapters run.
package application

import (
	"strings"

	"casanova/spec"
)

// Check reports whether a winner is accepted. It rejects one whose id ends in "!", and one that depends
// on a winner that itself depends on a rejected one. Looking two levels deep makes a wrong precedent
// show in an outcome.
func Check(tx spec.Transaction, follows func() []spec.Precedent) bool {
	for _, direct := range follows() {
		for _, indirect := range direct.Follows() {
			if indirect.Outcome == spec.Rejected {
				return false
			}
		}
	}
	return !strings.HasSuffix(string(tx.ID), "!")
}
