package core

import (
	"errors"
	"slices"

	"casanova/spec"
)

// Reasons why Propose refuses a well-formed transaction.
var (
	// ErrIndexTaken means that the DAG or the queue has a transaction of the
	// index, possibly this one. The index will be decided all the same, unless the epoch ends first.
	ErrIndexTaken = errors.New("the index already has a transaction")
	// ErrUnknownDependency means that a dependency has not reached this validator.
	ErrUnknownDependency = errors.New("a dependency is unknown")
	// ErrBusy means that a limit is reached. Try again later.
	ErrBusy = errors.New("the validator is at its limit")
)

// maxParents is the limit of spec/wire.md.
const maxParents = 16384

// txQueue is the transactions bound for one block, dependencies first.
type txQueue struct {
	txs   []spec.Transaction
	ids   map[spec.Index]spec.TxID
	bytes int
}

func (q *txQueue) push(tx spec.Transaction) {
	if q.ids == nil {
		q.ids = map[spec.Index]spec.TxID{}
	}
	q.txs, q.ids[tx.Index] = append(q.txs, tx), tx.ID
	q.bytes += txBytes(&tx)
}

// admissible says why an own block cannot carry tx. It does not look for a rival in the queue.
func (c *Core) admissible(tx *spec.Transaction) error {
	if err := c.checkOpen(tx.Index); err != nil {
		return err
	}
	if c.inDAG(spec.Dependency{Index: tx.Index}) {
		return ErrIndexTaken
	}
	for _, d := range tx.After {
		id, queued := c.queue.ids[d.Index]
		inQueue := queued && (d.ID == "" || d.ID == id)
		if !inQueue && !c.inDAG(d) {
			return ErrUnknownDependency
		}
	}
	return nil
}

// Propose queues a transaction for the next own block. It is the protocol's ReceiveEvent.
func (c *Core) Propose(tx spec.Transaction) error {
	if c.config.Observer {
		return errors.New("an observer proposes nothing")
	}
	if err := tx.Validate(); err != nil {
		return err
	}
	if _, queued := c.queue.ids[tx.Index]; queued {
		return ErrIndexTaken
	}
	if err := c.admissible(&tx); err != nil {
		return err
	}
	limits := c.config.Limits
	if len(c.queue.txs) >= limits.QueuedTxs || c.queue.bytes+txBytes(&tx) > limits.QueuedBytes {
		return ErrBusy
	}
	if c.isBacklogged(&tx) {
		return ErrBusy
	}
	c.queue.push(tx)
	return nil
}

// Tick makes an own block, which is first in Output.Added. It is the protocol's TimeExpire.
func (c *Core) Tick() Output { return c.tick(false) }

// TickEarly is Tick for a block that the round clocks do not count, so a host may call it at
// any time. Only Casanova has early blocks: under another protocol it panics.
func (c *Core) TickEarly() Output {
	assert(c.config.Committee.Protocol == spec.Casanova, "only Casanova has early blocks")
	return c.tick(true)
}

func (c *Core) tick(early bool) Output {
	assert(!c.config.Observer, "an observer makes no block")
	if leaves := c.graph.leavesExcept(c.last); len(leaves) > maxParents {
		c.mergeLeaves(leaves[:maxParents])
	} else {
		c.makeBlock(leaves, early)
	}
	c.ticks++
	c.earnSponsorship()
	c.earnWord()
	c.release()
	c.expireHeld()
	return c.takeOutput()
}

func (c *Core) makeBlock(leaves []spec.BlockID, early bool) {
	kept := 0
	for _, tx := range c.prefetched(c.queue.txs, true) {
		if c.admissible(tx) == nil {
			c.queue.txs[kept] = *tx
			kept++
		} else {
			delete(c.queue.ids, tx.Index)
			c.out.Dropped = append(c.out.Dropped, *tx)
		}
	}
	carried := txQueue{txs: slices.Clip(c.queue.txs[:kept]), ids: c.queue.ids}
	clear(c.queue.txs[kept:])
	c.queue = txQueue{}
	b := c.newBlock(leaves)
	b.Early, b.Txs = early, append(carried.txs, c.dueCut()...)
	b.Ballots, b.Messages = c.protocol.castVotes(early)
	c.addRequests(b, &carried)
	c.sealAndAdd(b)
	c.unannounced = false
}

// mergeLeaves makes a block that only reduces the leaves, since one that named
// them all would be invalid. Its view is not the whole DAG, so it has no ballots.
// With a Limits.Window, only a DAG from before that limit has so many leaves.
func (c *Core) mergeLeaves(leaves []spec.BlockID) { c.sealAndAdd(c.newBlock(leaves)) }

func (c *Core) newBlock(parents []spec.BlockID) *spec.Block {
	slices.Sort(parents)
	return &spec.Block{Creator: c.config.Self, Prev: c.Latest(), Parents: parents}
}

func (c *Core) sealAndAdd(b *spec.Block) {
	c.config.Seal(b)
	assert(b.ID != "" && !c.graph.has(b.ID), "Seal gives a block a new ID")
	c.add(b, true)
}
