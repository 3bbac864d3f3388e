package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"casanova/impl/internal/indexstore"
)

// The state's keys are told apart by their first byte:
//
//	0x00          the application's notes
//	a letter      the core's records, except those of indexes
//	0x7d          the summary of indexstore
//	0x7f          the header
//	0x80 and up   the pages of indexstore, which hold the core's records of indexes

// stateVersion covers this file, notes.go, and the keys and pages of indexstore.
const stateVersion = 2

// headerKey has the version. In version 1, the secret of the index records follows it.
// It lies between the core's keys and the pages.
var headerKey = []byte{indexstore.PagesStart - 1}

const version1HeaderBytes = 1 + 16

// upgradeBatchBytes is about the records of a checkpoint under full load.
const upgradeBatchBytes = 8 << 20

// loadHeader checks the state's version, and upgrades an old one. If the state is read-only,
// it sets getIndex to read the old format instead.
func (s *State) loadHeader(readOnly bool) error {
	header, err := s.read(headerKey)
	switch {
	case err != nil:
		return err
	case header == nil && s.reader.First():
		return errors.New("the state is damaged: it has records but no format version; " + StateRemedy)
	case header == nil && readOnly:
		return nil
	case header == nil:
		return s.writeHeader(s.db.NewBatch())
	case len(header) == version1HeaderBytes && header[0] == 1:
		return s.upgrade(indexstore.OpenVersion1(s.db, header[1:]), readOnly)
	case len(header) != 1 || header[0] != stateVersion:
		return fmt.Errorf("the state has format version %d, and this build reads versions 1 and %d",
			header[:min(1, len(header))], stateVersion)
	}
	return nil
}

func (s *State) upgrade(old indexstore.Version1, readOnly bool) error {
	if readOnly {
		s.getIndex = old.Get
		return nil
	}
	last, err := old.Upgrade(upgradeBatchBytes, s.commit)
	if err != nil {
		return err
	}
	return s.writeHeader(last)
}

// writeHeader puts the header's file at the lowest level. Pebble widens a compaction
// up to the nearest file there, so those of the core's keys leave the pages alone.
func (s *State) writeHeader(batch *pebble.Batch) error {
	batch.Set(headerKey, []byte{stateVersion}, nil)
	if err := s.commit(batch); err != nil {
		return err
	}
	return s.db.Compact(context.Background(), headerKey, []byte{indexstore.PagesStart}, false)
}

// spanEnd is where pebble must end a file that starts at a key.
func spanEnd(start []byte) []byte {
	switch {
	case len(start) == 0 || start[0] < headerKey[0]:
		return headerKey
	case start[0] < indexstore.PagesStart:
		return []byte{indexstore.PagesStart}
	}
	return indexstore.SpanEnd(start)
}
