package main

import (
	"os"
	"runtime/debug"
)

// collectRarely trades memory for time, unless the user has set GOGC.
func collectRarely() (restore func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	before := debug.SetGCPercent(800)
	return func() { debug.SetGCPercent(before) }
}
