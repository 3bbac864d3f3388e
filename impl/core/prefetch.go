package core

import (
	"iter"
	"slices"

	"casanova/spec"
)

// Looking up an index is mostly waiting for memory. Asking for many at once makes
// the waits overlap. Nothing in this file can change a result.

// prefetchCount fits in the processor's nearest caches.
const prefetchCount = 64

// Prefetcher is a Store that gains from knowing which keys Get will soon be given.
type Prefetcher interface {
	// Prefetch keeps none of the slices.
	Prefetch(keys [][]byte)
}

type prefetching struct {
	hashes  []uint64
	keys    [][]byte
	encoded []byte
	touched uint32
}

// Prefetching yields transactions that are about to be proposed. Proposing each as it comes
// is faster than proposing it from the slice.
func (c *Core) Prefetching(txs []spec.Transaction) iter.Seq2[int, *spec.Transaction] {
	return c.prefetched(txs, true)
}

// prefetched yields transactions, having readied the records of their indexes.
// Those of new transactions are looked for in the Store as well.
func (c *Core) prefetched(txs []spec.Transaction, areNew bool) iter.Seq2[int, *spec.Transaction] {
	return func(yield func(int, *spec.Transaction) bool) {
		for offset := range txs {
			if offset%prefetchCount == 0 && len(txs)-offset > 1 {
				c.prefetch(txs[offset:min(offset+prefetchCount, len(txs))], areNew)
			}
			if !yield(offset, &txs[offset]) {
				return
			}
		}
	}
}

func (c *Core) prefetch(txs []spec.Transaction, areNew bool) {
	p, indexes := &c.prefetching, c.tables.indexes
	p.hashes, p.keys, p.encoded = p.hashes[:0], p.keys[:0], p.encoded[:0]
	for at := range txs {
		p.hashes = append(p.hashes, hashOf(txs[at].Index))
	}
	p.touched = indexes.changes.touch(p.hashes)
	if store, gains := c.tables.store.(Prefetcher); gains && areNew {
		p.touched += indexes.flushed.touch(p.hashes)
		for at := range txs {
			start := len(p.encoded)
			p.encoded = append(p.encoded, indexes.encodeKey(txs[at].Index)...)
			p.keys = append(p.keys, slices.Clip(p.encoded[start:]))
		}
		store.Prefetch(p.keys)
	}
}
