package switchboard

import (
	"io"
	"testing"
	"testing/synctest"
	"time"
)

func TestDelayedWritesOverlapAndOutliveClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		far, near := io.Pipe()
		began, line := time.Now(), delayed(near, time.Second)
		for _, word := range []string{"one ", "two ", "three"} {
			line.Write([]byte(word))
		}
		line.Close()
		text, _ := io.ReadAll(far)
		if string(text) != "one two three" || time.Since(began) != time.Second {
			t.Errorf("%q after %v", text, time.Since(began))
		}
	})
}

func TestADelayedWriterWaitsForAReaderThatStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		far, near := io.Pipe()
		line := delayed(near, time.Second)
		defer line.Close()
		time.AfterFunc(time.Minute, func() { far.Close() })
		written := 0
		for range 10 {
			size, _ := line.Write(make([]byte, windowBytes/4))
			written += size
		}
		if written != windowBytes {
			t.Errorf("%d bytes were taken", written)
		}
	})
}
