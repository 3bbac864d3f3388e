package core

import "casanova/spec"

// conflictExclude is Algorithm 3: Casanova's fast path, with the side consensus
// in place of its ballots. The tallies count attestations, which is what gives
// a validator its phase -1 lock.
type conflictExclude struct{ casanova }

func (c conflictExclude) derive(b *spec.Block, h *header, own bool) {
	c.casanova.derive(b, h, own)
	c.hearMessages(b, h)
}

func (c conflictExclude) castVotes(bool) ([]spec.Ballot, []spec.Message) {
	return nil, c.castMessages()
}
func (c conflictExclude) restoreOwnVotes(b *spec.Block, sameView bool) {
	c.restoreMessages(b, sameView)
}
