package store

import (
	"errors"
	"strings"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

var errClosing = errors.New("the store is closing")

// fileSystem makes up for two habits of pebble's.
type fileSystem struct {
	vfs.FS
	closing *atomic.Bool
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
	return fs.FS.Create(name, category)
}

func (fs fileSystem) Unwrap() vfs.FS { return fs.FS }
