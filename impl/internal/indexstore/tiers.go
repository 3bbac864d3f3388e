package indexstore

import "iter"

// Where a locator is follows from its hash and the number of checkpoints.
//
// Each checkpoint writes one run of tier 0. Eight runs of a tier are merged into
// one of the next, a slice of the hashes at each checkpoint, so that the merge ends
// just as eight more are complete. No checkpoint has more than one slice to merge
// for each tier, and a locator is copied once each time the history grows eightfold.
const (
	fanBits = 3
	fan     = 1 << fanBits
	// A slice is cut into pages by the next bits of the hash.
	pageBits      = 8
	pagesPerSlice = 1 << pageBits
)

type tier uint8

// sliceBits is how many of a hash's first bits choose its slice.
func (t tier) sliceBits() uint { return fanBits * uint(t) }

// slicesPerRun is also how many checkpoints a run covers.
func (t tier) slicesPerRun() uint64 { return 1 << t.sliceBits() }

func (t tier) sliceOf(hash uint64) uint64 { return hash >> (64 - t.sliceBits()) }
func (t tier) pageOf(hash uint64) uint64  { return hash >> (64 - t.sliceBits() - pageBits) }

// slicesWritten counts the slices of all the tier's runs, after so many checkpoints.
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

// run is the locators of consecutive checkpoints: 8^tier of them. It is named by its tier and its number there.
type run struct {
	tier   tier
	number uint64
}

// runsFor yields, newest first, the runs to search for the hashes from first to last. For one
// hash they cover each checkpoint once. For more, they cover it at least once.
func runsFor(first, last, checkpoints uint64) iter.Seq[run] {
	return func(yield func(run) bool) {
		for t := tier(0); t.slicesWritten(checkpoints) > 0; t++ {
			// Slices are merged in order, so the last hash is the last to leave a run.
			merged := fan * (t+1).runsWith(last, checkpoints)
			for end := t.runsWith(first, checkpoints); end > merged; end-- {
				if !yield(run{t, end - 1}) {
					return
				}
			}
		}
	}
}
