package store

import (
	"context"
	"errors"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

var errClosing = errors.New("the store is closing")

// fileSystem makes up for some habits of pebble's.
type fileSystem struct {
	vfs.FS
	watch                *watch
	seldomRead, readOnly bool
}

func (fs fileSystem) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	// Pebble retries a failed flush at once, and for ever.
	fs.watch.haltOn(context.Cause(fs.watch.failed))
	// Closing waits for compactions, whose length grows with the data. One that
	// cannot make its next file gives up, and loses nothing.
	if fs.watch.closing.Load() && strings.HasSuffix(name, ".sst") {
		return nil, errClosing
	}
	// A new manifest's name is synced together with the marker that points at it,
	// so a power loss could keep the marker alone, and the database would not open.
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
		return fs.vital(file, err)
	case err == nil && fs.seldomRead && strings.HasSuffix(name, ".sst"):
		return coldFile{file}, nil
	}
	return file, err
}

func (fs fileSystem) ReuseForWrite(old, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return fs.vital(fs.FS.ReuseForWrite(old, name, category))
}

func (fs fileSystem) OpenDir(name string) (vfs.File, error) {
	dir, err := fs.FS.OpenDir(name)
	if err != nil {
		return nil, err
	}
	return vitalFile{dir, fs.watch}, nil
}

func (fs fileSystem) vital(file vfs.File, err error) (vfs.File, error) {
	fs.watch.haltOn(err)
	return vitalFile{file, fs.watch}, nil
}

// vitalFile is a write-ahead log or its directory. If one fails while pebble changes
// logs, pebble panics with a mutex unlocked, which ends the process past any recover.
type vitalFile struct {
	vfs.File
	watch *watch
}

func (f vitalFile) Write(data []byte) (int, error) {
	count, err := f.File.Write(data)
	return count, f.watch.haltOn(err)
}

func (f vitalFile) Sync() error     { return f.watch.haltOn(f.File.Sync()) }
func (f vitalFile) SyncData() error { return f.watch.haltOn(f.File.SyncData()) }
func (f vitalFile) Close() error    { return f.watch.haltOn(f.File.Close()) }

// coldFile leaves the system's cache once it is written. The next file then reuses
// that memory, where it would have pushed out something that is read.
type coldFile struct{ vfs.File }

func (f coldFile) Close() error {
	if fd := f.Fd(); fd != vfs.InvalidFd {
		evictFromCache(fd)
	}
	return f.File.Close()
}

func (fs fileSystem) Unwrap() vfs.FS { return fs.FS }
