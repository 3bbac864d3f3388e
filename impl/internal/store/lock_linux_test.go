package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sys/unix"
)

func TestAnotherSpellingOfThePathKeepsTheLock(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	o := options(nil)
	o.Dir = "data"
	s, err := Open(o)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	// Closing this would release the lock, so it outlives the checks.
	probe, _ := os.Open("data/log/LOCK")
	defer probe.Close()
	os.Symlink("data", "link")
	for _, o.Dir = range []string{filepath.Join(dir, "data"), "link"} {
		if err := ReadLog(o, readAll); !errors.Is(err, ErrInUse) || !errors.Is(CheckFree(o.Dir), ErrInUse) {
			t.Errorf("%s gives %v", o.Dir, err)
		}
		// This kind of query sees the process's own lock, as another process would.
		held := unix.Flock_t{Type: unix.F_WRLCK}
		if err := unix.FcntlFlock(probe.Fd(), unix.F_OFD_GETLK, &held); err != nil || held.Type == unix.F_UNLCK {
			t.Fatalf("%s released the lock: %v", o.Dir, err)
		}
	}
}

type unlockable struct {
	vfs.FS
	cause error
}

func (u unlockable) Lock(name string) (io.Closer, error) {
	return nil, fmt.Errorf("%s: %w", name, u.cause)
}

func TestAReadOnlyCopyCanBeReadButNotOpened(t *testing.T) {
	fs := vfs.NewMem()
	s := mustOpen(t, fs)
	appendBlocks(t, s, 3, true)
	s.Close()
	for _, cause := range []error{syscall.EROFS, syscall.EACCES} {
		var blocks uint64
		o := options(unlockable{fs, cause})
		if err := ReadLog(o, func(l *Log) error { blocks = l.Blocks; return readAll(l) }); err != nil || blocks != 3 {
			t.Errorf("%v: read %d blocks: %v", cause, blocks, err)
		}
		if _, err := Open(o); err == nil || !strings.Contains(err.Error(), cause.Error()) {
			t.Errorf("%v: opening gives %v", cause, err)
		}
	}
}
