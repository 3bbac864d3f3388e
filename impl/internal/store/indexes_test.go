package store

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"pgregory.net/rapid"

	"casanova/impl/core"
)

func indexKey(number int) []byte { return fmt.Append([]byte{core.IndexPrefix}, number) }

func TestThePagesOfAHashCoverEachCheckpointOnceNewestFirst(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		hash, checkpoints := rapid.Uint64().Draw(t, "hash"), rapid.Uint64Range(0, 1<<40).Draw(t, "checkpoints")
		uncovered, perTier := checkpoints, map[tier]int{}
		for page := range pagesFor(hash, checkpoints) {
			if span := page.tier.slicesPerRun(); (page.run+1)*span != uncovered {
				t.Fatalf("%+v does not end at checkpoint %d", page, uncovered)
			}
			uncovered -= page.tier.slicesPerRun()
			if perTier[page.tier]++; perTier[page.tier] > 2*fan {
				t.Fatalf("more than %d pages of tier %d are read", 2*fan, page.tier)
			}
		}
		if uncovered != 0 {
			t.Fatalf("the first %d checkpoints are left out", uncovered)
		}
	})
}

// 1,100 checkpoints complete a run of tier 3, and so delete runs of three tiers.
func TestIndexRecordsSurviveEveryMerge(t *testing.T) {
	fs, random, want := vfs.NewMem(), rand.New(rand.NewPCG(1, 2)), map[int]string{}
	s := mustOpen(t, fs)
	defer func() { s.Close() }()
	expect := func(number int) {
		got, err := s.Get(indexKey(number))
		if value, set := want[number]; err != nil || string(got) != value || set != (got != nil) {
			t.Fatalf("after %d checkpoints, record %d is %q and not %q (%v)", s.indexes.checkpoints, number, got, value, err)
		}
	}
	const checkpoints, fresh = 1100, 3
	for step := range checkpoints {
		changed := map[int]bool{0: true, random.IntN(fresh*step + 1): true}
		for at := range fresh {
			changed[fresh*step+at] = true
		}
		var writes []core.Write
		for number := range changed {
			want[number] = strings.Repeat(fmt.Sprint(step), step%3)
			writes = append(writes, core.Write{Key: indexKey(number), Value: append([]byte{}, want[number]...)})
		}
		if err := s.Checkpoint(writes); err != nil {
			t.Fatal(err)
		}
		if step%97 == 0 {
			s.Close()
			s = mustOpen(t, fs)
		}
		for range 10 {
			expect(random.IntN(fresh*step + 20))
		}
	}
	<-s.keys.stopped
	for number := range fresh*checkpoints + 100 {
		expect(number)
	}
	// Record 0 was written each time. Only the runs that are still read may have it.
	pages, _ := s.State.db.NewIter(&pebble.IterOptions{LowerBound: []byte{pagesStart}})
	defer pages.Close()
	copies := 0
	for pages.First(); pages.Valid(); pages.Next() {
		copies += bytes.Count(pages.Value(), append([]byte{2}, indexKey(0)...))
	}
	if copies == 0 || copies > 3*2*fan+1 {
		t.Fatalf("there are %d copies of one record", copies)
	}
}

func TestTheFilterSparesMostLookupsAfterARestart(t *testing.T) {
	fs := vfs.NewMem()
	s := mustOpen(t, fs)
	var writes []core.Write
	for number := range 1000 {
		writes = append(writes, core.Write{Key: indexKey(number), Value: []byte("v")})
	}
	s.Checkpoint(writes)
	s.Close()
	s = mustOpen(t, fs)
	defer s.Close()
	<-s.keys.stopped
	reads := 0
	s.indexes.read = func(key []byte) ([]byte, error) { reads++; return s.read(key) }
	for number := range 2000 {
		if value, err := s.Get(indexKey(number)); err != nil || (value != nil) != (number < 1000) {
			t.Fatalf("record %d is %q: %v", number, value, err)
		}
	}
	if reads > 1100 {
		t.Fatalf("1,000 absent records took %d reads", reads-1000)
	}
}

func TestAStateThatCannotBeReadIsRefused(t *testing.T) {
	key := indexKey(1)
	for cause, spoil := range map[string]func(*State){
		"format version [2]": func(s *State) {
			s.db.Set(headerKey, append([]byte{2}, s.indexes.secret[:]...), pebble.NoSync)
		},
		"no format version": func(s *State) { s.db.Delete(headerKey, pebble.NoSync) },
		"page of index records is damaged": func(s *State) {
			s.db.Set(pageAddress{page: tier(0).pageOf(s.indexes.secret.hash(key))}.appendKey(nil), []byte{9, 1}, pebble.NoSync)
		},
	} {
		fs := vfs.NewMem()
		s := mustOpen(t, fs)
		s.Checkpoint([]core.Write{{Key: key, Value: []byte("v")}})
		spoil(s.State)
		s.Close()
		s, err := Open(options(fs))
		if err == nil {
			_, err = s.Get(key)
		}
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("want %q, got %v", cause, err)
		}
	}
}

func TestPagesAreNotRewrittenWithOtherKeys(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	for step := range 70 {
		writes := []core.Write{{Key: []byte("D"), Value: []byte("state")}}
		for number := range 50 {
			writes = append(writes, core.Write{Key: indexKey(50*step + number), Value: make([]byte, 1000)})
		}
		s.Checkpoint(writes)
		flushAndCompact(s.State.db, 32)
	}
	if total := s.State.db.Metrics().Total(); total.TableBytesCompacted == 0 || total.TableBytesCompacted > 100_000 {
		t.Fatalf("compactions wrote %d bytes, of 3.5 MB of records", total.TableBytesCompacted)
	}
}

// The sample directory has one checkpoint. This holds the merged tiers to version 1.
func TestThePagesOfVersion1NeverMove(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	s.indexes.secret = hashKey{1, 2, 3}
	for step := range 100 {
		s.Checkpoint([]core.Write{{Key: indexKey(step), Value: []byte("new")}, {Key: indexKey(1000 + step%7), Value: indexKey(step)}})
	}
	pages, _ := s.State.db.NewIter(&pebble.IterOptions{LowerBound: []byte{pagesStart}})
	defer pages.Close()
	digest := sha256.New()
	for pages.First(); pages.Valid(); pages.Next() {
		fmt.Fprintf(digest, "%x=%x,", pages.Key(), pages.Value())
	}
	if got := fmt.Sprintf("%.8x", digest.Sum(nil)); got != "fb2037c201736f14" {
		t.Fatalf("the pages hash to %s; another layout needs another stateVersion", got)
	}
}

// A crash can keep a checkpoint's merged pages, and lose its batch.
func TestAMergeThatOutlivesItsCheckpointChangesNothing(t *testing.T) {
	fs := vfs.NewMem()
	s := mustOpen(t, fs)
	defer func() { s.Close() }()
	for step := range 90 {
		lost := []core.Write{{Key: indexKey(step), Value: []byte("lost")}}
		if err := s.indexes.checkpoint(s.State.db, s.State.db.NewBatch(), lost); err != nil {
			t.Fatal(err)
		}
		s.Close()
		s = mustOpen(t, fs)
		for number := range step + 1 {
			if value, err := s.Get(indexKey(number)); err != nil || (number < step) != bytes.Equal(value, indexKey(number)) || number == step && value != nil {
				t.Fatalf("after %d checkpoints, record %d is %q: %v", step, number, value, err)
			}
		}
		s.Checkpoint([]core.Write{{Key: indexKey(step), Value: indexKey(step)}})
	}
}
