package store

import (
	"hash/maphash"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
)

// filterWords makes 32 MiB. About 1 lookup in 500 gets past it at 10 million
// keys, and 1 in 10 at 50 million; pebble's own filters catch those.
const filterWords = 4 << 20

// filter is a Bloom filter of fixed size over the state's keys. Every new
// transaction looks up an index that is absent, and this answers with one read
// of memory. It is refilled in the background after a start.
type filter struct {
	seed     maphash.Seed
	words    []atomic.Uint64
	complete atomic.Bool
	stopping atomic.Bool
	stopped  chan struct{}
}

func newFilter(db *pebble.DB, small bool) (*filter, error) {
	size := filterWords
	if small {
		size = 1 << 10
	}
	f := &filter{seed: maphash.MakeSeed(), words: make([]atomic.Uint64, size), stopped: make(chan struct{})}
	preferHugePages(f.words)
	iter, err := db.NewIter(nil)
	if err != nil {
		return nil, err
	}
	go func() {
		defer close(f.stopped)
		// Past this many keys the filter would exclude next to nothing.
		room := 64 * size
		for iter.First(); iter.Valid() && room > 0 && !f.stopping.Load(); iter.Next() {
			f.add(iter.Key())
			room--
		}
		sawAll := !iter.Valid()
		f.complete.Store(iter.Close() == nil && sawAll)
	}()
	return f, nil
}

func (f *filter) locate(key []byte) (*atomic.Uint64, uint64) {
	h := maphash.Bytes(f.seed, key)
	return &f.words[h>>24&uint64(len(f.words)-1)], 1<<(h&63) | 1<<(h>>6&63) | 1<<(h>>12&63) | 1<<(h>>18&63)
}

func (f *filter) add(key []byte) {
	word, bits := f.locate(key)
	word.Or(bits)
}

// excludes is true only for a key that is certainly absent.
func (f *filter) excludes(key []byte) bool {
	word, bits := f.locate(key)
	return f.complete.Load() && word.Load()&bits != bits
}

func (f *filter) stop() {
	f.stopping.Store(true)
	<-f.stopped
}
