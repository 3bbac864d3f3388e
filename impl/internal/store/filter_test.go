package store

import (
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/core"
)

// reopened has finished refilling its filter, or has given up.
func reopened(t *testing.T, s *Store, fs vfs.FS) *Store {
	s.Close()
	s = mustOpen(t, fs)
	t.Cleanup(func() { s.Close() })
	<-s.keys.stopped
	return s
}

func checkpointIndexes(t *testing.T, s *Store, from, to int) {
	var writes []core.Write
	for number := from; number < to; number++ {
		writes = append(writes, core.Write{Key: indexKey(number), Value: []byte("v")})
	}
	if err := s.Checkpoint(writes); err != nil {
		t.Fatal(err)
	}
}

// A decided index that the filter calls absent could be decided again.
func expectNoneExcluded(t *testing.T, s *Store, count int) {
	t.Helper()
	for number := range count {
		if s.keys.excludes(indexKey(number)) {
			t.Fatalf("the filter excludes record %d of %d", number, count)
		}
	}
}

func TestTheFilterExcludesNoRecordOnEitherSideOfItsBound(t *testing.T) {
	fs := vfs.NewMem()
	s := mustOpen(t, fs)
	bound, stored := 64*len(s.keys.words), 0
	for _, count := range []int{bound - 100, bound + bound/4} {
		checkpointIndexes(t, s, stored, count)
		stored = count
		expectNoneExcluded(t, s, count)
		s = reopened(t, s, fs)
		expectNoneExcluded(t, s, count)
		if isOn := s.keys.complete.Load(); isOn != (count < bound) {
			t.Fatalf("with %d keys and room for %d, the filter is on: %v", count, bound, isOn)
		}
	}
}

func TestAFilterThatIsBeingRefilledExcludesNothingAndMissesNoWrite(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	<-s.keys.stopped
	checkpointIndexes(t, s, 0, 100)
	// The steps of newFilter, with a checkpoint between them.
	clear(s.keys.words)
	s.keys.complete.Store(false)
	all, _ := s.State.db.NewIter(nil)
	defer all.Close()
	checkpointIndexes(t, s, 100, 200)
	expectNoneExcluded(t, s, 200)
	if !s.keys.refill(all) {
		t.Fatal("the refill gave up")
	}
	s.keys.complete.Store(true)
	expectNoneExcluded(t, s, 200)
}

func TestADamagedPageLeavesTheFilterOff(t *testing.T) {
	fs := vfs.NewMem()
	s := mustOpen(t, fs)
	checkpointIndexes(t, s, 0, 1000)
	s.State.db.Set(pageAddress{page: pagesPerSlice / 2}.appendKey(nil), []byte{9, 1}, pebble.NoSync)
	expectNoneExcluded(t, reopened(t, s, fs), 1000)
}
