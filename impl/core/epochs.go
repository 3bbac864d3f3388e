package core

import (
	"fmt"

	"casanova/impl/internal/wire"
)

// One Store holds all epochs. They share the index records, the waiters, and the blocks, whose
// numbers go on from one epoch to the next. Every other record belongs to one epoch:
//
//	epoch 0   kind  key
//	epoch k   'Z'  k (uvarint)  kind  key
//
// So an ended epoch is a range of keys and a range of blocks. All that a later one reads of it is
// its state record, and the header and the transaction of a winner's carrier.

func epochPrefix(epoch int) []byte {
	if epoch == 0 {
		return nil
	}
	return wire.Append([]byte{'Z'}, wire.Uint[int], &epoch)
}

// indexLayoutIn adds to indexLayout the epoch that wrote the record, unless that is 0. A record
// that an earlier epoch left undecided reads as unseen, so no index has to be freed one by one.
func indexLayoutIn(epoch int) wire.Layout[indexEntry] {
	return func(c *wire.Codec, entry *indexEntry) {
		indexLayout(c, entry)
		written := 0
		if !c.Decoding() {
			written = epoch - entry.age
		}
		if wire.Trailing(c, written > 0) {
			wire.Uint(c, &written)
		}
		entry.age = epoch - written
		if entry.age != 0 && entry.state != decided {
			*entry = indexEntry{waiters: entry.waiters}
		}
	}
}

// EpochOf returns the latest epoch that a Store has. The error is a *StoreError.
func EpochOf(store Store) (epoch int, err error) {
	err = catchStoreError(func() {
		stored, _ := newTables(store, 0, 0).version.get(singleton{})
		epoch = stored.epoch
	})
	return epoch, err
}

// beginEpoch starts from the end of the epoch before.
func (c *Core) beginEpoch() {
	last := newTables(c.tables.store, 0, c.config.Epoch-1)
	if end, _ := last.closing.get(singleton{}); !end.ended {
		panic(&StoreError{fmt.Errorf("its epoch, %d, has not ended", c.config.Epoch-1)})
	}
	before := last.mustFetchDurable(durableLayout)
	c.begin()
	c.graph.height, c.wakings = before.graph.height, before.wakings
}

// numberOf returns the number of a carrier's block.
func (c *Core) numberOf(of carrier) uint64 {
	if of.age == 0 {
		return c.graph.header(of.at).number
	}
	c.tables.touched++
	g := c.endedGraph(c.config.Epoch - of.age)
	g.upgradePosition(&of.at)
	return g.header(of.at).number
}

// endedGraph is enough of another epoch's DAG to find headers. It is kept, since a faulty
// validator could otherwise have large state records decoded by turns.
func (c *Core) endedGraph(epoch int) *graph {
	if c.endedGraphs[epoch] == nil {
		tables := newTables(c.tables.store, 0, epoch)
		whole := tables.mustFetchDurable(durableLayout).graph
		g := &graph{lanes: make([]lane, len(whole.lanes)), forks: forkLane{length: whole.forks.length}, tables: tables}
		g.upgradeOldForks()
		c.endedGraphs[epoch] = g
	}
	return c.endedGraphs[epoch]
}
