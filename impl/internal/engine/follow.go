package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"casanova/impl/internal/peer"
	"casanova/spec"
)

// shownBlocks bounds the blocks that a greeting shows to their own signer.
const shownBlocks = 4

// These bound a peer's frames that wait for the engine, though a single frame may be larger.
// If only one frame could wait, the engine would take one in each turn. A backlog in the
// socket would then never drain, since the peer makes a block in each of its own turns.
const (
	aheadFrames = 16
	aheadBytes  = 1 << 20
)

var errClosedWhileThrottled = errors.New("the connection ended while the peer was throttled")

// Follow implements peer.Handler. It reads and verifies a peer's frames on the connection's
// goroutine, a few ahead of the engine.
func (e *Engine) Follow(conn *peer.Conn) error {
	hasMovedOn, a := conn.Epoch > e.epoch.Number, e.accountOf(conn)
	if conn.Peer < 0 || hasMovedOn && e.sightings.HasEnded(e.epoch) {
		return e.fetchEndedEpoch(conn, a)
	}
	l := newLink(conn)
	l.version2, l.hasMovedOn = conn.Version2, hasMovedOn
	open, closed := context.WithCancel(context.Background())
	go func() { l.write(); closed() }()
	err := e.post(open, e.fromPeers, func() { e.noteConnected(conn.Peer, l) })
	for err == nil {
		if !e.awaitBudget(conn, a, throttledByWaste) || !e.awaitBudget(conn, a, throttledByPace) {
			err = errClosedWhileThrottled
			break
		}
		var frame peer.Frame
		if frame, err = conn.Read(peer.FromServer); err == nil {
			err = e.decodeAndPost(open, conn.Peer, frame)
		}
	}
	l.drop(err)
	return <-l.fault
}

func (e *Engine) decodeAndPost(ctx context.Context, from int, frame peer.Frame) error {
	input, err := e.decode(from, frame)
	if err != nil || input == nil {
		return err
	}
	return e.postFrame(ctx, e.accounts[from], frame, input)
}

// postFrame posts the input for a frame, once its sender has room.
func (e *Engine) postFrame(ctx context.Context, sender *account, frame peer.Frame, input func()) (err error) {
	room, size := sender.readAhead, int64(min(max(len(frame.Payload), aheadBytes/aheadFrames), aheadBytes))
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
	e.post(context.Background(), e.fromPeers, func() { e.noteLost(from, cause) })
}

func (e *Engine) noteLost(from int, cause error) {
	e.noteSightings()
	if from < 0 {
		e.noteLaterPeerError(cause)
		return
	}
	p := &e.peers[from]
	failsInNewWay := p.link == nil && p.lastError != cause.Error()
	isNews := p.greeted || failsInNewWay
	// A change of epoch ends every connection, and the peers come back one by one. That is not worth a warning.
	if isNews && !e.isPausing() && !e.isKnownOver {
		e.config.Log.Warn("no connection", "validator", e.name(from), "cause", cause)
	}
	if p.link != nil {
		p.gap.fallbackPeers, p.gap.inFlight, p.gap.paged = len(e.peers), false, nil
	}
	p.link, p.greeted, p.unreachable, p.lastError = nil, false, true, cause.Error()
}

// noteConnected takes a new link. The peer must be told again what to relay.
func (e *Engine) noteConnected(from int, l *link) {
	p := &e.peers[from]
	p.link, p.relays.changed = l, len(p.relays.askedUntil) > 0
	if p.firstConnected.IsZero() {
		p.firstConnected, p.unreachable = e.now, false
	}
	e.noteSightings()
}

// receiveGreeting takes the frame that ends a greeting. interval is the peer's block
// interval, or 0 if it does not tell.
func (e *Engine) receiveGreeting(from int, interval time.Duration) {
	p := &e.peers[from]
	if p.greeted {
		return
	}
	p.greeted, p.lastError = true, ""
	// The greeting of a peer in a later epoch does not count for restoring, since that epoch may
	// have more blocks under this key.
	p.everGreeted = p.everGreeted || !p.link.hasMovedOn
	p.gap.requestAt = e.now
	e.config.Log.Info("connected", "validator", e.name(from))
	if interval != 0 && interval != e.config.Interval {
		e.config.Log.Warn("a peer has another block_interval, so conflicts may take more rounds",
			"validator", e.name(from), "theirs", interval, "ours", e.config.Interval)
	}
}

func (e *Engine) dropIfInvalid(from int, what string, err error) {
	if l := e.peers[from].link; err != nil && l != nil {
		l.drop(fmt.Errorf("it sent an invalid %s: %w", what, err))
	}
}

func (e *Engine) refuseIfInvalid(from int, b *spec.Block, err error) {
	if err != nil {
		delete(e.deliveries, b.ID)
		e.dropIfInvalid(from, "block", err)
	}
}

// receive gives the core a block that a peer has sent unasked. If the block has to wait, it opens a gap.
func (e *Engine) receive(from int, b *spec.Block) {
	out, err := e.admit(from, b, e.core.Receive)
	e.absorb(out)
	e.refuseIfInvalid(from, b, err)
	for _, added := range out.Added {
		e.peers[added.Creator].heard = true
	}
	if err != nil || e.has(b.ID) {
		return
	}
	p := &e.peers[from]
	if b.Creator == e.self {
		known := slices.ContainsFunc(p.lostOwnBlocks, func(other *spec.Block) bool { return other.ID == b.ID })
		if !known && len(p.lostOwnBlocks) < shownBlocks {
			p.lostOwnBlocks = append(p.lostOwnBlocks, b)
		}
	}
	if b.Creator == from {
		p.relays.noteMissing(out.Missing, e.now)
	}
	p.gap.open(b.ID, out.Missing, e.now.Add(e.fetchDelay()))
}
