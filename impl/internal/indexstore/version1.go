package indexstore

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/cockroachdb/pebble/v2"
)

// Version 1 had no locators. Its runs held the records themselves, newest first, in 1,024 pages a slice.

var version1CheckpointsKey = []byte{0x7e}

// Version1 reads the records of a database that has not been upgraded.
type Version1 struct {
	db     *pebble.DB
	secret hashKey
}

// OpenVersion1 takes the 16 bytes that were the key of its hash.
func OpenVersion1(db *pebble.DB, secret []byte) Version1 { return Version1{db, hashKey(secret)} }

// Get returns nil for an absent key. It is slow.
func (v Version1) Get(key []byte) (value []byte, err error) {
	pages := pageReader{db: v.db}
	defer func() { err = errors.Join(err, pages.close()) }()
	count, err := pages.read(version1CheckpointsKey)
	if len(count) != 8 {
		return nil, err
	}
	hash := v.secret.hash(key)
	for r := range runsFor(hash, hash, binary.BigEndian.Uint64(count)) {
		page, err := pages.read(r.appendKey(nil, PagesStart, hash>>(64-r.tier.sliceBits()-recordPageBits)))
		if err != nil {
			return nil, err
		}
		records, err := parseRecords(nil, page)
		if err != nil {
			return nil, err
		}
		if at := slices.IndexFunc(records, func(r record) bool { return bytes.Equal(r.key, key) }); at >= 0 {
			return bytes.Clone(records[at].value), nil
		}
	}
	return nil, nil
}

// Upgrade copies the records into a Store, in checkpoints of about batchBytes. It returns a batch
// that deletes the old pages, to which the caller adds its own mark of the new version.
//
// Until that batch is committed, version 1 is whole, and another Upgrade starts again from nothing.
func (v Version1) Upgrade(batchBytes int, commit func(*pebble.Batch) error) (*pebble.Batch, error) {
	if err := v.deleteUnfinished(commit); err != nil {
		return nil, err
	}
	// It has a new secret. With the old one, the records of a merged slice would crowd a few pages.
	s, err := Open(v.db, FilterSize{})
	if err != nil {
		return nil, err
	}
	defer s.Close()
	gathered := 0
	copyPage := func(_, page []byte) (err error) {
		if s.parsed, err = parseRecords(s.parsed[:0], page); err != nil {
			return err
		}
		for _, r := range slices.Backward(s.parsed) {
			s.Set(r.key, r.value)
		}
		gathered += len(page)
		if gathered < batchBytes {
			return nil
		}
		gathered = 0
		return s.Checkpoint(v.db.NewBatch(), commit)
	}
	// The oldest records come first, so that later ones replace them. Where a merge was under way,
	// its sources follow its result, and end with the same values.
	for kind := byte(locatorsStart - 1); kind >= PagesStart; kind-- {
		if err := s.pages.scan([]byte{kind}, []byte{kind + 1}, copyPage); err != nil {
			return nil, err
		}
	}
	if err := s.Checkpoint(v.db.NewBatch(), commit); err != nil {
		return nil, err
	}
	last := v.db.NewBatch()
	last.Delete(version1CheckpointsKey, nil)
	return last, last.DeleteRange([]byte{PagesStart}, []byte{locatorsStart}, nil)
}

// deleteUnfinished removes what an earlier Upgrade has left.
func (v Version1) deleteUnfinished(commit func(*pebble.Batch) error) error {
	batch, pages := v.db.NewBatch(), pageReader{db: v.db}
	batch.Delete(summaryKey, nil)
	batch.DeleteRange([]byte{recordsStart}, []byte{recordsStart + 1}, nil)
	var deletedTo []byte
	err := pages.scan([]byte{locatorsStart}, []byte{recordsStart}, func(key, _ []byte) error {
		if bytes.Compare(key, deletedTo) < 0 {
			return nil
		}
		deletedTo = groupEnd(key)
		return batch.DeleteRange(key, deletedTo, nil)
	})
	if err != nil {
		return err
	}
	return commit(batch)
}
