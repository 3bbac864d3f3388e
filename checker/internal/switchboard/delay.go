package switchboard

import (
	"context"
	"io"
	"slices"
	"time"

	"golang.org/x/sync/semaphore"
)

// A line holds this much at most. Past it, Write waits as it would for a full
// TCP window, so a reader that stops still slows its sender down.
const (
	windowBytes  = 8 << 20
	windowChunks = 8192
)

type chunk struct {
	due  time.Time
	data []byte
}

// delayLine passes on each write a fixed time after it was made. Writes overlap
// in it, so it adds latency and keeps the throughput.
type delayLine struct {
	delay  time.Duration
	chunks chan chunk
	window *semaphore.Weighted
	// broken is cancelled when the far end fails, with that error as its cause.
	broken context.Context
}

// delayed wraps to for one goroutine, whose writes must each fit in the window.
// Closing the result closes to once all has been delivered.
func delayed(to io.WriteCloser, delay time.Duration) io.WriteCloser {
	if delay == 0 {
		return to
	}
	broken, fail := context.WithCancelCause(context.Background())
	line := &delayLine{delay, make(chan chunk, windowChunks), semaphore.NewWeighted(windowBytes), broken}
	go func() {
		defer to.Close()
		fail(line.deliver(to))
	}()
	return line
}

func (l *delayLine) deliver(to io.Writer) error {
	for c := range l.chunks {
		time.Sleep(time.Until(c.due))
		if _, err := to.Write(c.data); err != nil {
			return err
		}
		l.window.Release(int64(len(c.data)))
	}
	return nil
}

func (l *delayLine) Write(data []byte) (int, error) {
	if err := l.window.Acquire(l.broken, int64(len(data))); err != nil {
		return 0, context.Cause(l.broken)
	}
	select {
	case l.chunks <- chunk{time.Now().Add(l.delay), slices.Clone(data)}:
		return len(data), nil
	case <-l.broken.Done():
		return 0, context.Cause(l.broken)
	}
}

func (l *delayLine) Close() error {
	close(l.chunks)
	return nil
}
