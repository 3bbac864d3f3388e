//go:build !windows

package store

import (
	"errors"
	"syscall"
)

// isLocked reports whether pebble failed because this process or another has the directory.
func isLocked(err error) bool {
	return errors.Is(err, syscall.EAGAIN) || err != nil && err.Error() == "lock held by current process"
}
