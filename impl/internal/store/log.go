package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"

	"casanova/impl/internal/epoch"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// logVersion covers the keys and records of this file, blocks.go, parts.go, events.go and
// epochs.go. Version 1 is the same, but has no blocks in parts, no early ones, and no change of epoch.
const (
	logVersion       = 2
	oldestLogVersion = 1
)

// A key is a kind (1 byte) and a big-endian number (8 bytes), so the keys of a kind are one ordered range.
//
//	'E' k                 how epoch k began, and the number of its first block
//	'P' 256 k + creator   a proof of epoch k
//	'V' 0                 the format version (1 byte), then Options.Owner
//	'b' number            a block; numbers go on from one epoch to the next. parts.go has the large ones.
//	'e' number            a run of events, which ends with that one
const (
	kindOwner  = 'V'
	kindEpoch  = 'E'
	kindProof  = 'P'
	kindBlock  = 'b'
	kindEvents = 'e'
)

func logKey(kind byte, number uint64) []byte {
	return binary.BigEndian.AppendUint64([]byte{kind}, number)
}

// Log has the blocks in the order of adding, the proofs and the events. One
// goroutine appends; any may read.
type Log struct {
	db      *pebble.DB
	monitor *monitor
	txID    func([]byte) spec.TxID
	// Blocks and Events count what has been appended.
	Blocks, Events uint64
	// Starts has a record for each epoch after the first.
	Starts []epoch.Start
	// Unsynced is set while a power loss could undo an Append.
	Unsynced bool
	// reading lets close wait for readers on other goroutines.
	reading sync.RWMutex
	closed  bool
	batch   *pebble.Batch
	scratch []byte
	// sparseStreak counts how many of the latest blocks in a row had few transactions.
	sparseStreak atomic.Uint64
	// newOwnerRecord is set while the stored version is older than logVersion.
	newOwnerRecord []byte
}

func openLog(o Options, w *monitor, readOnly bool) (*Log, error) {
	options := &pebble.Options{MemTableSize: 8 << 20, CacheSize: 20 << 20, ReadOnly: readOnly, LBaseMaxBytes: 1 << 40}
	// A file with one kind of key overlaps no earlier one, so it is never merged with history.
	options.Experimental.SpanPolicyFunc = func(start []byte) (pebble.SpanPolicy, []byte, error) {
		if len(start) == 0 {
			return pebble.SpanPolicy{}, []byte{1}, nil
		}
		return pebble.SpanPolicy{}, []byte{start[0] + 1}, nil
	}
	// Pebble moves a lone new file down as it is, but rewrites several that it takes together.
	options.L0CompactionFileThreshold = 1
	options.Levels[0].BlockSize = 32 << 10
	l := &Log{monitor: w, txID: o.TxID}
	options.Levels[0].Compression = l.compression
	db, err := w.openDatabase(o, "log", options)
	if err != nil {
		return nil, err
	}
	l.db = db
	var blocksErr, eventsErr error
	l.Blocks, blocksErr = l.count(kindBlock)
	l.Events, eventsErr = l.count(kindEvents)
	if err = errors.Join(blocksErr, eventsErr); err == nil {
		err = l.claim(o.Owner, readOnly)
	}
	if err == nil {
		l.Starts, err = readRange(l, kindEpoch, 0, math.MaxUint64, "the start of an epoch", epoch.StartLayout)
	}
	if err != nil {
		db.Close()
		return nil, fmt.Errorf("%s: %w", o.Dir, err)
	}
	return l, nil
}

// A block with up to sparseTxs transactions is sparse: it consists largely of the ids of
// other recent blocks. The load counts as light after sparseBlocks of them in a row.
const sparseTxs, sparseBlocks = 16, 256

// compression is called by pebble for each new file. Under a light load the repeated ids
// compress well, and there is time to spare.
func (l *Log) compression() *sstable.CompressionProfile {
	if l.sparseStreak.Load() >= sparseBlocks {
		return sstable.SnappyCompression
	}
	return sstable.NoCompression
}

func (l *Log) close() error {
	l.reading.Lock()
	defer l.reading.Unlock()
	l.closed = true
	return l.db.Close()
}

// claim checks the log's version and owner, or writes them if the log is new.
func (l *Log) claim(owner []byte, readOnly bool) error {
	stored, closer, err := l.db.Get(logKey(kindOwner, 0))
	switch {
	case errors.Is(err, pebble.ErrNotFound) && l.Blocks > 0:
		return errors.New("the store is damaged: it has blocks but no format version; " + LogRemedy)
	case errors.Is(err, pebble.ErrNotFound) && readOnly:
		return nil
	case errors.Is(err, pebble.ErrNotFound):
		if err := l.db.Set(logKey(kindOwner, 0), append([]byte{logVersion}, owner...), pebble.Sync); err != nil {
			return err
		}
		// A new database's first write-ahead log has the oldest format, in which
		// damage reads as a torn tail. Flushing starts another.
		return l.db.Flush()
	case err != nil:
		return err
	}
	defer closer.Close()
	if len(stored) == 0 || stored[0] < oldestLogVersion || stored[0] > logVersion {
		return fmt.Errorf("the store has format version %d, and this build reads versions %d to %d",
			stored[:min(1, len(stored))], oldestLogVersion, logVersion)
	}
	if !bytes.Equal(stored[1:], owner) {
		return errors.New("the store belongs to another validator or network: the key or the genesis file has changed")
	}
	if stored[0] < logVersion {
		l.newOwnerRecord = append([]byte{logVersion}, owner...)
	}
	return nil
}

// raiseVersion adds the current version to the batch. Call it for a record that an older release
// could not read. No crash can part the two, and until then that release can still open the log.
func (l *Log) raiseVersion() {
	if l.newOwnerRecord != nil {
		l.batch.Set(logKey(kindOwner, 0), l.newOwnerRecord, nil)
		l.newOwnerRecord = nil
	}
}

func (l *Log) iterate(kind byte) (*pebble.Iterator, error) {
	return l.db.NewIter(&pebble.IterOptions{LowerBound: []byte{kind}, UpperBound: []byte{kind + 1}})
}

// count is one more than the number in a kind's last key.
func (l *Log) count(kind byte) (count uint64, err error) {
	iter, err := l.iterate(kind)
	if err != nil {
		return 0, err
	}
	if iter.Last() {
		count = binary.BigEndian.Uint64(iter.Key()[1:]) + 1
	}
	return count, iter.Close()
}

func put[T any](l *Log, key []byte, layout wire.Layout[T], value *T) {
	l.scratch = wire.Append(l.scratch[:0], layout, value)
	l.batch.Set(key, l.scratch, nil)
}

// Append adds records atomically. With sync, they and all before them are durable.
func (l *Log) Append(blocks []*spec.Block, proofs []spec.Proof, events []Event, sync bool) error {
	if len(blocks)+len(proofs)+len(events) == 0 && !(sync && l.Unsynced) {
		return nil
	}
	l.beginBatch()
	for _, b := range blocks {
		// needsVersion2 reads every transaction, so skip it once the version has been raised.
		if l.newOwnerRecord != nil && needsVersion2(b) {
			l.raiseVersion()
		}
		l.putBlock(l.Blocks, b)
		l.Blocks++
		l.sparseStreak.Add(1)
		if len(b.Txs) > sparseTxs {
			l.sparseStreak.Store(0)
		}
	}
	for _, proof := range proofs {
		l.putProof(len(l.Starts), proof)
	}
	for part := range slices.Chunk(events, runEvents) {
		l.Events += uint64(len(part))
		put(l, logKey(kindEvents, l.Events-1), runLayout, &run{rand.Uint64(), part})
	}
	return l.commitBatch(sync)
}

func (l *Log) beginBatch() {
	if l.batch == nil {
		l.batch = l.db.NewBatch(pebble.WithMaxRetainedSizeBytes(8 << 20))
	}
	// An empty batch would not be synced.
	l.batch.LogData(nil, nil)
}

func (l *Log) commitBatch(sync bool) error {
	if err := l.monitor.commit(l.batch, sync); err != nil {
		return err
	}
	l.batch.Reset()
	l.Unsynced = !sync
	return nil
}

func needsVersion2(b *spec.Block) bool {
	return b.Early || slices.ContainsFunc(b.Txs, func(tx spec.Transaction) bool { return tx.Index.IsReserved() })
}

// readRange returns the records of a kind whose numbers are at least from and below end.
func readRange[T any](l *Log, kind byte, from, end uint64, what string, layout wire.Layout[T]) (values []T, err error) {
	l.reading.RLock()
	defer l.reading.RUnlock()
	if l.closed {
		return nil, errClosing
	}
	iter, err := l.db.NewIter(&pebble.IterOptions{LowerBound: logKey(kind, from), UpperBound: logKey(kind, end)})
	if err != nil {
		return nil, err
	}
	for iter.First(); iter.Valid() && err == nil; iter.Next() {
		var value T
		value, err = wire.Decode(iter.Value(), layout)
		values = append(values, value)
	}
	if err = errors.Join(err, iter.Close()); err != nil {
		return nil, l.monitor.fail(fmt.Errorf("%s is damaged: %w; %s", what, err, LogRemedy))
	}
	return values, nil
}
