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

// A peer's frames wait for the engine up to these bounds, or one if it is larger.
// With one frame a turn, a backlog in the socket would never drain, since the
// peer makes a block in each of its own turns.
const (
	aheadFrames = 16
	aheadBytes  = 1 << 20
)

var errClosedWhileThrottled = errors.New("the connection ended while the peer was throttled")

// Follow implements peer.Handler. Frames are checked here, off the engine's
// goroutine, and a few ahead of it.
func (e *Engine) Follow(conn *peer.Conn) error {
	hasMovedOn, a := conn.Epoch > e.epoch.Number, e.accountOf(conn)
	if conn.Peer < 0 || hasMovedOn && e.sightings.HasEnded(e.epoch) {
		return e.fetchEndedEpoch(conn, a)
	}
	l := newLink(conn)
	l.version2, l.hasMovedOn = conn.Version2, hasMovedOn
	open, closed := context.WithCancel(context.Background())
	go func() { l.write(); closed() }()
	err := e.post(open, e.fromPeers, func() { e.connected(conn.Peer, l) })
	for err == nil {
		if !e.awaitBudget(conn, a, throttledByWaste) || !e.awaitBudget(conn, a, throttledByPace) {
			err = errClosedWhileThrottled
			break
		}
		var frame peer.Frame
		if frame, err = conn.Read(peer.FromServer); err == nil {
			err = e.pass(open, conn.Peer, frame)
		}
	}
	l.drop(err)
	return <-l.fault
}

// pass decodes a frame, and posts it.
func (e *Engine) pass(ctx context.Context, from int, frame peer.Frame) error {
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
	e.post(context.Background(), e.fromPeers, func() { e.lose(from, cause) })
}

func (e *Engine) lose(from int, cause error) {
	e.noteSightings()
	if from < 0 {
		e.noteLaterTrouble(cause)
		return
	}
	p := &e.peers[from]
	// At a change of epoch, every connection ends and the peers arrive one by one.
	isNews := p.greeted || p.trouble != cause.Error() && p.link == nil
	if isNews && !e.isPausing() && !e.isOver {
		e.config.Log.Warn("no connection", "validator", e.name(from), "cause", cause)
	}
	if p.link != nil {
		p.gap.standIns, p.gap.inFlight, p.gap.paged = len(e.peers), false, nil
	}
	p.link, p.greeted, p.unreachable, p.trouble = nil, false, true, cause.Error()
}

func (e *Engine) connected(from int, l *link) {
	p := &e.peers[from]
	p.link, p.relays.changed = l, len(p.relays.askedUntil) > 0
	if p.firstConnected.IsZero() {
		p.firstConnected, p.unreachable = e.now, false
	}
	e.noteSightings()
}

// greet takes the peer's block interval, or 0 from one that does not tell it.
func (e *Engine) greet(from int, interval time.Duration) {
	p := &e.peers[from]
	if p.greeted {
		return
	}
	p.greeted, p.trouble = true, ""
	// One that has moved on may have later blocks of this key's, in a later epoch.
	p.everGreeted = p.everGreeted || !p.link.hasMovedOn
	p.gap.due = e.now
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
		known := slices.ContainsFunc(p.forgotten, func(other *spec.Block) bool { return other.ID == b.ID })
		if !known && len(p.forgotten) < shownBlocks {
			p.forgotten = append(p.forgotten, b)
		}
	}
	if b.Creator == from {
		p.relays.await(out.Missing, e.now)
	}
	p.gap.open(b.ID, out.Missing, e.now.Add(e.fetchDelay()))
}
