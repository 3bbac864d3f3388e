package cli

import (
	"os"
	"runtime"
	"runtime/debug"
)

// collectRarely makes garbage collection rare, trading memory for time, unless the user has set GOGC.
func collectRarely() (restore func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	before := debug.SetGCPercent(800)
	return func() { debug.SetGCPercent(before) }
}

// allowGarbage lets 32 MiB more pile up between collections, however small the heap is. The
// collector counts the slice as live, and the system gives it no memory, since it is never written.
func allowGarbage() (release func()) {
	ballast := make([]byte, 32<<20)
	return func() { runtime.KeepAlive(ballast) }
}
