package indexstore

import "encoding/binary"

// The store has these keys of its database. Numbers are big-endian.
//
//	0x7d                                       the summary
//	0x7e, and 0x80 up to 0xa0                  version 1, until Upgrade
//	0xa0+tier  run/8 (8)  run%8 (1)  page (8)  a page of locators
//	0xc0       checkpoint (8)  page (2)        a page of records
const (
	// PagesStart is the first byte of the first page's key. All that follow are the store's.
	PagesStart    = 0x80
	locatorsStart = 0xa0
	recordsStart  = 0xc0
	// groupKeyBytes start the keys of the runs that are merged and deleted together.
	groupKeyBytes = 9
)

// summaryKey changes at every checkpoint, so it lies among the core's keys, which do too.
var summaryKey = []byte{0x7d}

func appendGroupKey(key []byte, kind byte, group uint64) []byte {
	return binary.BigEndian.AppendUint64(append(key, kind), group)
}

// appendKey gives the key of a page of the run, whose tiers start at the byte kind.
func (r run) appendKey(key []byte, kind byte, page uint64) []byte {
	key = appendGroupKey(key, kind+byte(r.tier), r.number/fan)
	return binary.BigEndian.AppendUint64(append(key, byte(r.number%fan)), page)
}

func appendRecordsKey(key []byte, checkpoint, page uint64) []byte {
	return binary.BigEndian.AppendUint16(appendGroupKey(key, recordsStart, checkpoint), uint16(page))
}

// SpanEnd is where pebble must end a file that starts at the key of a page, or nil for nowhere.
// Such a file overlaps no history, so pebble has no reason to rewrite it.
//
// Pebble cuts a range deletion at each of these ends too, so none may cover more than a group of locators.
func SpanEnd(start []byte) []byte {
	if start[0] < locatorsStart {
		return []byte{locatorsStart}
	}
	if start[0] >= recordsStart {
		return nil
	}
	return groupEnd(start)
}

// groupEnd is the least key after the group of a key.
func groupEnd(start []byte) []byte {
	var group [groupKeyBytes]byte
	copy(group[:], start)
	return appendGroupKey(nil, group[0], binary.BigEndian.Uint64(group[1:])+1)
}
