package node

import (
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

// reloadAge is how long a renewed file may go unnoticed.
const reloadAge = 250 * time.Millisecond

// reloading is a value from files that may be renewed while the validator runs.
// If they cannot be used, as in the middle of a renewal, the last good value stays.
type reloading[T any] struct {
	read  func() (T, error)
	log   *slog.Logger
	value atomic.Pointer[T]
	// mutex is held by the one caller who reads the files. The others do not wait.
	mutex   sync.Mutex
	readAt  time.Time
	trouble string
}

func newReloading[T any](read func() (T, error), log *slog.Logger) (*reloading[T], error) {
	value, err := read()
	r := &reloading[T]{read: read, log: log, readAt: time.Now()}
	r.value.Store(&value)
	return r, err
}

func (r *reloading[T]) get() *T {
	if r.mutex.TryLock() {
		defer r.mutex.Unlock()
		if time.Since(r.readAt) >= reloadAge {
			r.reload()
		}
	}
	return r.value.Load()
}

func (r *reloading[T]) reload() {
	value, err := r.read()
	r.readAt = time.Now()
	if err == nil {
		r.value.Store(&value)
		r.trouble = ""
	} else if err.Error() != r.trouble {
		r.trouble = err.Error()
		r.log.Warn("a renewed file cannot be used, so the old one still applies", "cause", err)
	}
}
