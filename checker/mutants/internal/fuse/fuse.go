// Package fuse stops a mutant that allocates without end, before the machine does.
package fuse

import (
	"fmt"
	"os"
	"runtime/metrics"
	"time"
)

const maxBytes = 2 << 30

// Arm ends the process once its heap passes 2 GiB.
func Arm() {
	go func() {
		sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
		for range time.Tick(50 * time.Millisecond) {
			metrics.Read(sample)
			if sample[0].Value.Uint64() > maxBytes {
				fmt.Fprintln(os.Stderr, "the mutant's heap is over 2 GiB")
				os.Exit(3)
			}
		}
	}()
}
