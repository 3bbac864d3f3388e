package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// shownBlocks bounds the blocks that a greeting shows to their own signer.
const shownBlocks = 4

// A peer's frames wait for the engine up to these bounds, or one if it is larger.
// With one frame a turn, a backlog in the socket would never drain, since the
// peer makes a block in each of its own turns.
const (
	aheadFrames = 16
	aheadBytes  = 1 << 20
)

// link is the engine's end of a connection that it made. It never blocks the
// engine: one Sync is in flight at most, and a later Ask replaces an earlier.
type link struct {
	conn     *peer.Conn
	requests chan peer.SyncRequest
	asks     chan uint64
	asked    uint64
	// fault is why the engine closed conn.
	fault chan error
}

func newLink(conn *peer.Conn) *link {
	return &link{conn: conn, requests: make(chan peer.SyncRequest, 1), asks: make(chan uint64, 1), fault: make(chan error, 1)}
}

func (l *link) ask(read uint64) {
	if read > l.asked {
		l.asked = read
		select {
		case <-l.asks:
		default:
		}
		l.asks <- read
	}
}

func (l *link) drop(cause error) {
	select {
	case l.fault <- cause:
	default:
	}
	l.conn.Close()
}

func (l *link) write() {
	for {
		select {
		case <-l.conn.Closed():
			return
		case request := <-l.requests:
			l.conn.Write(peer.Frame{Kind: peer.Sync, Payload: wire.Append(nil, peer.SyncLayout, &request)})
		case read := <-l.asks:
			l.conn.Write(peer.Frame{Kind: peer.Ask, Payload: wire.Append(nil, wire.Uint, &read)})
		}
	}
}

// Follow implements peer.Handler. Frames are checked here, off the engine's
// goroutine, and a few ahead of it.
func (e *Engine) Follow(conn *peer.Conn) error {
	l := newLink(conn)
	open, closed := context.WithCancel(context.Background())
	go func() { l.write(); closed() }()
	err := e.post(open, e.fromPeers, func() { e.connected(conn.Peer, l) })
	for err == nil {
		var frame peer.Frame
		if frame, err = conn.Read(peer.FromServer); err == nil {
			err = e.pass(open, conn.Peer, frame)
		}
	}
	l.drop(err)
	return <-l.fault
}

// pass decodes a frame, and posts it once its sender has room.
func (e *Engine) pass(ctx context.Context, from int, frame peer.Frame) error {
	room, size := e.readAhead[from], int64(min(max(len(frame.Payload), aheadBytes/aheadFrames), aheadBytes))
	input, err := e.decode(from, frame)
	if err != nil {
		return err
	}
	if err := room.Acquire(ctx, size); err != nil {
		return err
	}
	if err = e.post(ctx, e.fromPeers, func() { room.Release(size); input() }); err != nil {
		room.Release(size)
	}
	return err
}

// Lost implements peer.Handler.
func (e *Engine) Lost(from int, cause error) {
	e.post(context.Background(), e.fromPeers, func() { e.lose(from, cause) })
}

func (e *Engine) lose(from int, cause error) {
	p := &e.peers[from]
	if p.greeted || p.trouble != cause.Error() && p.link == nil {
		e.config.Log.Warn("no connection", "validator", e.name(from), "cause", cause)
	}
	if p.link != nil {
		p.gap.standIns, p.gap.inFlight, p.gap.paged = len(e.peers), false, nil
	}
	p.link, p.greeted, p.unreachable, p.trouble = nil, false, true, cause.Error()
}

func (e *Engine) connected(from int, l *link) {
	p := &e.peers[from]
	if p.link = l; p.firstConnected.IsZero() {
		p.firstConnected, p.unreachable = e.now, false
	}
}

// decode turns a frame into an input.
func (e *Engine) decode(from int, frame peer.Frame) (func(), error) {
	switch frame.Kind {
	case peer.Block, peer.Backfill:
		return e.decodeBlock(from, frame)
	case peer.Proof:
		return e.decodeProof(from, frame.Payload)
	case peer.Answer:
		reply, err := wire.Decode(frame.Payload, peer.ReplyLayout)
		return func() { e.answer(from, reply) }, err
	case peer.PageEnd:
		return func() { e.endPage(from) }, nil
	}
	return func() { e.greet(from) }, nil
}

func (e *Engine) greet(from int) {
	if p := &e.peers[from]; !p.greeted {
		p.greeted, p.trouble = true, ""
		p.gap.due = e.now
		e.config.Log.Info("connected", "validator", e.name(from))
	}
}

func (e *Engine) decodeBlock(from int, frame peer.Frame) (func(), error) {
	envelope, err := e.config.Codec.Envelope(frame.Payload)
	if err != nil {
		return nil, err
	}
	if e.recent.has(envelope.ID) {
		return func() {
			e.counters.RepeatedBlocks++
			if frame.Kind == peer.Backfill {
				e.peers[from].gap.notePaged(envelope.ID, false)
			}
		}, nil
	}
	b, err := e.config.Codec.Open(envelope)
	if err != nil {
		return nil, fmt.Errorf("it sent an invalid block: %w", err)
	}
	if frame.Kind == peer.Backfill {
		return func() { e.backfill(from, b) }, nil
	}
	return func() { e.receive(from, b) }, nil
}

func (e *Engine) decodeProof(from int, payload []byte) (func(), error) {
	pair, err := wire.Decode(payload, peer.PairLayout)
	if err != nil {
		return nil, err
	}
	first, firstErr := e.config.Codec.Decode(pair[0])
	second, secondErr := e.config.Codec.Decode(pair[1])
	return func() {
		out, err := e.core.ReceiveProof(spec.Proof{First: first, Second: second})
		e.absorb(out)
		e.dropIfInvalid(from, "proof", err)
	}, errors.Join(firstErr, secondErr)
}

func (e *Engine) dropIfInvalid(from int, what string, err error) {
	if l := e.peers[from].link; err != nil && l != nil {
		l.drop(fmt.Errorf("it sent an invalid %s: %w", what, err))
	}
}

func (e *Engine) receive(from int, b *spec.Block) {
	out, err := e.core.Receive(from, b)
	e.absorb(out)
	e.dropIfInvalid(from, "block", err)
	for _, added := range out.Added {
		e.peers[added.Creator].heard = true
	}
	if err != nil || e.has(b.ID) {
		return
	}
	p := &e.peers[from]
	if b.Creator == e.config.Self {
		known := slices.ContainsFunc(p.forgotten, func(other *spec.Block) bool { return other.ID == b.ID })
		if !known && len(p.forgotten) < shownBlocks {
			p.forgotten = append(p.forgotten, b)
		}
	}
	p.gap.open(b.ID, out.Missing, e.now.Add(e.fetchDelay()))
}
