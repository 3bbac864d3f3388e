package store

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"
)

// stateVersion covers this file, and the keys and pages of indexes.go, tiers.go and notes.go.
const stateVersion = 1

// These keys come after the core's, and before the pages.
var (
	checkpointsKey = []byte{pagesStart - 2}
	// headerKey has the version and the secret of the hash, and never changes.
	headerKey = []byte{pagesStart - 1}
)

func (s *State) loadHeader(readOnly bool) error {
	x := &s.indexes
	header, err := s.read(headerKey)
	switch {
	case err != nil:
		return err
	case header == nil && s.reader.First():
		return errors.New("the state is damaged: it has records but no format version; " + StateRemedy)
	case header == nil && readOnly:
		return nil
	case header == nil:
		return errors.Join(s.closeReader(), s.writeHeader())
	case len(header) != 1+len(x.secret) || header[0] != stateVersion:
		return fmt.Errorf("the state has format version %d, and this build reads version %d", header[:min(1, len(header))], stateVersion)
	}
	copy(x.secret[:], header[1:])
	checkpoints, err := s.read(checkpointsKey)
	if len(checkpoints) == 8 {
		x.checkpoints = binary.BigEndian.Uint64(checkpoints)
	}
	return err
}

// writeHeader puts the header's file at the lowest level. Pebble widens a compaction
// up to the nearest file there, so those of the core's keys leave the pages alone.
func (s *State) writeHeader() error {
	rand.Read(s.indexes.secret[:])
	if err := s.db.Set(headerKey, append([]byte{stateVersion}, s.indexes.secret[:]...), pebble.NoSync); err != nil {
		return err
	}
	return s.db.Compact(context.Background(), headerKey, []byte{pagesStart}, false)
}
