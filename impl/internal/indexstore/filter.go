package indexstore

import (
	"errors"
	"math"
	"runtime"

	"golang.org/x/sync/errgroup"
)

const (
	// The filter has a part for each page of tier 0, so that a part can be rebuilt by itself.
	filterParts = pagesPerSlice
	// bitsPerRecord is the least that a part has. About 1 absent key in 750 then gets past it,
	// and 1 in 2,500 just after it has grown.
	bitsPerRecord = 16
	growth        = 1.3
)

// FilterSize bounds the filter's memory, in bytes.
type FilterSize struct{ Least, Most int }

// filter knows every hash that has a locator.
type filter [filterParts]bloom

func (f *filter) partOf(hash uint64) bloom { return f[tier(0).pageOf(hash)] }

// blocksFor is the length that a part needs. Each part has its own series of lengths, so that
// they grow at different checkpoints and no pause is long.
func (size FilterSize) blocksFor(part int, records uint64) int {
	const bytesPerBlockOfEachPart = filterParts * blockBits / 8
	needed := float64(records) * bitsPerRecord / 8
	bytes := float64(size.Least) * math.Pow(growth, float64(part)/filterParts)
	for 0 < bytes && bytes < needed {
		bytes *= growth
	}
	return int(math.Ceil(min(bytes, float64(size.Most)) / bytesPerBlockOfEachPart))
}

// growFilter rebuilds the parts that are too small, or not yet built.
func (s *Store) growFilter() error {
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for part := range s.filter {
		if blocks := s.filterSize.blocksFor(part, s.records); blocks > len(s.filter[part]) {
			workers.Go(func() error { return s.buildPart(part, blocks) })
		}
	}
	return workers.Wait()
}

// buildPart keeps the old part if it fails, since half of a new one would exclude too much.
func (s *Store) buildPart(part, blocks int) error {
	built, err := newBloom(blocks)
	if err != nil {
		return err
	}
	pages := pageReader{db: s.pages.db}
	first, last := hashRange(uint64(part), pageBits)
	for r := range runsFor(first, last, s.checkpoints) {
		err = errors.Join(err, pages.readLocators(r, first, last, func(number uint64, page []byte) {
			for l := range r.locators(number, page) {
				built.add(l.hash)
			}
		}))
	}
	if err = errors.Join(err, pages.close()); err != nil {
		built.free()
		return err
	}
	s.filter[part].free()
	s.filter[part] = built
	return nil
}

// Prefetch brings what Get will need for some keys into the processor's cache. Waits for memory
// overlap only if they are close together, hence the two loops.
func (s *Store) Prefetch(keys [][]byte) {
	s.hashes = s.hashes[:0]
	for _, key := range keys {
		s.hashes = append(s.hashes, s.hash(key))
	}
	var touched uint64
	for _, hash := range s.hashes {
		if part := s.filter.partOf(hash); len(part) > 0 {
			touched += part.blockOf(hash)[0]
		}
	}
	s.touched = touched
}
