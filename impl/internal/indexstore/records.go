package indexstore

import (
	"bytes"
	"encoding/binary"

	"github.com/cockroachdb/pebble/v2"
)

// A checkpoint's records are cut into pages by the first bits of the hash.
const recordPageBits = 10

func recordPageOf(hash uint64) uint64 { return hash >> (64 - recordPageBits) }

// record is an entry of a page:
//
//	length (uvarint)  key  length (uvarint)  value
type record struct{ key, value []byte }

func (r record) appendTo(page []byte) []byte {
	page = append(binary.AppendUvarint(page, uint64(len(r.key))), r.key...)
	return append(binary.AppendUvarint(page, uint64(len(r.value))), r.value...)
}

// parseRecords appends a page's records, which share its memory.
func parseRecords(records []record, page []byte) ([]record, error) {
	for len(page) > 0 {
		var r record
		r.key, page = cutField(page)
		r.value, page = cutField(page)
		if r.value == nil {
			return nil, ErrDamaged
		}
		records = append(records, r)
	}
	return records, nil
}

// cutField returns nothing if data does not start with a whole field.
func cutField(data []byte) (field, rest []byte) {
	length, size := binary.Uvarint(data)
	if size <= 0 || length > uint64(len(data)-size) {
		return nil, nil
	}
	return data[size:][:length], data[size:][length:]
}

// findRecord looks for a key in a checkpoint that a locator names. It returns nil if the
// locator was for another key with the same hash.
func (s *Store) findRecord(checkpoint, hash uint64, key []byte) ([]byte, error) {
	page, err := s.pages.read(appendRecordsKey(s.key[:0], checkpoint, recordPageOf(hash)))
	if err == nil {
		s.parsed, err = parseRecords(s.parsed[:0], page)
	}
	if err != nil {
		return nil, err
	}
	for at := len(s.parsed) - 1; at >= 0; at-- {
		if bytes.Equal(s.parsed[at].key, key) {
			return s.parsed[at].value, nil
		}
	}
	for _, other := range s.parsed {
		if s.hash(other.key) == hash {
			return nil, nil
		}
	}
	return nil, ErrDamaged
}

func (s *Store) writeRecords(batch *pebble.Batch) {
	for number, page := range s.newRecords {
		if len(page) > 0 {
			batch.Set(appendRecordsKey(s.key[:0], s.checkpoints, uint64(number)), page, nil)
			s.newRecords[number] = page[:0]
		}
	}
}
