package model

import "casanova/spec"

// Outcomes is the outcome of each index's winner in d. An undecided index has
// no entry.
func (u *Universe) Outcomes(d DAG, check spec.Check) map[spec.Index]spec.Outcome {
	outcomes := map[spec.Index]spec.Outcome{}
	winners := u.winners(d)
	for i := range winners {
		outcomes[i] = spec.Pending
	}
	// The least fixed point: a cycle of dependencies stays pending.
	for changed := true; changed; {
		changed = false
		for i, tx := range winners {
			if outcomes[i] == spec.Pending && tx.ID != "" {
				outcomes[i] = outcome(tx, winners, outcomes, check)
				changed = changed || outcomes[i] != spec.Pending
			}
		}
	}
	return outcomes
}

func outcome(
	tx spec.Transaction, winners map[spec.Index]spec.Transaction, outcomes map[spec.Index]spec.Outcome,
	check spec.Check,
) spec.Outcome {
	for _, d := range tx.After {
		if outcomes[d.Index] != spec.Accepted && outcomes[d.Index] != spec.Rejected {
			return spec.Pending
		}
	}
	for _, d := range tx.After {
		if d.ID != "" && (winners[d.Index].ID != d.ID || outcomes[d.Index] == spec.Rejected) {
			return spec.Rejected
		}
	}
	var follows func(spec.Transaction) []spec.Precedent
	follows = func(tx spec.Transaction) (precedents []spec.Precedent) {
		for _, d := range tx.After {
			winner := winners[d.Index]
			precedents = append(precedents, spec.Precedent{
				Tx: winner, Outcome: outcomes[d.Index], Follows: func() []spec.Precedent { return follows(winner) },
			})
		}
		return precedents
	}
	if check != nil && !tx.Index.IsReserved() && !check(tx, func() []spec.Precedent { return follows(tx) }) {
		return spec.Rejected
	}
	return spec.Accepted
}
