package indexstore

import (
	"slices"
	"testing"
)

// passing counts the keys, from one number up to another, that get past the filter.
func passing(s *Store, from, to int) (count int) {
	for number := from; number < to; number++ {
		if hash := s.hash(indexKey(number)); !s.filter.partOf(hash).excludes(hash) {
			count++
		}
	}
	return count
}

func filterBytes(s *Store) (bytes int) {
	for _, part := range s.filter {
		bytes += len(part) * blockBits / 8
	}
	return bytes
}

func TestANewIndexCostsAsLittleAfterGrowthAndRightAfterARestart(t *testing.T) {
	const perCheckpoint, lookups = 5000, 100_000
	db := newDatabase(t)
	s := mustOpen(t, db, tiny)
	for stored := perCheckpoint; stored <= 80*perCheckpoint; stored += perCheckpoint {
		fill(t, s, stored-perCheckpoint, stored)
		if stored%(20*perCheckpoint) != 0 {
			continue
		}
		for _, s := range []*Store{s, mustOpen(t, db, tiny)} {
			if found := passing(s, 0, stored); found != stored {
				t.Fatalf("the filter has %d of %d records", found, stored)
			}
			before := s.pages.reads
			for number := stored; number < stored+lookups; number++ {
				expect(t, s.Get, nil, number)
			}
			if reads := s.pages.reads - before; reads > lookups/20 || filterBytes(s) > stored*5/2 {
				t.Fatalf("at %d records, %d new ones read %d pages, with a filter of %d bytes",
					stored, lookups, reads, filterBytes(s))
			}
		}
	}
}

func TestAFilterStopsGrowingAtItsBoundAndStillHasEveryRecord(t *testing.T) {
	const most = 16 << 10
	s := mustOpen(t, newDatabase(t), FilterSize{Least: 1, Most: most})
	for step := range 10 {
		fill(t, s, step*4000, (step+1)*4000)
	}
	if found := passing(s, 0, 40_000); found != 40_000 || filterBytes(s) != most {
		t.Fatalf("%d bytes have %d records", filterBytes(s), found)
	}
}

func TestFewPartsGrowAtOneCheckpoint(t *testing.T) {
	const perCheckpoint = 1 << 17
	size := FilterSize{Least: 16 << 20, Most: 1 << 30}
	for records := uint64(0); records < 200e6; records += perCheckpoint {
		grown := 0
		for part := range filterParts {
			if size.blocksFor(part, records+perCheckpoint) > size.blocksFor(part, records) {
				grown++
			}
		}
		// A part has a share of all records, so a pause reads this many locators.
		if read := uint64(grown) * records / filterParts; read > 5*perCheckpoint+records/filterParts {
			t.Fatalf("at %d records, one checkpoint rebuilds %d parts", records, grown)
		}
	}
}

func TestALargePartStartsEmptyAndKeepsItsHashes(t *testing.T) {
	part, err := newBloom(1 << 12)
	if err != nil || slices.ContainsFunc(part, func(b block) bool { return b != block{} }) {
		t.Fatalf("a new part is not empty: %v", err)
	}
	defer part.free()
	for _, hash := range []uint64{1 << 40, 1<<64 - 1} {
		wasExcluded := part.excludes(hash)
		part.add(hash)
		if !wasExcluded || part.excludes(hash) {
			t.Fatalf("%x is excluded before adding: %v, and after: %v", hash, wasExcluded, part.excludes(hash))
		}
	}
}

func TestAnAbsentKeyThatPassesTheFilterIsSearchedForOnceUntilItIsSet(t *testing.T) {
	s := mustOpen(t, newDatabase(t), FilterSize{})
	fill(t, s, 0, 10)
	before := s.pages.reads
	for range 3 {
		expect(t, s.Get, nil, 10)
	}
	if reads := s.pages.reads - before; reads != 1 {
		t.Fatalf("three lookups read %d pages", reads)
	}
	fill(t, s, 10, 11)
	expect(t, s.Get, map[int]string{10: "v"}, 10)
}
