package model

import "casanova/spec"

// Read is the result of a linearizable read of i, given the latest block that
// each validator has answered with (empty for none). It is not done while the
// read must wait. An empty winner is "nothing", which is all that a protocol
// without decisions returns.
func (u *Universe) Read(d DAG, i spec.Index, answers map[int]spec.BlockID) (winner spec.TxID, done bool) {
	if winner := u.Winner(d, i); winner != "" {
		return winner, true
	}
	mayBeWon := len(u.Alts(d, i)) > 0 && u.features.Decides || u.decides(d, u.epoch.change)
	return "", u.Answered(d, answers) && !mayBeWon
}

// Answered reports whether the answers that count weigh FTM. A read that is not
// done by then waits for a decision, and is a request for one.
func (u *Universe) Answered(d DAG, answers map[int]spec.BlockID) bool {
	var counted Validators
	for v, latest := range answers {
		counted[v] = latest == "" || d.Has(u.Block(latest))
	}
	return u.isFTM(counted)
}
