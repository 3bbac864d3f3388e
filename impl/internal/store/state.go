package store

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"

	"casanova/impl/core"
)

// State is the core's store and the application's notes, for one goroutine. It
// has no write-ahead log: a crash takes it back to an earlier Checkpoint, whole.
type State struct {
	db    *pebble.DB
	watch *watch
	// reader lasts until the next Checkpoint; a new one costs more than a lookup.
	reader *pebble.Iterator
	keys   *filter
	notes  map[string][]byte
}

func openState(o Options, w *watch) (*State, error) {
	// Keys are scattered, so each compaction rewrites a whole level. The filter
	// keeps most lookups away from the files, so many may pile up before one.
	options := &pebble.Options{
		DisableWAL: true, MemTableSize: 16 << 20, CacheSize: 48 << 20,
		L0CompactionThreshold: 96, L0StopWritesThreshold: 256, LBaseMaxBytes: 1 << 30,
	}
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	options.TargetFileSizes[0] = 16 << 20
	db, err := w.open(o, "state", options)
	if err != nil {
		return nil, err
	}
	s := &State{db: db, watch: w, notes: map[string][]byte{}}
	if s.keys, err = newFilter(db, o.Small); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

// Get implements core.Store. The value is valid until the next call.
func (s *State) Get(key []byte) (value []byte, err error) {
	if s.keys.excludes(key) {
		return nil, nil
	}
	if s.reader == nil {
		if s.reader, err = s.db.NewIter(&pebble.IterOptions{UseL6Filters: true}); err != nil {
			return nil, s.watch.fail(err)
		}
	}
	if s.reader.SeekPrefixGE(key) {
		if value, err = s.reader.ValueAndErr(); value == nil {
			value = []byte{}
		}
	} else {
		err = s.reader.Error()
	}
	if err != nil {
		return nil, s.watch.fail(err)
	}
	return value, nil
}

// Checkpoint applies the core's writes and the changed notes atomically. Sync
// the log first.
func (s *State) Checkpoint(writes []core.Write) error {
	for key, value := range s.notes {
		writes = append(writes, core.Write{Key: noteKey(key), Value: value})
	}
	clear(s.notes)
	size := 0
	for _, w := range writes {
		if size += 4 + len(w.Key) + len(w.Value); w.Value != nil {
			s.keys.add(w.Key)
		}
	}
	batch := s.db.NewBatchWithSize(size + 64)
	// In order, each insertion finds its place at once.
	for _, next := range inKeyOrder(writes) {
		if w := &writes[next.at]; w.Value == nil {
			batch.Delete(w.Key, nil)
		} else {
			batch.Set(w.Key, w.Value, nil)
		}
	}
	if err := s.watch.commit(batch, false); err != nil {
		return err
	}
	// Starting the flush now bounds what a restart has to replay.
	_, err := s.db.AsyncFlush()
	if err = errors.Join(err, batch.Close(), s.closeReader()); err != nil {
		return s.watch.fail(err)
	}
	return nil
}

// place carries the start of a key, so that sorting seldom has to read the rest.
type place struct {
	high, low uint64
	at        int
}

func inKeyOrder(writes []core.Write) []place {
	places := make([]place, len(writes))
	for at, w := range writes {
		var start [16]byte
		copy(start[:], w.Key)
		places[at] = place{binary.BigEndian.Uint64(start[:]), binary.BigEndian.Uint64(start[8:]), at}
	}
	slices.SortFunc(places, func(a, b place) int {
		if a.high != b.high {
			return cmp.Compare(a.high, b.high)
		} else if a.low != b.low {
			return cmp.Compare(a.low, b.low)
		}
		return bytes.Compare(writes[a.at].Key, writes[b.at].Key)
	})
	return places
}

func (s *State) closeReader() error {
	if s.reader == nil {
		return nil
	}
	defer func() { s.reader = nil }()
	return s.reader.Close()
}

func (s *State) close() error {
	s.keys.stop()
	return errors.Join(s.closeReader(), s.db.Close())
}
