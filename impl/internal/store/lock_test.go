package store

import (
	"path/filepath"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

func TestThisSystemsErrorForAHeldLockIsRecognised(t *testing.T) {
	dir := t.TempDir()
	lock, err := pebble.LockDirectory(dir, vfs.Default)
	if err != nil {
		t.Fatal(err)
	}
	defer lock.Close()
	if _, err := pebble.LockDirectory(dir, vfs.Default); !isLocked(err) {
		t.Errorf("a held lock gives %v, which is not recognised", err)
	}
	if _, err := pebble.LockDirectory(filepath.Join(dir, "absent"), vfs.Default); err == nil || isLocked(err) {
		t.Errorf("an absent directory gives %v", err)
	}
}
