package store

import (
	"errors"

	"golang.org/x/sys/windows"
)

// isLocked reports whether pebble failed because this process or another has the
// directory. On Windows its lock is a file that is opened without sharing.
func isLocked(err error) bool {
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION)
}
