package indexstore

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"pgregory.net/rapid"
)

// tiny makes the filter grow many times in a short test.
var tiny = FilterSize{Least: 1, Most: 1 << 20}

func indexKey(number int) []byte { return fmt.Append([]byte{'i'}, number) }

func newDatabase(t *testing.T) *pebble.DB {
	options := &pebble.Options{FS: vfs.NewMem(), DisableWAL: true, Logger: quiet{pebble.DefaultLogger}}
	options.Experimental.SpanPolicyFunc = func(start []byte) (pebble.SpanPolicy, []byte, error) {
		return pebble.SpanPolicy{}, SpanEnd(start), nil
	}
	db, err := pebble.Open("", options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}

func mustOpen(t *testing.T, db *pebble.DB, size FilterSize) *Store {
	t.Helper()
	s, err := Open(db, size)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func commit(batch *pebble.Batch) error { return batch.Commit(pebble.NoSync) }

func checkpoint(t *testing.T, s *Store) {
	t.Helper()
	if err := s.Checkpoint(s.pages.db.NewBatch(), commit); err != nil {
		t.Fatal(err)
	}
}

// fill makes a checkpoint of the records from one number up to another.
func fill(t *testing.T, s *Store, from, to int) {
	t.Helper()
	for number := from; number < to; number++ {
		s.Set(indexKey(number), []byte("v"))
	}
	checkpoint(t, s)
}

func expect(t *testing.T, get func([]byte) ([]byte, error), want map[int]string, number int) {
	t.Helper()
	got, err := get(indexKey(number))
	if value, set := want[number]; err != nil || string(got) != value || set != (got != nil) {
		t.Fatalf("record %d is %q and not %q (%v)", number, got, value, err)
	}
}

func eachPage(t *testing.T, db *pebble.DB, from, end byte, visit func(key, page []byte)) {
	err := (&pageReader{db: db}).scan([]byte{from}, []byte{end}, func(key, page []byte) error {
		visit(key, page)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheRunsOfAHashCoverEachCheckpointOnceNewestFirst(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		hash, checkpoints := rapid.Uint64().Draw(t, "hash"), rapid.Uint64Range(0, 1<<40).Draw(t, "checkpoints")
		// Often the hash is in the slice that a tier merges next, or has just merged.
		if merging := tier(rapid.IntRange(0, 6).Draw(t, "tier")); merging > 0 {
			slice := merging.slicesWritten(checkpoints) - hash%2
			hash, _ = hashRange(slice%merging.slicesPerRun(), merging.sliceBits())
		}
		uncovered, perTier, ofPart := checkpoints, map[tier]int{}, map[run]bool{}
		first, last := hashRange(tier(0).pageOf(hash), pageBits)
		for r := range runsFor(first, last, checkpoints) {
			ofPart[r] = true
		}
		for r := range runsFor(hash, hash, checkpoints) {
			if (r.number+1)*r.tier.slicesPerRun() != uncovered {
				t.Fatalf("%+v does not end at checkpoint %d", r, uncovered)
			}
			uncovered -= r.tier.slicesPerRun()
			perTier[r.tier]++
			if perTier[r.tier] > 2*fan {
				t.Fatalf("more than %d runs of tier %d are read", 2*fan, r.tier)
			}
			if !ofPart[r] {
				t.Fatalf("the filter would be built without %+v", r)
			}
		}
		if uncovered != 0 {
			t.Fatalf("the first %d checkpoints are left out", uncovered)
		}
	})
}

// 1,100 checkpoints complete a run of tier 3, and so delete runs of three tiers.
func TestRecordsSurviveEveryMergeAndRestart(t *testing.T) {
	db, random, want := newDatabase(t), rand.New(rand.NewPCG(1, 2)), map[int]string{}
	s := mustOpen(t, db, tiny)
	// Key 0 has two locators in every checkpoint. Under one secret in 128, the merge that is under way at the
	// end has just copied 1,024 of them, and the count below would be a matter of luck.
	s.secret = hashKey{1}
	const checkpoints, fresh = 1100, 5
	for step := range checkpoints {
		changed := []int{0, random.IntN(fresh*step + 1), 0}
		for at := range fresh {
			changed = append(changed, fresh*step+at)
		}
		for at, number := range changed {
			want[number] = strings.Repeat(fmt.Sprint(step, at), step%3)
			s.Set(indexKey(number), []byte(want[number]))
		}
		checkpoint(t, s)
		if step%97 == 0 {
			s = mustOpen(t, db, tiny)
		}
		for range 10 {
			expect(t, s.Get, want, random.IntN(fresh*step+20))
		}
	}
	for number := range fresh*checkpoints + 100 {
		expect(t, s.Get, want, number)
	}
	stored := 0
	eachPage(t, db, locatorsStart, recordsStart, func(_, page []byte) { stored += len(page) / locatorBytes })
	if stored < int(s.records) || stored > int(s.records)*11/10 {
		t.Fatalf("%d locators are kept for %d records", stored, s.records)
	}
}

func TestKeysWithOneHashKeepTheirOwnValues(t *testing.T) {
	s, want := mustOpen(t, newDatabase(t), tiny), map[int]string{}
	s.hash = func(key []byte) uint64 { return s.secret.hash(key[:2]) }
	for step := range 100 {
		for _, number := range []int{step, step / 3} {
			want[number] = fmt.Sprint(number, " at ", step)
			s.Set(indexKey(number), []byte(want[number]))
		}
		checkpoint(t, s)
	}
	// Absent keys come first, and share their hashes with the others.
	for number := 199; number >= 0; number-- {
		expect(t, s.Get, want, number)
	}
}

func TestACheckpointThatIsLostChangesNothing(t *testing.T) {
	db, want, lost := newDatabase(t), map[int]string{}, errors.New("lost")
	for step := range 90 {
		s := mustOpen(t, db, FilterSize{})
		s.Set(indexKey(step), []byte("lost"))
		if err := s.Checkpoint(db.NewBatch(), func(*pebble.Batch) error { return lost }); !errors.Is(err, lost) {
			t.Fatal(err)
		}
		s = mustOpen(t, db, FilterSize{})
		for number := range step + 1 {
			expect(t, s.Get, want, number)
		}
		fill(t, s, step, step+1)
		want[step] = "v"
	}
}

// What is not damage to pebble must still never read as "absent": the index could be decided again.
func TestDamageIsAnError(t *testing.T) {
	cut := func(db *pebble.DB, key, page []byte) { db.Set(key, page[:len(page)-1], pebble.NoSync) }
	remove := func(db *pebble.DB, key, _ []byte) { db.Delete(key, pebble.NoSync) }
	get := func(s *Store) error {
		_, err := s.Get(indexKey(0))
		return err
	}
	reopen := func(s *Store) error {
		_, err := Open(s.pages.db, tiny)
		return err
	}
	merge := func(s *Store) (err error) {
		for step := 0; step < 2*fan && err == nil; step++ {
			err = s.Checkpoint(s.pages.db.NewBatch(), commit)
		}
		return err
	}
	for name, c := range map[string]struct {
		kind  byte
		spoil func(db *pebble.DB, key, page []byte)
		use   func(*Store) error
	}{
		"cut records":            {recordsStart, cut, get},
		"lost records":           {recordsStart, remove, get},
		"cut locators, searched": {locatorsStart, cut, get},
		"cut locators, opened":   {locatorsStart, cut, reopen},
		"cut locators, merged":   {locatorsStart, cut, merge},
		"a cut summary":          {summaryKey[0], cut, reopen},
		"a lost summary":         {summaryKey[0], remove, reopen},
	} {
		db := newDatabase(t)
		s := mustOpen(t, db, tiny)
		fill(t, s, 0, 1)
		eachPage(t, db, c.kind, c.kind+1, func(key, page []byte) { c.spoil(db, key, page) })
		if err := c.use(s); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestThePagesOfVersion2NeverMove(t *testing.T) {
	db := newDatabase(t)
	s := mustOpen(t, db, tiny)
	s.secret = hashKey{1, 2, 3}
	for step := range 100 {
		s.Set(indexKey(1000+step%7), indexKey(step))
		fill(t, s, step, step+1)
	}
	digest := sha256.New()
	eachPage(t, db, 0, 0xff, func(key, page []byte) { fmt.Fprintf(digest, "%x=%x,", key, page) })
	if got := fmt.Sprintf("%.8x", digest.Sum(nil)); got != "30c82938a41adcc4" {
		t.Fatalf("the pages hash to %s; another layout needs another version of the state", got)
	}
}

type quiet struct{ pebble.Logger }

func (quiet) Infof(string, ...any) {}
