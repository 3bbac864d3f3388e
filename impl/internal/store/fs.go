package store

import (
	"context"
	"errors"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

var errClosing = errors.New("the store is closing")

// fileSystem wraps the file system that pebble uses, to change how pebble behaves when a
// write fails, the power fails or the store closes. Each method gives its reason.
type fileSystem struct {
	vfs.FS
	monitor              *monitor
	seldomRead, readOnly bool
}

func (fs fileSystem) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	// Once the store has failed, stop here. Pebble would retry a failed flush at once, and for ever.
	fs.monitor.haltOn(context.Cause(fs.monitor.failed))
	// Closing waits for compactions, which take longer as the data grows. One that cannot make
	// its next file gives up, and loses nothing.
	if fs.monitor.closing.Load() && strings.HasSuffix(name, ".sst") {
		return nil, errClosing
	}
	// Pebble syncs a new manifest's directory entry together with the marker file that points at it. A
	// power loss could keep the marker alone, and the database would not open. So sync the directory first.
	if strings.HasPrefix(fs.PathBase(name), "marker.") {
		dir, err := fs.OpenDir(fs.PathDir(name))
		if err == nil {
			err = errors.Join(dir.Sync(), dir.Close())
		}
		if err != nil {
			return nil, err
		}
	}
	file, err := fs.FS.Create(name, category)
	switch {
	case strings.HasSuffix(name, ".log"):
		return fs.halting(file, err)
	case err == nil && fs.seldomRead && strings.HasSuffix(name, ".sst"):
		return coldFile{file}, nil
	}
	return file, err
}

func (fs fileSystem) ReuseForWrite(old, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return fs.halting(fs.FS.ReuseForWrite(old, name, category))
}

func (fs fileSystem) OpenDir(name string) (vfs.File, error) {
	dir, err := fs.FS.OpenDir(name)
	if err != nil {
		return nil, err
	}
	return haltingFile{dir, fs.monitor}, nil
}

func (fs fileSystem) halting(file vfs.File, err error) (vfs.File, error) {
	fs.monitor.haltOn(err)
	return haltingFile{file, fs.monitor}, nil
}

// haltingFile is a write-ahead log or its directory, whose errors halt the calling goroutine. If pebble saw
// one while it changes logs, it would panic with a mutex unlocked, which ends the process past any recover.
type haltingFile struct {
	vfs.File
	monitor *monitor
}

func (f haltingFile) Write(data []byte) (int, error) {
	count, err := f.File.Write(data)
	return count, f.monitor.haltOn(err)
}

func (f haltingFile) Sync() error     { return f.monitor.haltOn(f.File.Sync()) }
func (f haltingFile) SyncData() error { return f.monitor.haltOn(f.File.SyncData()) }
func (f haltingFile) Close() error    { return f.monitor.haltOn(f.File.Close()) }

// coldFile is evicted from the system's cache once it is written. The next file then reuses
// that memory, instead of pushing out something that is read.
type coldFile struct{ vfs.File }

func (f coldFile) Close() error {
	if fd := f.Fd(); fd != vfs.InvalidFd {
		evictFromCache(fd)
	}
	return f.File.Close()
}

func (fs fileSystem) Unwrap() vfs.FS { return fs.FS }
