package indexstore

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"
	"github.com/dchest/siphash"
)

// ErrDamaged means that the database has something that no Store wrote, or lacks something.
var ErrDamaged = errors.New("the index records are damaged")

// summary is the one record that changes: the secret (16 bytes) and the two counts (8 each).
type summary struct {
	secret hashKey
	// records counts each version of a record.
	checkpoints, records uint64
}

const summaryBytes = 32

// hashKey is secret, so that nobody can choose indexes that crowd one page or pass the filter.
type hashKey [16]byte

func (k *hashKey) hash(key []byte) uint64 {
	return siphash.Hash(binary.LittleEndian.Uint64(k[:]), binary.LittleEndian.Uint64(k[8:]), key)
}

// Store is a map from keys to values, for one goroutine. Nothing is ever deleted from it.
// After an error it can only be closed.
type Store struct {
	summary
	hash       func(key []byte) uint64
	pages      pageReader
	filter     filter
	filterSize FilterSize
	// absent has hashes that passed the filter and have no locator. They are worth remembering,
	// since the core asks three times for the index of a transaction that it proposes.
	absent map[uint64]bool

	// These gather the pages of the next checkpoint.
	newRecords  [1 << recordPageBits][]byte
	newLocators [pagesPerSlice][]byte

	// The rest is reused space.
	key    [32]byte
	parsed []record
	hashes []uint64
	// touched keeps the compiler from dropping the reads of Prefetch.
	touched uint64
}

// Open reads every locator, to build the filter. With a zero FilterSize there is no filter,
// and each lookup reads pages.
func Open(db *pebble.DB, size FilterSize) (*Store, error) {
	s := &Store{pages: pageReader{db: db}, filterSize: size, absent: map[uint64]bool{}}
	s.hash = s.secret.hash
	err := s.loadSummary()
	if err == nil {
		err = s.growFilter()
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Store) loadSummary() error {
	stored, err := s.pages.read(summaryKey)
	switch {
	case err != nil:
		return err
	case stored == nil:
		rand.Read(s.secret[:])
		return s.pages.scan([]byte{locatorsStart}, nil, func(_, _ []byte) error {
			return fmt.Errorf("%w: they have no summary", ErrDamaged)
		})
	case len(stored) != summaryBytes:
		return fmt.Errorf("%w: their summary has %d bytes", ErrDamaged, len(stored))
	}
	s.summary = summary{hashKey(stored), binary.BigEndian.Uint64(stored[16:]), binary.BigEndian.Uint64(stored[24:])}
	return nil
}

// Get returns the value that a key had at the last Checkpoint, or nil if it had none.
// The value is valid until the next call.
func (s *Store) Get(key []byte) ([]byte, error) {
	hash := s.hash(key)
	if s.filter.partOf(hash).excludes(hash) || s.absent[hash] {
		return nil, nil
	}
	return s.search(key, hash)
}

const maxAbsent = 4096

func (s *Store) search(key []byte, hash uint64) ([]byte, error) {
	hasLocator := false
	for r := range runsFor(hash, hash, s.checkpoints) {
		checkpoints, err := s.findCheckpoints(r, hash)
		if err != nil {
			return nil, err
		}
		for _, checkpoint := range checkpoints {
			hasLocator = true
			if value, err := s.findRecord(checkpoint, hash, key); value != nil || err != nil {
				return value, err
			}
		}
	}
	if !hasLocator && len(s.absent) < maxAbsent {
		s.absent[hash] = true
	}
	return nil, nil
}

// Set copies a record into the next checkpoint. The last for a key wins.
func (s *Store) Set(key, value []byte) {
	hash := s.hash(key)
	page := &s.newRecords[recordPageOf(hash)]
	*page = record{key, value}.appendTo(*page)
	s.addLocator(0, locator{hash, s.checkpoints})
	s.records++
}

// Checkpoint adds to a batch all that was Set and the merges that are due, and has commit apply it.
func (s *Store) Checkpoint(batch *pebble.Batch, commit func(*pebble.Batch) error) error {
	for part, page := range s.newLocators {
		for l := range (run{}).locators(uint64(part), page) {
			s.filter[part].add(l.hash)
		}
	}
	clear(s.absent)
	s.writeRecords(batch)
	s.writeSlice(batch, 0, s.checkpoints)
	s.checkpoints++
	for t := tier(1); t.slicesWritten(s.checkpoints) > 0; t++ {
		if err := s.mergeSlice(batch, t, t.slicesWritten(s.checkpoints)-1); err != nil {
			return err
		}
	}
	stored := append(s.key[:0], s.secret[:]...)
	stored = binary.BigEndian.AppendUint64(stored, s.checkpoints)
	stored = binary.BigEndian.AppendUint64(stored, s.records)
	batch.Set(summaryKey, stored, nil)
	if err := errors.Join(s.pages.close(), commit(batch)); err != nil {
		return err
	}
	return s.growFilter()
}

// Close frees the filter. It leaves the database open.
func (s *Store) Close() error {
	for part := range s.filter {
		s.filter[part].free()
		s.filter[part] = nil
	}
	return s.pages.close()
}
