package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// A process loses its lock on a file when it closes any descriptor of that file, so it must not even try to lock
// one twice. Pebble prevents that only if the path is spelled the same. locks has the directories themselves.
var (
	locksMutex sync.Mutex
	locks      []*lock
)

type lock struct {
	dir  fs.FileInfo
	file io.Closer
}

// disk is the real file system.
type disk struct{ vfs.FS }

func (d disk) Lock(name string) (io.Closer, error) {
	dir, err := os.Stat(filepath.Dir(name))
	if err != nil {
		return nil, err
	}
	locksMutex.Lock()
	defer locksMutex.Unlock()
	if slices.ContainsFunc(locks, func(held *lock) bool { return os.SameFile(held.dir, dir) }) {
		return nil, ErrInUse
	}
	file, err := d.FS.Lock(name)
	if isLocked(err) {
		return nil, ErrInUse
	} else if err != nil {
		return nil, err
	}
	l := &lock{dir, file}
	locks = append(locks, l)
	return l, nil
}

func (l *lock) Close() error {
	locksMutex.Lock()
	defer locksMutex.Unlock()
	locks = slices.DeleteFunc(locks, func(held *lock) bool { return held == l })
	return l.file.Close()
}

// Lock lets a reader go without the lock if the directory cannot be written, as with a read-only copy.
func (f fileSystem) Lock(name string) (io.Closer, error) {
	held, err := f.FS.Lock(name)
	if f.readOnly && (errors.Is(err, syscall.EROFS) || errors.Is(err, fs.ErrPermission)) {
		return io.NopCloser(nil), nil
	}
	return held, err
}

// CheckFree returns ErrInUse if a store is open.
func CheckFree(dir string) error {
	held, err := disk{vfs.Default}.Lock(filepath.Join(dir, "log", "LOCK"))
	if errors.Is(err, ErrInUse) {
		return fmt.Errorf("%s: %w", dir, err)
	} else if err != nil {
		// Open will make it, or say what is wrong with it.
		return nil
	}
	return held.Close()
}
