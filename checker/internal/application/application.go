// Package application is the application that simulated validators and adapters run.
package application

import (
	"strings"

	"casanova/spec"
)

// Check is its verdict on a winner. It reaches through two
// levels of dependencies, so that a wrong precedent changes an outcome.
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
