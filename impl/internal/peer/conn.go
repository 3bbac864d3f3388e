package peer

import (
	"bufio"
	"crypto/ed25519"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"sync"
	"time"
)

const (
	heartbeat = time.Second
	// pingPause follows each ping that is read. It bounds the cost of a flood of them, which no caller could meter.
	pingPause = time.Millisecond
	// silenceTimeout is how long a peer may send or take nothing. A frame gets more time for its
	// size, at slowestRate bytes a second.
	silenceTimeout = 5 * time.Second
	slowestRate    = 256 << 10
)

// Conn carries frames to and from an authenticated peer. One goroutine may
// read, and any may write or close.
type Conn struct {
	// Key is the other end's. Peer is its number in this end's epoch, or -1 if it is no member.
	Key  ed25519.PublicKey
	Peer int
	// Epoch is the one that the other end is in. A connection carries the blocks of the follower's.
	Epoch int
	// Version2 is set if both ends speak it. It adds epochs, Relay, and the payload of Greeted.
	Version2 bool
	secure   net.Conn
	// socket is closed directly, since closing TLS can block.
	socket  net.Conn
	reader  *bufio.Reader
	writing sync.Mutex
	writer  *bufio.Writer
	closing sync.Once
	closed  chan struct{}
}

func newConn(secure, socket net.Conn) *Conn {
	return &Conn{
		secure: secure, socket: socket, closed: make(chan struct{}),
		reader: bufio.NewReader(secure), writer: bufio.NewWriterSize(secure, 16<<10),
	}
}

// Close ends every Read and Write, and never blocks.
func (c *Conn) Close() {
	c.closing.Do(func() {
		close(c.closed)
		c.socket.Close()
	})
}

// Closed is ready once Close has been called.
func (c *Conn) Closed() <-chan struct{} { return c.closed }

func deadlineFor(size int) time.Time {
	return time.Now().Add(silenceTimeout + time.Duration(size)*time.Second/slowestRate)
}

// Read returns the next frame of one of the kinds in limits, skipping pings.
func (c *Conn) Read(limits Limits) (Frame, error) {
	for {
		frame, err := readFrame(c.reader, limits, func(size int) { c.secure.SetReadDeadline(deadlineFor(size)) })
		if err != nil || frame.Kind != ping {
			return frame, err
		}
		time.Sleep(pingPause)
	}
}

// readFrame refuses a frame by its header, before it allocates. It tells
// expect how many bytes it is about to wait for.
func readFrame(r io.Reader, limits Limits, expect func(size int)) (Frame, error) {
	var header [5]byte
	expect(0)
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return Frame{}, err
	}
	kind, size := Kind(header[0]), int64(binary.BigEndian.Uint32(header[1:]))
	limit, allowed := limits[kind]
	if !allowed && kind != ping {
		return Frame{}, fmt.Errorf("unexpected frame of kind %d", kind)
	}
	if size > int64(limit) {
		return Frame{}, fmt.Errorf("a frame of kind %d has %d bytes, over the limit of %d", kind, size, limit)
	}
	if size > 64<<10 {
		expect(int(size))
	}
	frame := Frame{kind, make([]byte, size)}
	_, err := io.ReadFull(r, frame.Payload)
	return frame, err
}

// Write sends frames in order. A failure closes the connection.
func (c *Conn) Write(frames ...Frame) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	for _, frame := range frames {
		c.secure.SetWriteDeadline(deadlineFor(len(frame.Payload)))
		header := append(c.writer.AvailableBuffer(), byte(frame.Kind))
		header = binary.BigEndian.AppendUint32(header, uint32(len(frame.Payload)))
		// The writer keeps its first error for Flush.
		c.writer.Write(header)
		c.writer.Write(frame.Payload)
	}
	err := c.writer.Flush()
	if err != nil {
		c.Close()
	}
	return err
}

func (c *Conn) keepAlive() {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for {
		select {
		case <-c.closed:
			return
		case <-ticker.C:
			c.Write(Frame{Kind: ping})
		}
	}
}
