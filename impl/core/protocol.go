package core

import "casanova/spec"

// protocol is the part in which the paper's four protocols differ. They share the DAG,
// the queue and the admission of blocks.
type protocol interface {
	// derive works out all that follows from b, the newest block of the DAG.
	derive(b *spec.Block, h *header, own bool)
	// tallyOf is told that the newest block carries an undecided index again. It
	// returns the index's own tally, or nil if it needs none.
	tallyOf(tx *spec.Transaction, entry indexEntry, h *header) *tally
	// wake lets one transaction that waited for a dependency go on, and reports
	// whether there are others.
	wake(met spec.Dependency) (more bool)
	// owedDecisions counts the decisions that are owed because of v's blocks.
	owedDecisions(v int) int
	// castVotes advances the clocks by one own block, whose view is the DAG, and returns what that block must carry.
	castVotes(early bool) ([]spec.Ballot, []spec.Message)
	// restoreOwnVotes is given an own block that the validator had forgotten, before that is added.
	// Afterwards the validator contradicts no vote of the block, and assumes none that it lacks.
	restoreOwnVotes(b *spec.Block, sameView bool)
	// ensureDecision sees to it that an undecided index with a transaction will be
	// decided, and reports false if the protocol cannot.
	ensureDecision(i spec.Index) bool
	// owesDecision reports whether a decision is owed.
	owesDecision() bool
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
	if c.closing.ended {
		return
	}
	c.advanceClosing(b, h, own)
	// Order matters: a conflict that b reveals must be taken off the fast path
	// before b can settle the block that carried the first transaction.
	c.registerTransactions(b, h)
	c.registerBallots(b, h)
	c.advanceTallies(h, own)
	c.advanceRepeats(h, own)
	if !c.closing.followsClosed {
		c.advanceFastPath(h)
	}
	c.endIfCut()
}

func (c casanova) tallyOf(tx *spec.Transaction, entry indexEntry, h *header) *tally {
	switch {
	case c.tallies[tx.Index] != nil:
	case tx.ID == entry.tx:
		c.noteRepeat(tx.Index, entry, h)
	default:
		c.openTally(tx.Index, entry, c.leaveGroup(tx.Index, entry, h))
	}
	return c.tallies[tx.Index]
}

func (c casanova) wake(met spec.Dependency) bool { return c.wakeWinner(met.Index) }
func (c casanova) owedDecisions(v int) int       { return c.backlog.carried[v] }

func (c casanova) castVotes(early bool) ([]spec.Ballot, []spec.Message) {
	return c.castBallots(early), nil
}

func (c casanova) restoreOwnVotes(b *spec.Block, _ bool) { c.restoreBallots(b) }

func (casanova) ensureDecision(spec.Index) bool { return true }
func (c casanova) owesDecision() bool           { return c.undecided > 0 || c.isEnding() && !c.closing.ended }
