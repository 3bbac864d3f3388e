package store

import (
	"errors"
	"strings"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

var errClosing = errors.New("the store is closing")

// fileSystem makes up for some habits of pebble's.
type fileSystem struct {
	vfs.FS
	closing    *atomic.Bool
	seldomRead bool
}

func (fs fileSystem) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	// Closing waits for compactions, whose length grows with the data. One that
	// cannot make its next file gives up, and loses nothing.
	if fs.closing.Load() && strings.HasSuffix(name, ".sst") {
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
	if err == nil && fs.seldomRead && strings.HasSuffix(name, ".sst") {
		return coldFile{file}, nil
	}
	return file, err
}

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
