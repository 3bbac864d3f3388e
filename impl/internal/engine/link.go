package engine

import (
	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
)

// link is the engine's end of a connection on which it follows a peer. Sending on it never blocks
// the engine: at most one Sync is in flight, and a later Ask or Relay replaces an earlier one.
type link struct {
	// conn is nil if a test carries the frames.
	conn     *peer.Conn
	version2 bool
	// hasMovedOn is set if the peer is in a later epoch, and only serves what it has of this one.
	hasMovedOn bool
	// Each kind of outgoing frame has a channel, which write drains.
	handovers  chan [][]byte
	requests   chan peer.SyncRequest
	asks       chan uint64
	relays     chan []int
	statements chan peer.Endorsement
	// lastAsked is the last read that the peer has been asked to answer.
	lastAsked uint64
	// owedSignatures counts the statements that the peer has yet to answer.
	owedSignatures int
	// fault is why the engine closed conn.
	fault chan error
}

func newLink(conn *peer.Conn) *link {
	return &link{
		conn: conn, fault: make(chan error, 1),
		handovers: make(chan [][]byte, 1), statements: make(chan peer.Endorsement, maxCollections),
		requests: make(chan peer.SyncRequest, 1), asks: make(chan uint64, 1), relays: make(chan []int, 1),
	}
}

// replace sends a value on a channel with room for one, and discards any that is still
// there. Only one goroutine may send on that channel.
func replace[T any](outbox chan T, value T) {
	select {
	case <-outbox:
	default:
	}
	outbox <- value
}

func (l *link) ask(read uint64) {
	if read > l.lastAsked {
		l.lastAsked = read
		replace(l.asks, read)
	}
}

// drop closes the connection. The first cause is the one that is reported.
func (l *link) drop(cause error) {
	select {
	case l.fault <- cause:
	default:
	}
	if l.conn != nil {
		l.conn.Close()
	}
}

// next waits for a frame to send, and reports false once closed is ready.
func (l *link) next(closed <-chan struct{}) (peer.Frame, bool) {
	select {
	case <-closed:
		return peer.Frame{}, false
	case request := <-l.requests:
		return peer.Frame{Kind: peer.Sync, Payload: wire.Append(nil, peer.SyncLayout, &request)}, true
	case read := <-l.asks:
		return peer.Frame{Kind: peer.Ask, Payload: wire.Append(nil, wire.Uint, &read)}, true
	case creators := <-l.relays:
		return peer.Frame{Kind: peer.Relay, Payload: wire.Append(nil, peer.RelayLayout, &creators)}, true
	case request := <-l.statements:
		return peer.Frame{Kind: peer.Endorse, Payload: wire.Append(nil, peer.EndorsementLayout, &request)}, true
	case txs := <-l.handovers:
		return peer.Frame{Kind: peer.Handover, Payload: wire.Append(nil, peer.HandoverLayout, &txs)}, true
	}
}

func (l *link) write() {
	for frame, open := l.next(l.conn.Closed()); open; frame, open = l.next(l.conn.Closed()) {
		l.conn.Write(frame)
	}
}
