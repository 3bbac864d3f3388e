// Package store keeps a validator's data in two pebble databases. The log has
// what cannot be computed again, and is synced. The state has what the core
// derives from the log; it is saved now and then, and never runs ahead of the log.
//
//	data/log     blocks, proofs, events and the starts of epochs    log.go has the keys
//	data/state   the core's records and the application's notes    header.go has the keys
//
// Start reading at [Log.Append] and [State.Checkpoint]. An error from either database fails the whole
// store for good, and pebble may then block for ever, so callers run their work under Guard.
package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/spec"
)

// ErrInUse means that another process has the directory.
var ErrInUse = errors.New("the directory is in use by another process")

// ErrFailed wraps what makes an open store unusable.
var ErrFailed = errors.New("the store has failed")

// What an operator can do about damage.
const (
	LogRemedy   = "move the data directory away, then run casanova restore or start without it"
	StateRemedy = "delete data/state, and the next start rebuilds it from the log"
)

// Options says where a store is and whose it is.
type Options struct {
	// FS is the real file system if nil.
	FS  vfs.FS
	Dir string
	// Owner identifies the network and the validator.
	Owner []byte
	// TxID gives the id of a transaction from its data, so that the log need not keep it.
	TxID func(data []byte) spec.TxID
	// Small makes the buffers tiny, for a test that opens hundreds of stores.
	Small bool
	// MaxFiles [1000] is how many files each database keeps open.
	MaxFiles int
}

func (o Options) fs() vfs.FS { return cmp.Or[vfs.FS](o.FS, disk{vfs.Default}) }

// Store is an open log and state.
type Store struct {
	*Log
	*State
	*monitor
	close func() error
}

// Open opens a store, or makes one. It reads 8 bytes for each index record, and no other history.
func Open(o Options) (*Store, error) {
	s := &Store{monitor: newMonitor()}
	s.close = sync.OnceValue(func() error {
		return s.Guard(func() error {
			flushed := errors.Join(s.Log.db.Flush(), s.State.db.Flush())
			s.closing.Store(true)
			return errors.Join(flushed, s.Log.close(), s.State.close())
		})
	})
	err := s.Guard(func() (err error) {
		if s.Log, err = openLog(o, s.monitor, false); err != nil {
			return err
		}
		if s.State, err = openState(o, s.monitor, false); err != nil {
			s.Log.db.Close()
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

// ReadLog calls read with the log of a store that is not in use, and changes nothing.
func ReadLog(o Options, read func(*Log) error) error {
	w := newMonitor()
	return w.Guard(func() error {
		log, err := openLog(o, w, true)
		if err != nil {
			return err
		}
		return errors.Join(read(log), log.db.Close())
	})
}

// Close leaves a failed store open, since pebble may then never return.
func (s *Store) Close() error {
	if err := context.Cause(s.failed); err != nil {
		return err
	}
	return s.close()
}

// monitor records the store's first failure, whether a caller finds it or one of pebble's own goroutines.
type monitor struct {
	failed  context.Context
	cancel  context.CancelCauseFunc
	closing atomic.Bool
}

func newMonitor() *monitor {
	w := &monitor{}
	w.failed, w.cancel = context.WithCancelCause(context.Background())
	return w
}

// fail marks the store as unusable, and returns the first reason.
func (w *monitor) fail(err error) error {
	w.cancel(fmt.Errorf("%w: %w", ErrFailed, err))
	return context.Cause(w.failed)
}

// haltOn returns nil if err is nil. Otherwise it fails the store and blocks for ever, so
// that pebble never sees the error. Guard then returns it.
func (w *monitor) haltOn(err error) error {
	if err != nil {
		w.fail(err)
		select {}
	}
	return nil
}

// Guard runs work that uses the store, and returns early if the store fails:
// after a fatal error, or while its disk is full, pebble blocks its callers.
func (w *monitor) Guard(work func() error) error {
	result := make(chan error, 1)
	go func() { result <- work() }()
	select {
	case err := <-result:
		return err
	case <-w.failed.Done():
		return context.Cause(w.failed)
	}
}

// commit applies a batch. It turns pebble's panic on a failed write into an error.
func (w *monitor) commit(batch *pebble.Batch, sync bool) (err error) {
	defer func() {
		if failure := recover(); failure != nil {
			err = w.fail(fmt.Errorf("%v", failure))
		}
	}()
	if err := batch.Commit(&pebble.WriteOptions{Sync: sync}); err != nil {
		return w.fail(err)
	}
	return nil
}

// logger gives pebble no way to print, or to end the process.
type logger struct{ *monitor }

func (logger) Infof(string, ...any)  {}
func (logger) Errorf(string, ...any) {}

// Fatalf must not return.
func (l logger) Fatalf(format string, args ...any) { l.haltOn(fmt.Errorf(format, args...)) }

// openDatabase opens "log" or "state", with the options that the two share.
func (w *monitor) openDatabase(o Options, name string, options *pebble.Options) (*pebble.DB, error) {
	exists, err := o.exists(name)
	if err != nil {
		return nil, err
	}
	remedy := remedyFor(name)
	options.FS = fileSystem{FS: o.fs(), monitor: w, seldomRead: name == "log", readOnly: options.ReadOnly}
	options.Logger, options.MaxOpenFiles = logger{w}, o.MaxFiles
	// This format marks how far the write-ahead log was synced, which tells
	// damage from a torn tail.
	options.FormatMajorVersion = pebble.FormatTableFormatV6
	options.EventListener = &pebble.EventListener{
		BackgroundError: func(err error) {
			if !errors.Is(err, errClosing) {
				w.fail(err)
			}
		},
		DataCorruption: func(info pebble.DataCorruptionInfo) {
			w.fail(fmt.Errorf("%s is damaged: %w; %s", info.Path, info.Details, remedy))
		},
	}
	options.TargetFileSizes[0], options.FlushSplitBytes = 16<<20, 1<<30
	if o.Small {
		options.MemTableSize, options.CacheSize = 256<<10, 1<<20
	}
	dir := options.FS.PathJoin(o.Dir, name)
	db, err := pebble.Open(dir, options)
	switch {
	case errors.Is(err, ErrInUse) || isLocked(err):
		return nil, fmt.Errorf("%s: %w", o.Dir, ErrInUse)
	// With the directory there, what does not exist is a file that the manifest names.
	case pebble.IsCorruptionError(err) || exists && errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s is damaged: %w; %s", dir, err, remedy)
	case err != nil:
		return nil, fmt.Errorf("cannot open %s: %w", dir, err)
	}
	return db, nil
}
