package store

import (
	"hash/maphash"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"casanova/impl/core"
)

// filterWords makes 32 MiB. About 1 lookup in 500 gets past it at 10 million
// keys, and 1 in 10 at 50 million.
const filterWords = 4 << 20

// filter is a Bloom filter of fixed size over the state's keys. Every
// new transaction looks up an index that is absent, and this answers with one
// read of memory. It is refilled in the background after a start.
type filter struct {
	seed  maphash.Seed
	words []uint64
	// hashes and touched belong to the goroutine of the State.
	hashes  []uint64
	touched uint64
	// Until complete is set, a second goroutine may be adding to words.
	complete atomic.Bool
	stopping atomic.Bool
	stopped  chan struct{}
}

func newFilter(db *pebble.DB, small bool) (*filter, error) {
	size := filterWords
	if small {
		size = 1 << 10
	}
	f := &filter{seed: maphash.MakeSeed(), words: make([]uint64, size), stopped: make(chan struct{})}
	preferHugePages(f.words)
	all, err := db.NewIter(nil)
	if err != nil {
		return nil, err
	}
	go func() {
		defer close(f.stopped)
		sawAll := f.refill(all)
		f.complete.Store(all.Close() == nil && sawAll)
	}()
	return f, nil
}

func (f *filter) refill(all *pebble.Iterator) (sawAll bool) {
	// Past this many keys the filter would exclude next to nothing.
	room := 64 * len(f.words)
	var hashes []uint64
	for all.First(); all.Valid() && room > 0 && !f.stopping.Load(); all.Next() {
		var page []byte
		if hashes = hashes[:0]; all.Key()[0] < pagesStart {
			hashes = append(hashes, f.hash(all.Key()))
		} else {
			page = all.Value()
		}
		for len(page) > 0 {
			r, rest, err := cutRecord(page)
			if err != nil {
				return false
			}
			hashes, page = append(hashes, f.hash(r.key)), rest
		}
		f.add(hashes)
		room -= len(hashes)
	}
	return !all.Valid()
}

func (f *filter) hash(key []byte) uint64 { return maphash.Bytes(f.seed, key) }

func (f *filter) locate(hash uint64) (*uint64, uint64) {
	return &f.words[hash>>24&uint64(len(f.words)-1)], 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) | 1<<(hash>>18&63)
}

// add takes many hashes, since plain writes can wait for memory all at once.
func (f *filter) add(hashes []uint64) {
	shared := !f.complete.Load()
	for _, hash := range hashes {
		if word, bits := f.locate(hash); shared {
			atomic.OrUint64(word, bits)
		} else {
			*word |= bits
		}
	}
}

func (f *filter) addKeys(writes []core.Write) {
	f.hashes = f.hashes[:0]
	for _, w := range writes {
		if w.Value != nil {
			f.hashes = append(f.hashes, f.hash(w.Key))
		}
	}
	f.add(f.hashes)
}

// excludes is true only for a key that is certainly absent.
func (f *filter) excludes(key []byte) bool {
	word, bits := f.locate(f.hash(key))
	return f.complete.Load() && *word&bits != bits
}

func (f *filter) prefetch(keys [][]byte) {
	if !f.complete.Load() {
		return
	}
	f.hashes = f.hashes[:0]
	for _, key := range keys {
		f.hashes = append(f.hashes, f.hash(key))
	}
	var touched uint64
	for _, hash := range f.hashes {
		word, _ := f.locate(hash)
		touched += *word
	}
	f.touched = touched
}

func (f *filter) stop() {
	f.stopping.Store(true)
	<-f.stopped
}
