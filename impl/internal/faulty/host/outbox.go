package host

import (
	"sync"
	"sync/atomic"

	"casanova/impl/internal/peer"
)

const (
	// backedUp is how many bytes may wait before the coalition is told to hold off.
	backedUp = 256 << 10
	// headerBytes is a frame's kind and length.
	headerBytes = 5
)

// outbox is what waits to be written to a connection. Adding to it never blocks.
type outbox struct {
	conn *peer.Conn
	wake chan struct{}
	// redial is set if the coalition has closed the connection to make another.
	redial atomic.Bool
	// waiting counts the bytes in frames, and those being written.
	waiting atomic.Int64
	mutex   sync.Mutex
	frames  []peer.Frame
}

func newOutbox(conn *peer.Conn) *outbox { return &outbox{conn: conn, wake: make(chan struct{}, 1)} }

func sizeOf(frame peer.Frame) int64 { return int64(headerBytes + len(frame.Payload)) }

func (o *outbox) hasRoom() bool { return o.waiting.Load() < backedUp }

func (o *outbox) add(frame peer.Frame) {
	o.waiting.Add(sizeOf(frame))
	o.mutex.Lock()
	o.frames = append(o.frames, frame)
	o.mutex.Unlock()
	select {
	case o.wake <- struct{}{}:
	default:
	}
}

// drain writes until the connection closes, and reports each frame that has left.
func (o *outbox) drain(written func(peer.Frame)) {
	for {
		select {
		case <-o.conn.Closed():
			return
		case <-o.wake:
		}
		o.mutex.Lock()
		frames := o.frames
		o.frames = nil
		o.mutex.Unlock()
		if err := o.conn.Write(frames...); err != nil {
			return
		}
		for _, frame := range frames {
			o.waiting.Add(-sizeOf(frame))
			written(frame)
		}
	}
}
