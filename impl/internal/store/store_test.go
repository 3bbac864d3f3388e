package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"casanova/impl/core"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

func options(fs vfs.FS) Options {
	return Options{FS: fs, Dir: "data", Owner: []byte("me"), TxID: txID, Small: true}
}

func txID(data []byte) spec.TxID { return "id of " + spec.TxID(data) }

func mustOpen(t rapid.TB, fs vfs.FS) *Store {
	t.Helper()
	s, err := Open(options(fs))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func appendBlocks(t *testing.T, s *Store, count int, sync bool) {
	t.Helper()
	for range count {
		b := &spec.Block{ID: spec.BlockID(fmt.Sprint("block", s.Blocks)), Signature: bytes.Repeat([]byte{7}, 3000)}
		if err := s.Append([]*spec.Block{b}, nil, []Event{{Index: spec.Index(b.ID)}}, sync); err != nil {
			t.Fatal(err)
		}
	}
}

// readAll returns the first sign of damage.
func readAll(l *Log) error {
	for number := range l.Blocks {
		if b, err := l.Block(number); err != nil {
			return err
		} else if want := fmt.Sprint("block", number); string(b.ID) != want ||
			bytes.Count(b.Signature, []byte{7}) != 3000 {
			panic("wrong data was returned as " + want)
		}
	}
	return nil
}

// edit changes the largest file of the log whose name has a suffix.
func edit(t *testing.T, fs vfs.FS, suffix string, change func([]byte) []byte) {
	t.Helper()
	names, _ := fs.List("data/log")
	var path string
	var largest []byte
	for _, name := range names {
		if file, err := fs.Open("data/log/" + name); err == nil && strings.Contains(name, suffix) {
			if data, _ := io.ReadAll(file); len(data) > len(largest) {
				path, largest = "data/log/"+name, data
			}
		}
	}
	file, err := fs.Create(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		t.Fatal(err)
	}
	file.Write(change(largest))
	dir, _ := fs.OpenDir("data/log")
	if err := errors.Join(file.Sync(), file.Close(), dir.Sync()); err != nil {
		t.Fatal(err)
	}
}

func TestWritesAfterATornTailSurviveTheNextCrash(t *testing.T) {
	fs := vfs.NewCrashableMem()
	for tear := range 6 {
		s := mustOpen(t, fs)
		if err := readAll(s.Log); err != nil || s.Blocks != uint64(5*tear) || s.Events != s.Blocks {
			t.Fatalf("after %d tears there are %d blocks and %d events: %v", tear, s.Blocks, s.Events, err)
		}
		appendBlocks(t, s, 6, true)
		fs = fs.CrashClone(vfs.CrashCloneCfg{})
		s.Close()
		edit(t, fs, ".log", func(wal []byte) []byte { return wal[:len(wal)-1-500*tear] })
	}
}

func TestDamageStopsTheStoreWithAMessage(t *testing.T) {
	for _, suffix := range []string{".log", ".sst", "MANIFEST"} {
		fs := vfs.NewCrashableMem()
		s := mustOpen(t, fs)
		appendBlocks(t, s, 40, true)
		crashed := fs.CrashClone(vfs.CrashCloneCfg{})
		s.Close()
		if suffix == ".log" {
			fs = crashed
		}
		edit(t, fs, suffix, func(data []byte) []byte { data[len(data)/4] ^= 1; return data })
		s, err := Open(options(fs))
		if err == nil {
			err = s.Guard(func() error { return readAll(s.Log) })
		}
		if err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("damage in %s gives %v", suffix, err)
		}
	}
}

func TestAFullDiskWhileTheLogChangesFilesIsAnError(t *testing.T) {
	for number, full := range []func(errorfs.Op) bool{
		func(op errorfs.Op) bool {
			createsLog := op.Kind == errorfs.OpCreate && strings.HasSuffix(op.Path, ".log")
			return op.Kind == errorfs.OpReuseForWrite || createsLog
		},
		func(op errorfs.Op) bool { return op.Kind == errorfs.OpFileSync && op.Path == "data/log" },
		func(op errorfs.Op) bool {
			return op.Kind == errorfs.OpFileSyncData && strings.HasSuffix(op.Path, ".log")
		},
	} {
		var armed atomic.Bool
		s := mustOpen(t, errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
			if armed.Load() && full(op) {
				return syscall.ENOSPC
			}
			return nil
		})))
		armed.Store(true)
		err := s.Guard(func() (err error) {
			for count := 0; count < 1000 && err == nil; count++ {
				err = s.Append([]*spec.Block{{Signature: make([]byte, 50<<10)}}, nil, nil, false)
			}
			return err
		})
		if !errors.Is(err, syscall.ENOSPC) {
			t.Errorf("fault %d gives %v", number, err)
		}
	}
}

func TestAFailedFlushIsNotRetried(t *testing.T) {
	var armed atomic.Bool
	var attempts atomic.Int32
	s := mustOpen(t, errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if armed.Load() && op.Kind == errorfs.OpCreate && strings.HasPrefix(op.Path, "data/state/") {
			attempts.Add(1)
			return syscall.ENOSPC
		}
		return nil
	})))
	armed.Store(true)
	s.Checkpoint(nil)
	<-s.failed.Done()
	// Only a retry needs the time: without one, any wait passes.
	time.Sleep(50 * time.Millisecond)
	if attempts.Load() != 1 {
		t.Fatalf("%d attempts", attempts.Load())
	}
}

func TestALateReaderGetsAnError(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	appendBlocks(t, s, 1, true)
	s.Close()
	if _, err := s.Block(0); err != errClosing || s.EventsAfter(Cursor{}, 1, nil) != errClosing {
		t.Fatal(err)
	}
}

func TestEventsResumeAnywhereInALargeAppend(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	events := make([]Event, 2*runEvents+1)
	for at := range events {
		events[at].Index = spec.Index(fmt.Sprint(at))
	}
	if err := s.Append(nil, nil, events, true); err != nil || s.Events != uint64(len(events)) {
		t.Fatal(s.Events, err)
	}
	var cursor Cursor
	for _, want := range events {
		var got Event
		takeOne := func(e Event, next Cursor) bool { got, cursor = e, next; return false }
		if err := s.EventsAfter(cursor, s.Events, takeOne); err != nil || got != want {
			t.Fatalf("got %v, want %v: %v", got, want, err)
		}
	}
}

func TestAStoreOpensOnlyForItsOwnerAndVersion(t *testing.T) {
	o := Options{Dir: t.TempDir(), Owner: []byte("me"), Small: true}
	s, err := Open(o)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Open(o); !errors.Is(err, ErrInUse) || !errors.Is(CheckFree(o.Dir), ErrInUse) {
		t.Errorf("a second open gives %v", err)
	}
	if err := errors.Join(s.Close(), CheckFree(o.Dir)); err != nil {
		t.Fatal(err)
	}
	stranger := Options{Dir: o.Dir, Owner: []byte("you"), Small: true}
	if _, err := Open(stranger); err == nil || !strings.Contains(err.Error(), "another validator or network") {
		t.Errorf("another owner gets %v", err)
	}
	s, _ = Open(o)
	s.Log.db.Set(logKey(kindOwner, 0), []byte("\x03me"), pebble.Sync)
	s.Close()
	if _, err := Open(o); err == nil || !strings.Contains(err.Error(), "format version") {
		t.Errorf("a later version gives %v", err)
	}
}

func TestABlockComesBackWholeWhereverItsIndexesAre(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	want := &spec.Block{ID: "b", Prev: "a", Parents: []spec.BlockID{"p"}, Signature: []byte("s")}
	samples := []string{
		"key", "key first", "last the key", "nowhere", "ke", "x", strings.Repeat("-", searchedBytes-1) + "key",
	}
	for _, data := range samples {
		want.Txs = append(want.Txs, spec.Transaction{
			ID: txID([]byte(data)), Index: "key", After: []spec.Dependency{{Index: "i", ID: "t"}}, Data: []byte(data),
		})
	}
	s.Append([]*spec.Block{want}, nil, nil, false)
	if got, err := s.Block(0); err != nil || !cmp.Equal(got, want) {
		t.Fatal(err, cmp.Diff(got, want))
	}
	outside := []byte{1, 'b', 0, 0, 0, 1, 1, 'x', 1, 2, 0, 0, 0, 0}
	if _, err := wire.Decode(outside, s.blockLayout); err == nil || !strings.Contains(err.Error(), "outside") {
		t.Fatal(err)
	}
}

func TestACursorResumesOnlyInItsOwnLog(t *testing.T) {
	s, other := mustOpen(t, vfs.NewMem()), mustOpen(t, vfs.NewMem())
	defer s.Close()
	defer other.Close()
	for _, indexes := range []string{"abc", "d", "ef"} {
		var events []Event
		for _, index := range indexes {
			events = append(events, Event{Index: spec.Index(index)})
		}
		s.Append(nil, nil, events, true)
		other.Append(nil, nil, events, true)
	}
	var cursor Cursor
	for _, want := range []string{"abcde", "bcde", "cde", "de", "e", ""} {
		got, from := "", cursor
		err := s.EventsAfter(from, 5, func(e Event, next Cursor) bool {
			got += string(e.Index)
			if len(got) == 1 {
				cursor = next
			}
			return true
		})
		if err != nil || got != want {
			t.Fatalf("after %v: got %q, want %q (%v)", from, got, want, err)
		}
		err = other.EventsAfter(cursor, 6, func(Event, Cursor) bool { return true })
		if !errors.Is(err, ErrForeignCursor) {
			t.Fatalf("another log takes %v: %v", cursor, err)
		}
	}
}

// flushAndCompact returns once the top level is too shallow for another compaction.
func flushAndCompact(db *pebble.DB, sublevels int32) {
	for db.Flush(); db.Metrics().Levels[0].Sublevels >= sublevels; {
		time.Sleep(time.Millisecond)
	}
}

func TestTheLogIsNotRewrittenAsItGrows(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	for range 60 {
		appendBlocks(t, s, 20, false)
		flushAndCompact(s.Log.db, 1)
	}
	total := s.Log.db.Metrics().Total()
	// Total counts the write-ahead log as flushed too.
	if rewritten := total.TableBytesCompacted; rewritten > total.TableBytesFlushed/10 {
		t.Fatalf("compactions rewrote %d bytes, of %d flushed", rewritten, total.TableBytesFlushed)
	}
}

func TestClosingEndsACompactionAndLosesNothing(t *testing.T) {
	fs := vfs.NewMem()
	s := mustOpen(t, fs)
	for _, value := range []string{"old", "new"} {
		s.Checkpoint([]core.Write{{Key: []byte("k"), Value: []byte(value)}})
		s.State.db.Flush()
	}
	s.closing.Store(true)
	if err := s.State.db.Compact(t.Context(), []byte("a"), []byte("z"), false); !errors.Is(err, errClosing) {
		t.Fatalf("the compaction gives %v", err)
	}
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	s = mustOpen(t, fs)
	defer s.Close()
	if value, err := s.Get([]byte("k")); string(value) != "new" {
		t.Fatal(string(value), err)
	}
}

func TestStateAndNotesBehaveLikeMaps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		fs, notes, records := vfs.NewMem(), map[string]string{}, map[string]string{}
		s := mustOpen(t, fs)
		defer func() { s.Close() }()
		key := rapid.StringMatching("[ab]{1,3}")
		t.Repeat(map[string]func(*rapid.T){
			"set": func(t *rapid.T) {
				k, v := key.Draw(t, "key"), rapid.StringMatching("x?y?").Draw(t, "value")
				notes[k] = v
				s.Notes().Set(k, []byte(v))
			},
			"remove": func(t *rapid.T) {
				k := key.Draw(t, "key")
				delete(notes, k)
				s.Notes().Set(k, nil)
			},
			"checkpoint": func(t *rapid.T) {
				k := key.Draw(t, "key")
				records[k] = fmt.Sprint(rand.Int())
				s.Checkpoint([]core.Write{{Key: []byte(k), Value: []byte(records[k])}})
				if rapid.Bool().Draw(t, "reopen") {
					s.Close()
					s = mustOpen(t, fs)
				}
			},
			"": func(t *rapid.T) {
				prefix := key.Draw(t, "prefix")
				var got, want []string
				for k, v := range s.Notes().Scan(prefix) {
					got = append(got, k+"="+string(v))
				}
				for _, k := range slices.Sorted(maps.Keys(notes)) {
					if strings.HasPrefix(k, prefix) {
						want = append(want, k+"="+notes[k])
					}
				}
				if record, _ := s.Get([]byte(prefix)); !slices.Equal(got, want) || string(record) != records[prefix] {
					t.Fatalf("got %q and %q, want %q and %q", got, record, want, records[prefix])
				}
			},
		})
	})
}

func TestOnlyALightLoadIsCompressed(t *testing.T) {
	bytesOnDisk := func(txs int) uint64 {
		s := mustOpen(t, vfs.NewMem())
		defer s.Close()
		b := &spec.Block{Parents: slices.Repeat([]spec.BlockID{"a parent"}, 30), Txs: make([]spec.Transaction, txs)}
		s.Append(slices.Repeat([]*spec.Block{b}, sparseBlocks), nil, nil, true)
		s.Log.db.Flush()
		return uint64(s.Log.db.Metrics().Total().TablesSize)
	}
	if light, heavy := bytesOnDisk(sparseTxs), bytesOnDisk(sparseTxs+1); light > heavy/4 {
		t.Fatalf("a light load takes %d bytes, and one just heavier %d", light, heavy)
	}
}
