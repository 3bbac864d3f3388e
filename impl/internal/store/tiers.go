package store

import (
	"encoding/binary"
	"iter"
)

// Where an index record is follows from its hash and the number of checkpoints.
//
// Each checkpoint writes one run of tier 0. Eight runs of a tier are merged into
// one of the next, a slice of the hashes at each checkpoint, so that the merge ends
// just as eight more are complete. No checkpoint has more than one slice to merge
// for each tier, and a record is copied once each time the history grows eightfold.
const (
	fanBits = 3
	fan     = 1 << fanBits
	// A slice is cut into pages by the next bits of the hash.
	pageBits      = 10
	pagesPerSlice = 1 << pageBits
)

type tier uint8

// slicesPerRun is also how many checkpoints a run covers.
func (t tier) slicesPerRun() uint64 { return 1 << (fanBits * t) }

func (t tier) sliceOf(hash uint64) uint64 { return hash >> (64 - fanBits*t) }
func (t tier) pageOf(hash uint64) uint64  { return hash >> (64 - fanBits*t - pageBits) }

// slicesWritten counts over all the tier's runs.
func (t tier) slicesWritten(checkpoints uint64) uint64 {
	for below := range t {
		checkpoints -= min(checkpoints, (below + 1).slicesPerRun())
	}
	return checkpoints
}

// runsWith counts the tier's runs, deleted or not, that have the slice of a hash.
func (t tier) runsWith(hash, checkpoints uint64) uint64 {
	written := t.slicesWritten(checkpoints)
	runs := written / t.slicesPerRun()
	if t.sliceOf(hash) < written%t.slicesPerRun() {
		runs++
	}
	return runs
}

type pageAddress struct {
	tier      tier
	run, page uint64
}

// pagesFor yields the pages that may have a hash, newest first.
func pagesFor(hash, checkpoints uint64) iter.Seq[pageAddress] {
	return func(yield func(pageAddress) bool) {
		for t, runs := tier(0), checkpoints; runs > 0; t++ {
			above := (t + 1).runsWith(hash, checkpoints)
			for ; runs > fan*above; runs-- {
				if !yield(pageAddress{t, runs - 1, t.pageOf(hash)}) {
					return
				}
			}
			runs = above
		}
	}
}

const (
	// pagesStart puts the keys of pages after all others.
	pagesStart = 0x80
	// groupKeyBytes start the keys of the runs that are merged and deleted together.
	groupKeyBytes = 9
)

func appendGroupKey(key []byte, t tier, group uint64) []byte {
	return binary.BigEndian.AppendUint64(append(key, pagesStart+byte(t)), group)
}

func (a pageAddress) appendKey(key []byte) []byte {
	return binary.BigEndian.AppendUint64(append(appendGroupKey(key, a.tier, a.run/fan), byte(a.run%fan)), a.page)
}

// spanEnd is where pebble must end a file that starts at a key. A file of one
// group overlaps no history, so pebble has no reason to rewrite it.
func spanEnd(start []byte) []byte {
	switch {
	case len(start) == 0 || start[0] < headerKey[0]:
		return headerKey
	case start[0] < pagesStart:
		return []byte{pagesStart}
	}
	var group [groupKeyBytes]byte
	copy(group[:], start)
	return appendGroupKey(nil, tier(group[0]-pagesStart), binary.BigEndian.Uint64(group[1:])+1)
}
