package cli

import (
	"bytes"
	"fmt"
	"io"
	"sync/atomic"
	"time"
)

const (
	queuedLogLines = 1024
	// logDrainTimeout is how long close waits for the queued lines to be written.
	logDrainTimeout = time.Second
)

// logQueue is a writer that never blocks, so that a stalled or closed reader of the log cannot stall the validator.
// It drops the lines for which it has no room, and says how many.
type logQueue struct {
	// A nil line ends the queue.
	lines   chan []byte
	dropped atomic.Int64
	drained chan struct{}
}

func newLogQueue(w io.Writer) *logQueue {
	q := &logQueue{lines: make(chan []byte, queuedLogLines), drained: make(chan struct{})}
	go func() {
		defer close(q.drained)
		for line := <-q.lines; line != nil; line = <-q.lines {
			w.Write(line)
			if count := q.dropped.Swap(0); count > 0 {
				fmt.Fprintf(w, "casanova: %d lines of the log were dropped, since its reader fell behind\n", count)
			}
		}
	}()
	return q
}

func (q *logQueue) Write(line []byte) (int, error) {
	select {
	case q.lines <- bytes.Clone(line):
	default:
		q.dropped.Add(1)
	}
	return len(line), nil
}

func (q *logQueue) close() {
	go func() { q.lines <- nil }()
	select {
	case <-q.drained:
	case <-time.After(logDrainTimeout):
	}
}
