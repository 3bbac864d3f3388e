package core

import "casanova/spec"

// Output is everything that one input caused.
type Output struct {
	// Added are the blocks that entered the DAG, parents first.
	Added []*spec.Block
	// Missing are the parents that the block just received lacks. Its sender
	// has them if it is correct.
	Missing []spec.BlockID
	// Evicted are held blocks that were dropped: over a bound or too old.
	Evicted []spec.BlockID
	// Proofs convict a validator for the first time. Pass them on to peers.
	Proofs []spec.Proof
	// Recorded are new records, each after those that it follows. Only attest
	// and conflict-attest keep records.
	Recorded []spec.Transaction
	// Decisions are new; the outcome of each is pending until it is Resolved.
	Decisions []spec.Decision
	Resolved  []Resolution
	// Dropped are queued transactions that an own block could no longer carry.
	Dropped []spec.Transaction
	Reads   []ReadResult
}

// Resolution is the final outcome of an index's winner.
type Resolution struct {
	Index   spec.Index
	Tx      spec.TxID
	Outcome spec.Outcome
}

func (c *Core) takeOutput() Output {
	out := c.out
	c.out = Output{}
	return out
}
