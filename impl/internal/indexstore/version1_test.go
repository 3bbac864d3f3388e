package indexstore

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
)

// The sample has the keys and pages of 100 checkpoints, with merges under way in two tiers,
// and the merged pages of one more checkpoint that a crash lost.
func version1Sample(t *testing.T) (Version1, map[int]string) {
	text, err := os.ReadFile("testdata/version-1.txt")
	if err != nil {
		t.Fatal(err)
	}
	db, want := newDatabase(t), map[int]string{}
	for line := range strings.Lines(string(text)) {
		var key, page []byte
		if _, err := fmt.Sscanf(line, "%x %x", &key, &page); err != nil {
			t.Fatal(err)
		}
		db.Set(key, page, pebble.NoSync)
	}
	for step := range 100 {
		want[step], want[1000+step%7], want[2000+step/10] = "new", string(indexKey(step)), string(indexKey(step))
	}
	return Version1{db, hashKey{1, 2, 3}}, want
}

func expectSample(t *testing.T, get func([]byte) ([]byte, error), want map[int]string) {
	t.Helper()
	for number := range want {
		expect(t, get, want, number)
		expect(t, get, want, number+100)
	}
}

func TestAnUpgradeKeepsEveryRecordWhereverItIsInterrupted(t *testing.T) {
	old, want := version1Sample(t)
	crash := errors.New("crash")
	var last *pebble.Batch
	attempts := 0
	for ; last == nil; attempts++ {
		commits := 0
		var err error
		last, err = old.Upgrade(200, func(batch *pebble.Batch) error {
			commits++
			if commits > attempts {
				return crash
			}
			return commit(batch)
		})
		if err != nil && !errors.Is(err, crash) {
			t.Fatal(err)
		}
		// A deletion that is too wide would make this write files for ever.
		old.db.Flush()
		expectSample(t, old.Get, want)
	}
	if err := commit(last); err != nil || attempts < 10 {
		t.Fatalf("after %d attempts: %v", attempts, err)
	}
	s := mustOpen(t, old.db, tiny)
	expectSample(t, s.Get, want)
	if s.checkpoints > uint64(attempts) {
		t.Errorf("%d checkpoints are left of an upgrade that makes under %d", s.checkpoints, attempts)
	}
	eachPage(t, old.db, version1CheckpointsKey[0], locatorsStart, func(key, _ []byte) { t.Fatalf("%x is left", key) })
}

func TestAnUpgradeStopsAtADamagedPage(t *testing.T) {
	old, _ := version1Sample(t)
	old.db.Set(run{1, 9}.appendKey(nil, PagesStart, 0), []byte{9, 1}, pebble.NoSync)
	if _, err := old.Upgrade(200, commit); !errors.Is(err, ErrDamaged) {
		t.Fatal(err)
	}
}
