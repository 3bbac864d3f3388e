package world

import (
	"fmt"

	"casanova/checker/internal/application"
	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
)

// disk is what a validator has made durable. With a trace's CheckpointBlocks it
// is kept as the networked node keeps it: a log, and a store that lags behind.
type disk struct {
	store  core.MemoryStore
	blocks []*spec.Block
	proofs []spec.Proof
	// checkpointed is how many blocks of the log the store covers.
	checkpointed int
	// earlier is how many blocks belong to earlier epochs. The proofs of those epochs are not kept here.
	earlier int
	// reads and bytes count what the core has taken from it.
	reads, bytes int
}

// Get implements core.Store.
func (d *disk) Get(key []byte) ([]byte, error) {
	value, err := d.store.Get(key)
	d.reads, d.bytes = d.reads+1, d.bytes+len(value)
	return value, err
}

func (d *disk) archive(number uint64) (*spec.Block, error) {
	if number >= uint64(len(d.blocks)) {
		return nil, fmt.Errorf("block %d is not in the log", number)
	}
	d.reads, d.bytes = d.reads+1, d.bytes+sizeOf(d.blocks[number]).bytes
	return d.blocks[number], nil
}

func (d *disk) archivedTx(number uint64, offset int) (*spec.Transaction, error) {
	if number >= uint64(len(d.blocks)) || offset >= len(d.blocks[number].Txs) {
		return nil, fmt.Errorf("transaction %d of block %d is not in the log", offset, number)
	}
	tx := &d.blocks[number].Txs[offset]
	d.reads, d.bytes = d.reads+1, d.bytes+sizeOfTx(tx).bytes
	return tx, nil
}

func (w *World) keepsLog() bool { return w.trace.CheckpointBlocks > 0 }

func (w *World) openOn(n *node, d *disk) machine { return w.openAs(n, n.self, n.convictedBefore, d) }

// openAs opens a core in this epoch, for a node that may be in a later one.
func (w *World) openAs(n *node, self int, shunned model.Validators, d *disk) machine {
	config := core.Config{
		Committee: w.committee,
		Self:      self,
		Observer:  self == observer,
		Epoch:     w.epoch,
		Seal:      func(b *spec.Block) { b.ID = n.nextID },
		Check:     application.Check,
		Limits: core.Limits{
			HeldBlocks: w.trace.HeldBlocks, CacheBytes: w.trace.CacheBytes,
			Window: w.trace.Window, Backlog: w.trace.Backlog, Slice: w.trace.Slice,
		},
	}
	if w.keepsLog() {
		config.Archive, config.ArchivedTx = d.archive, d.archivedTx
	}
	opened, err := w.open(config, d)
	w.mustAccept(n, "its own store", err)
	for v := range w.nodes {
		if shunned[v] {
			opened.Shun(v)
		}
	}
	return opened
}

func (w *World) noteUnsynced(n *node, out core.Output) {
	if w.keepsLog() {
		n.unsynced.Added = append(n.unsynced.Added, out.Added...)
		n.unsynced.Proofs = append(n.unsynced.Proofs, out.Proofs...)
	}
}

// sync makes all that a validator has done so far survive a crash.
func (w *World) sync(n *node) {
	d := n.disk
	d.blocks, d.proofs = append(d.blocks, n.unsynced.Added...), append(d.proofs, n.unsynced.Proofs...)
	if len(d.blocks)-d.checkpointed >= w.trace.CheckpointBlocks {
		d.checkpoint(n.core)
	}
	n.synced, n.unsynced = n.model, core.Output{}
}

func (d *disk) checkpoint(c machine) {
	d.store.Apply(c.Flush())
	d.checkpointed = len(d.blocks)
}

func (w *World) restart(n *node) {
	n.core = w.openOn(n, n.disk)
	missed := n.disk.blocks[n.disk.checkpointed:]
	w.replay(n, n.core, missed, n.disk.proofs)
	w.Stats.Counts[Restarts]++
	w.Stats.countIf(len(missed) > 0 && n.disk.checkpointed > 0, LogReplays)
	w.checkRecovered(n)
}

// stored reads a validator's blocks and proofs of this epoch off its disk.
func (w *World) stored(n *node) (blocks []*spec.Block, proofs []spec.Proof) {
	if w.keepsLog() {
		return n.disk.blocks[n.disk.earlier:], n.disk.proofs
	}
	old := w.openOn(n, n.disk)
	for number := uint64(n.disk.earlier); number < old.Height(); number++ {
		blocks = append(blocks, old.Block(number))
	}
	return blocks, old.Proofs()
}

// rebuild restarts a validator from nothing but its stored blocks and proofs.
func (w *World) rebuild(n *node) {
	blocks, proofs := w.stored(n)
	log := *n.disk
	n.disk = w.replayEarlierEpochs(n)
	n.disk.blocks, n.disk.proofs = log.blocks, log.proofs
	n.core = w.openOn(n, n.disk)
	w.replay(n, n.core, blocks, proofs)
	w.sync(n)
	w.Stats.Counts[Restarts]++
	w.Stats.Counts[Rebuilds]++
	w.checkRecovered(n)
}

func (w *World) replay(n *node, c machine, blocks []*spec.Block, proofs []spec.Proof) {
	for _, b := range blocks {
		_, err := c.Replay(b)
		w.mustAccept(n, "a stored block", err)
	}
	for _, proof := range proofs {
		_, err := c.ReceiveProof(proof)
		w.mustAccept(n, "a stored proof", err)
	}
}
