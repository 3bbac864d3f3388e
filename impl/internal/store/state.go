package store

import (
	"errors"
	"fmt"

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
	reader  *pebble.Iterator
	keys    *filter
	indexes indexes
	// notes are those changed since the last Checkpoint, with nil for a removed one.
	notes map[string][]byte
	// setNotes has the keys of notes whose values are not nil.
	setNotes sortedKeys
	// noteGaps has ranges of db's keys, from a key up to its value, in which a scan
	// found only removed notes. They hold until db changes, at the next Checkpoint.
	noteGaps map[string]string
	// noteSteps counts the records that scans have stepped over.
	noteSteps int
}

func openState(o Options, w *watch, readOnly bool) (*State, error) {
	options := &pebble.Options{
		// The memtables count against the cache.
		DisableWAL: true, CacheSize: 32 << 20, MemTableSize: 8 << 20, MemTableStopWritesThreshold: 5,
		// Keys outside pages are scattered, so each compaction rewrites a whole level. The
		// filter keeps most lookups away from the files, so many may pile up before one.
		L0CompactionThreshold: 64, L0StopWritesThreshold: 256, LBaseMaxBytes: 1 << 30,
		ReadOnly: readOnly,
	}
	options.Experimental.SpanPolicyFunc = func(start []byte) (pebble.SpanPolicy, []byte, error) {
		return pebble.SpanPolicy{}, spanEnd(start), nil
	}
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	db, err := w.open(o, "state", options)
	if err != nil {
		return nil, err
	}
	s := &State{db: db, watch: w, notes: map[string][]byte{}, noteGaps: map[string]string{}}
	s.indexes.read, s.indexes.merged = s.read, map[uint64][]byte{}
	if err = s.loadHeader(readOnly); err == nil {
		s.keys, err = newFilter(db, o.Small || readOnly)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", o.Dir, err), s.closeReader(), db.Close())
	}
	return s, nil
}

// Get implements core.Store. The value is valid until the next call.
func (s *State) Get(key []byte) (value []byte, err error) {
	if s.keys.excludes(key) {
		return nil, nil
	}
	if isIndexKey(key) {
		value, err = s.indexes.get(key)
	} else {
		value, err = s.read(key)
	}
	if err != nil {
		return nil, s.watch.fail(err)
	}
	return value, nil
}

// Prefetch implements core.Prefetcher.
func (s *State) Prefetch(keys [][]byte) { s.keys.prefetch(keys) }

func (s *State) read(key []byte) (value []byte, err error) {
	if s.reader == nil {
		if s.reader, err = s.db.NewIter(&pebble.IterOptions{UseL6Filters: true}); err != nil {
			return nil, err
		}
	}
	if !s.reader.SeekPrefixGE(key) {
		return nil, s.reader.Error()
	}
	if value, err = s.reader.ValueAndErr(); value == nil {
		value = []byte{}
	}
	return value, err
}

// Checkpoint applies the core's writes and the changed notes atomically. Sync
// the log first.
func (s *State) Checkpoint(writes []core.Write) error {
	for key, value := range s.notes {
		writes = append(writes, core.Write{Key: noteKey(key), Value: value})
	}
	clear(s.notes)
	clear(s.noteGaps)
	s.setNotes = sortedKeys{}
	s.keys.addKeys(writes)
	size := 64
	for _, w := range writes {
		size += 6 + len(w.Key) + len(w.Value)
	}
	batch := s.db.NewBatchWithSize(size)
	if err := s.indexes.checkpoint(s.db, batch, writes); err != nil {
		return s.watch.fail(err)
	}
	for _, w := range writes {
		if w.Value == nil {
			batch.Delete(w.Key, nil)
		} else if !isIndexKey(w.Key) {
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
