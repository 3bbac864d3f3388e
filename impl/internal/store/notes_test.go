package store

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
)

func setNotes(s *Store, prefix string, count int, value []byte) {
	for at := range count {
		s.Notes().Set(fmt.Sprintf("%s%05d", prefix, at), value)
	}
}

// scanSteps is the work of a scan that must find a count of notes.
func scanSteps(t *testing.T, s *Store, prefix string, count int) int {
	t.Helper()
	before := s.noteSteps
	if found := len(maps.Collect(s.Notes().Scan(prefix))); found != count {
		t.Fatalf("%q has %d notes, and not %d", prefix, found, count)
	}
	return s.noteSteps - before
}

func TestAScanThatStopsEarlyPaysOnlyForWhatItTook(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	setNotes(s, "a", 20000, []byte("x"))
	result := testing.AllocsPerRun(5, func() {
		for range s.Notes().Scan("a") {
			break
		}
	})
	// Collecting the keys would grow a slice twenty times.
	baseline := testing.AllocsPerRun(5, func() {
		for range s.Notes().Scan("a00000") {
			break
		}
	})
	if result > baseline+10 {
		t.Fatalf("%v allocations among many notes, and %v for one", result, baseline)
	}
	for _, leaf := range s.setNotes.leaves {
		if len(leaf) >= leafKeys {
			t.Fatalf("a leaf has %d keys", len(leaf))
		}
	}
}

func TestRemovedNotesAreSteppedOverOnceAtMost(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	setNotes(s, "saved", 1000, []byte("x"))
	s.Notes().Set("saved~", []byte("x"))
	s.Checkpoint(nil)
	setNotes(s, "saved", 1000, nil)
	setNotes(s, "brief", 1000, []byte("x"))
	setNotes(s, "brief", 1000, nil)
	for _, when := range []string{"before", "after"} {
		for _, prefix := range []string{"brief", "other"} {
			if steps := scanSteps(t, s, prefix, 0); steps > gapSteps {
				t.Errorf("%s a checkpoint, %q takes %d steps", when, prefix, steps)
			}
		}
		scanSteps(t, s, "saved", 1)
		if steps := scanSteps(t, s, "saved", 1); steps > gapSteps {
			t.Errorf("%s a checkpoint, a second scan takes %d steps", when, steps)
		}
		s.Checkpoint(nil)
	}
}

func TestScansAgreeWithAMapAcrossLeavesAndGaps(t *testing.T) {
	s, want := mustOpen(t, vfs.NewMem()), map[string]bool{}
	defer s.Close()
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		first, set := random.IntN(900), random.IntN(2) == 0
		for at := range random.IntN(200) {
			key := fmt.Sprintf("\xff%04d", first+at)
			if set {
				want[key] = true
				s.Notes().Set(key, []byte{})
			} else {
				delete(want, key)
				s.Notes().Set(key, nil)
			}
		}
		if random.IntN(15) == 0 {
			s.Checkpoint(nil)
		}
		prefix := fmt.Sprintf("\xff%04d", random.IntN(900))[:random.IntN(4)]
		var got []string
		for key := range s.Notes().Scan(prefix) {
			got = append(got, key)
		}
		keys := slices.Sorted(maps.Keys(want))
		keys = slices.DeleteFunc(keys, func(key string) bool { return !strings.HasPrefix(key, prefix) })
		if !slices.Equal(got, keys) {
			t.Fatalf("%q has %d notes, and not %d", prefix, len(got), len(keys))
		}
	}
}
