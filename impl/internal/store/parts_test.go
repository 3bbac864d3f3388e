package store

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/google/go-cmp/cmp"

	"casanova/impl/internal/wire"
	"casanova/spec"
)

// blockWith has a transaction of each size. Some spell their index, and some have dependencies.
func blockWith(ballots int, sizes ...int) *spec.Block {
	b := &spec.Block{ID: "b", Creator: 200, Prev: "a", Parents: []spec.BlockID{"p", "q"}, Signature: []byte("s")}
	for at, size := range sizes {
		data := append(fmt.Append(nil, "key", at), make([]byte, size)...)
		tx := spec.Transaction{ID: txID(data), Index: spec.Index(fmt.Sprint("key", at)), Data: data}
		if at%2 == 1 {
			tx.Index = "unspelled"
		}
		if at%3 == 1 {
			tx.After = []spec.Dependency{{Index: "i", ID: "t"}, {Index: "j"}}
		}
		b.Txs = append(b.Txs, tx)
	}
	for range ballots {
		b.Ballots = append(b.Ballots, spec.Ballot{Index: spec.Index(strings.Repeat("i", 250))})
	}
	return b
}

func times(count, size int) []int { return slices.Repeat([]int{size}, count) }

func expectBlocks(t *testing.T, l *Log, blocks ...*spec.Block) {
	t.Helper()
	if l.Blocks != uint64(len(blocks)) {
		t.Fatalf("the log has %d blocks, and not %d", l.Blocks, len(blocks))
	}
	for number, want := range blocks {
		got, err := l.Block(uint64(number))
		if err != nil || !bytes.Equal(wire.Append(nil, wire.Block, got), wire.Append(nil, wire.Block, want)) {
			t.Fatalf("block %d differs: %v", number, err)
		}
		for offset := range want.Txs {
			tx, err := l.Transaction(uint64(number), offset)
			if err != nil || !bytes.Equal(tx.Data, want.Txs[offset].Data) || tx.ID != want.Txs[offset].ID ||
				tx.Index != want.Txs[offset].Index || !cmp.Equal(tx.After, want.Txs[offset].After) {
				t.Fatalf("transaction %d of block %d differs: %v", offset, number, err)
			}
		}
	}
}

func TestBlocksOfEveryShapeComeBackWholeAndByOffset(t *testing.T) {
	blocks := []*spec.Block{
		blockWith(0), blockWith(2, 1, 2, 3), blockWith(200), blockWith(200, 5), blockWith(0, 65<<10),
		blockWith(0, 1, 65<<10, 65<<10, 1), blockWith(1, times(700, 100)...),
	}
	for size := partBytes - 80; size < partBytes; size += 4 {
		blocks = append(blocks, blockWith(0, size, 1))
	}
	fs := vfs.NewMem()
	s := mustOpen(t, fs)
	s.Append(blocks, nil, nil, true)
	expectBlocks(t, s.Log, blocks...)
	s.Close()
	s = mustOpen(t, fs)
	defer s.Close()
	expectBlocks(t, s.Log, blocks...)
}

func TestATransactionCostsTheSameInAnyBlock(t *testing.T) {
	fs := vfs.NewMem()
	o, hashed := options(fs), 0
	o.Small, o.TxID = false, func(data []byte) spec.TxID { hashed++; return txID(data) }
	s, err := Open(o)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	large := blockWith(4000, times(8000, 128)...)
	blocks := []*spec.Block{blockWith(0, 1), large, large, blockWith(4000, 1), blockWith(0, 1)}
	s.Append(blocks, nil, nil, true)
	flushAndCompact(s.Log.db, 1)
	for number, b := range blocks {
		for _, offset := range []int{0, len(b.Txs) / 2, len(b.Txs) - 1} {
			hashed = 0
			if _, err := s.Transaction(uint64(number), offset); err != nil || hashed != 1 {
				t.Fatalf("%d transactions are hashed: %v", hashed, err)
			}
			s.readRecords(uint64(number), func(records *pebble.Iterator) error {
				records.SeekLT(sectionKey(uint64(number), sectionTxs, offset+1))
				record, loaded := len(records.Value()), records.Stats().InternalStats.BlockBytes
				// A seek may load two of pebble's blocks, each under 32 KiB and a record.
				if record > 16<<10 || loaded == 0 || loaded > 96<<10 {
					t.Errorf("block %d, offset %d: %d bytes are loaded for %d", number, offset, loaded, record)
				}
				return nil
			})
		}
	}
}

// version1With returns a log as the first release wrote it.
func version1With(t *testing.T, b *spec.Block) *vfs.MemFS {
	fs := vfs.NewCrashableMem()
	s := mustOpen(t, fs)
	defer s.Close()
	s.Log.db.Set(logKey(kindOwner, 0), []byte("\x01me"), pebble.Sync)
	s.Log.db.Set(logKey(kindBlock, 0), wire.Append(nil, s.blockLayout, b), pebble.Sync)
	return fs
}

func expectLog(t *testing.T, fs vfs.FS, version byte, blocks ...*spec.Block) {
	t.Helper()
	// ReadLog runs on another goroutine, where a test may not end.
	l, err := openLog(options(fs), newMonitor(), true)
	if err != nil {
		t.Fatal(err)
	}
	defer l.close()
	stored, closer, _ := l.db.Get(logKey(kindOwner, 0))
	defer closer.Close()
	if stored[0] != version {
		t.Fatalf("the log has version %d, and not %d", stored[0], version)
	}
	expectBlocks(t, l, blocks...)
}

func TestTheVersionRisesWithTheFirstBlockInParts(t *testing.T) {
	large, small := blockWith(100, times(300, 128)...), blockWith(1, 1)
	fs := version1With(t, large)
	expectLog(t, fs, 1, large)
	s := mustOpen(t, fs)
	defer s.Close()
	s.Append([]*spec.Block{small}, nil, nil, true)
	expectLog(t, fs.CrashClone(vfs.CrashCloneCfg{}), 1, large, small)
	s.Append([]*spec.Block{large}, nil, nil, true)
	expectLog(t, fs.CrashClone(vfs.CrashCloneCfg{}), 2, large, small, large)
}

func filesOf(dir string) map[string]string {
	files := map[string]string{}
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		data, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		files[entry.Name()] = string(data)
	}
	return files
}

func TestTheReleasedLogIsReadUnchangedAndThenAppendedTo(t *testing.T) {
	o := Options{Dir: t.TempDir(), TxID: txID, Small: true}
	if err := os.CopyFS(o.Dir, os.DirFS("../../node/testdata/directory-1/data")); err != nil {
		t.Fatal(err)
	}
	before := filesOf(filepath.Join(o.Dir, "log"))
	db, err := newMonitor().openDatabase(o, "log", &pebble.Options{ReadOnly: true})
	if err != nil {
		t.Fatal(err)
	}
	stored, closer, _ := db.Get(logKey(kindOwner, 0))
	o.Owner = bytes.Clone(stored[1:])
	closer.Close()
	db.Close()

	var blocks []*spec.Block
	err = ReadLog(o, func(l *Log) error {
		for number := range l.Blocks {
			b, err := l.Block(number)
			if err != nil {
				return err
			}
			blocks = append(blocks, b)
		}
		return nil
	})
	if err != nil || !slices.ContainsFunc(blocks, func(b *spec.Block) bool { return len(b.Txs) > 0 }) {
		t.Fatalf("%d blocks are read: %v", len(blocks), err)
	}
	if !cmp.Equal(before, filesOf(filepath.Join(o.Dir, "log"))) {
		t.Fatal("reading has changed the files")
	}
	for range 2 {
		s, err := Open(o)
		if err != nil {
			t.Fatal(err)
		}
		blocks = append(blocks, blockWith(1, times(300, 128)...))
		s.Append(blocks[len(blocks)-1:], nil, nil, true)
		expectBlocks(t, s.Log, blocks...)
		s.Close()
	}
}

func TestSkippingInAVersion1BlockAllocatesNothing(t *testing.T) {
	l := &Log{txID: txID}
	record := wire.Append(nil, l.blockLayout, blockWith(100, times(601, 128)...))
	allocations := func(offset int) float64 {
		return testing.AllocsPerRun(20, func() { l.pickTransaction(record, skipToTransactions, offset) })
	}
	if first, last := allocations(0), allocations(600); last > first+2 {
		t.Fatalf("the first transaction takes %v allocations, and the last %v", first, last)
	}
}

func TestALostOrCutRecordIsDamage(t *testing.T) {
	// Each transaction is a part of its own, and the head has three pieces.
	b := blockWith(150, times(3, partBytes)...)
	for _, section := range []byte{sectionHead, sectionTxs} {
		for at := range 3 {
			for _, lost := range []bool{true, false} {
				damaged := func() *Store {
					s, key := mustOpen(t, vfs.NewMem()), sectionKey(0, section, at)
					s.Append([]*spec.Block{b}, nil, nil, false)
					s.Log.db.Set(key, []byte{1, 9, 'x'}, nil)
					if lost {
						s.Log.db.Delete(key, nil)
					}
					return s
				}
				if _, err := damaged().Block(0); err == nil || !strings.Contains(err.Error(), "damaged") {
					t.Errorf("record %c%d, lost %v: the block gives %v", section, at, lost, err)
				}
				if _, err := damaged().Transaction(0, at); (err != nil) != (section == sectionTxs) {
					t.Errorf("record %c%d, lost %v: the transaction gives %v", section, at, lost, err)
				}
			}
		}
	}
}

func TestAMissingTransactionIsAnError(t *testing.T) {
	for _, b := range []*spec.Block{blockWith(0, 1, 1), blockWith(100), blockWith(0, partBytes, partBytes)} {
		for _, place := range [][2]int{{0, -1}, {0, -2}, {0, len(b.Txs)}, {0, 1 << 30}, {2, 0}} {
			s := mustOpen(t, vfs.NewMem())
			s.Append([]*spec.Block{b, b}, nil, nil, false)
			if tx, err := s.Transaction(uint64(place[0]), place[1]); err == nil {
				t.Errorf("block %d has %q at offset %d", place[0], tx.Index, place[1])
			}
		}
	}
}

func TestALogOfBlocksInPartsIsNotRewritten(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	for range 40 {
		s.Append([]*spec.Block{blockWith(100, times(300, 128)...)}, nil, []Event{{Index: "i"}}, false)
		flushAndCompact(s.Log.db, 1)
	}
	if total := s.Log.db.Metrics().Total(); total.TableBytesCompacted > total.TableBytesFlushed/10 {
		t.Fatalf("compactions rewrote %d bytes, of %d flushed", total.TableBytesCompacted, total.TableBytesFlushed)
	}
}
