package core

import "casanova/spec"

// protocol is what one of the paper's four builds on the DAG, the queue and the
// admission of blocks, which they all share.
type protocol interface {
	// derive works out all that follows from b, the newest block of the DAG.
	derive(b *spec.Block, h *header, own bool)
	// tallyOf returns the tally, if the protocol keeps one, of an undecided
	// index that the newest block carries again.
	tallyOf(i spec.Index, entry indexEntry, h *header) *tally
	// due advances the clocks by one own block, whose view is the DAG.
	due() ([]spec.Ballot, []spec.Message)
	// abide binds the validator to an own block that it had forgotten.
	abide(b *spec.Block)
	// pursue sees to it that an undecided index with a transaction will be
	// decided, and reports false if the protocol cannot.
	pursue(i spec.Index) bool
	// busy reports whether a decision is owed.
	busy() bool
}

func newProtocol(c *Core) protocol {
	return [...]protocol{
		spec.Attest:          attest{c},
		spec.ConflictAttest:  conflictAttest{attest{c}},
		spec.ConflictExclude: conflictExclude{casanova{c}},
		spec.Casanova:        casanova{c},
	}[c.config.Committee.Protocol]
}

// casanova is Algorithm 4: the fast path, and ballots for conflicts.
type casanova struct{ *Core }

func (c casanova) derive(b *spec.Block, h *header, own bool) {
	// Order matters: a conflict that b reveals must be taken off the fast path
	// before b can settle the block that carried the first transaction.
	c.registerTransactions(b, h)
	c.registerBallots(b, h)
	c.advanceTallies(h, own)
	c.advanceFastPath(h)
}

func (c casanova) tallyOf(i spec.Index, entry indexEntry, h *header) *tally {
	if entry.phase == riding {
		c.openTally(i, entry, h)
	}
	return c.tallies[i]
}

func (c casanova) due() ([]spec.Ballot, []spec.Message) { return c.dueBallots(), nil }

func (c casanova) abide(b *spec.Block) {
	for _, ballot := range b.Ballots {
		if t := c.tallies[ballot.Index]; t != nil {
			c.honour(t, ballot)
		}
	}
}

func (casanova) pursue(spec.Index) bool { return true }
func (c casanova) busy() bool           { return c.undecided > 0 }
