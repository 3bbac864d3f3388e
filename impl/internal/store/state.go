package store

import (
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/sstable"

	"casanova/impl/core"
	"casanova/impl/internal/indexstore"
)

// State is the core's store and the application's notes, for one goroutine. It
// has no write-ahead log: a crash takes it back to an earlier Checkpoint, whole.
type State struct {
	db      *pebble.DB
	monitor *monitor
	// reader is kept until the next Checkpoint, since a new iterator costs more than a lookup.
	reader *pebble.Iterator
	// indexes is nil in a state of version 1 that is only read.
	indexes  *indexstore.Store
	getIndex func(key []byte) ([]byte, error)
	// notes are those changed since the last Checkpoint, with nil for a removed one.
	notes map[string][]byte
	// setNotes has the keys of notes whose values are not nil.
	setNotes sortedKeys
	// noteGaps maps the start to the end of each range of db's keys in which a scan found only
	// removed notes. They hold until db changes, at the next Checkpoint.
	noteGaps map[string]string
	// noteSteps counts the records that scans have stepped over.
	noteSteps int
}

func openState(o Options, w *monitor, readOnly bool) (*State, error) {
	options := &pebble.Options{
		// The memtables count against the cache.
		DisableWAL: true, CacheSize: 32 << 20, MemTableSize: 8 << 20, MemTableStopWritesThreshold: 5,
		// Keys outside indexstore's pages are scattered, so each compaction rewrites a whole level, and
		// should be rare. But not too rare: a lookup of an absent key asks each file that has piled up.
		L0CompactionThreshold: 16, L0StopWritesThreshold: 256, LBaseMaxBytes: 1 << 30,
		ReadOnly: readOnly,
	}
	options.Experimental.SpanPolicyFunc = func(start []byte) (pebble.SpanPolicy, []byte, error) {
		return pebble.SpanPolicy{}, spanEnd(start), nil
	}
	// Ids, most of the bytes, do not compress.
	options.Levels[0].Compression = func() *sstable.CompressionProfile { return sstable.NoCompression }
	// One index block for a whole file of pages saves a read in each lookup.
	options.Levels[0].IndexBlockSize = 64 << 10
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	db, err := w.openDatabase(o, "state", options)
	if err != nil {
		return nil, err
	}
	s := &State{db: db, monitor: w, notes: map[string][]byte{}, noteGaps: map[string]string{}}
	err = s.loadHeader(readOnly)
	if err == nil && s.getIndex == nil {
		s.indexes, err = indexstore.Open(db, filterSize(o, readOnly))
		s.getIndex = s.indexes.Get
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", o.Dir, withRemedy(err)), s.close())
	}
	return s, nil
}

func filterSize(o Options, readOnly bool) indexstore.FilterSize {
	switch {
	case readOnly:
		return indexstore.FilterSize{}
	case o.Small:
		return indexstore.FilterSize{Least: 1, Most: 1 << 20}
	}
	// The most is enough for a billion records.
	return indexstore.FilterSize{Least: 16 << 20, Most: 2<<30 - 1}
}

func withRemedy(err error) error {
	if errors.Is(err, indexstore.ErrDamaged) {
		return fmt.Errorf("%w; %s", err, StateRemedy)
	}
	return err
}

func isIndexKey(key []byte) bool { return len(key) > 0 && key[0] == core.IndexPrefix }

// Get implements core.Store. The value is valid until the next call.
func (s *State) Get(key []byte) (value []byte, err error) {
	if isIndexKey(key) {
		value, err = s.getIndex(key)
	} else {
		value, err = s.read(key)
	}
	if err != nil {
		return nil, s.monitor.fail(withRemedy(err))
	}
	return value, nil
}

// Prefetch implements core.Prefetcher.
func (s *State) Prefetch(keys [][]byte) {
	if s.indexes != nil {
		s.indexes.Prefetch(keys)
	}
}

// read returns nil for an absent key. It seeks by prefix, so that pebble's Bloom filters apply.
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
	size := 64
	for _, w := range writes {
		size += checkpointOverhead + len(w.Key) + len(w.Value)
	}
	batch := s.db.NewBatchWithSize(size)
	for _, w := range writes {
		switch {
		case w.Value == nil:
			batch.Delete(w.Key, nil)
		case isIndexKey(w.Key):
			s.indexes.Set(w.Key, w.Value)
		default:
			batch.Set(w.Key, w.Value, nil)
		}
	}
	if err := s.indexes.Checkpoint(batch, s.commit); err != nil {
		return s.monitor.fail(withRemedy(err))
	}
	return nil
}

// checkpointOverhead is room for a record's lengths, and for its locators in four tiers.
const checkpointOverhead = 4 + 4*8

// commit applies a batch, and closes it.
func (s *State) commit(batch *pebble.Batch) error {
	if err := s.monitor.commit(batch, false); err != nil {
		return err
	}
	// Starting the flush now bounds what a restart has to replay.
	_, err := s.db.AsyncFlush()
	return errors.Join(err, batch.Close(), s.closeReader())
}

func (s *State) closeReader() error {
	if s.reader == nil {
		return nil
	}
	defer func() { s.reader = nil }()
	return s.reader.Close()
}

func (s *State) close() error {
	var err error
	if s.indexes != nil {
		err = s.indexes.Close()
	}
	return errors.Join(err, s.closeReader(), s.db.Close())
}
