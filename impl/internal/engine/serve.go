package engine

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"slices"
	"time"

	"casanova/impl/core"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// askWork is low, since a correct follower may ask in each of its turns.
const askWork work = 3

// session is a connection that a follower has made.
type session struct {
	key     ed25519.PublicKey
	account *account
	// epoch is the follower's, and follower its number there, or -1.
	epoch    *epoch.Epoch
	follower int
	// ended is the DAG of that epoch, if this node has left it.
	ended *core.Core
	feed  *feed
	// known is what the follower is known to have.
	known core.Frontier
	// lagsUntil is when it no longer counts as catching up.
	lagsUntil time.Time
	version2  bool
	// onEngine runs a function on the engine's goroutine, and waits for it.
	onEngine func(context.Context, func()) error
}

func (e *Engine) newSession(conn *peer.Conn) *session {
	of := e.epochs.Load().Chain[conn.Epoch]
	return &session{
		key: conn.Key, account: e.accountOf(conn), epoch: of, follower: of.Find(conn.Key),
		feed: newFeed(), version2: conn.Version2, onEngine: e.peek,
	}
}

// Serve implements peer.Handler.
func (e *Engine) Serve(conn *peer.Conn) {
	s := e.newSession(conn)
	if !e.awaitBudget(conn, s.account, throttledByHistory) {
		return
	}
	var greeting []peer.Frame
	if e.inspect(context.Background(), func() { greeting = e.beginSession(s) }) != nil {
		return
	}
	// This goes through the same channel as beginSession, so it cannot run after that of the
	// peer's next connection.
	defer e.post(context.Background(), e.fromClients, func() { e.endSession(s) })
	go func() {
		for frames := greeting; conn.Write(frames...) == nil; frames = e.drainFeed(s.feed) {
			select {
			case <-conn.Closed():
				return
			case <-s.feed.wake:
			}
		}
	}()
	for e.awaitBudget(conn, s.account, throttledByHistory) {
		frame, err := conn.Read(peer.FromFollower)
		if err != nil {
			return
		}
		reply, err := e.respond(s, frame)
		if err == nil && len(reply) > 0 {
			err = conn.Write(reply...)
		}
		if err != nil {
			return
		}
	}
}

// respond takes a frame from a follower, on the connection's goroutine.
func (e *Engine) respond(s *session, frame peer.Frame) ([]peer.Frame, error) {
	history := s.account.history
	switch frame.Kind {
	case peer.Sync:
		request, err := wire.Decode(frame.Payload, peer.SyncLayout)
		if err != nil {
			return nil, err
		}
		return e.servePage(s, request)
	case peer.Relay:
		history.charge(e.config.Now(), requestWork)
		creators, err := wire.Decode(frame.Payload, peer.RelayLayout)
		e.receiveRelayRequest(s.feed, creators)
		return nil, err
	case peer.Endorse:
		return e.countersign(s, frame.Payload)
	case peer.Handover:
		return nil, e.receiveHandover(s, frame.Payload)
	}
	// The only kind left is peer.Ask.
	history.charge(e.config.Now(), askWork)
	read, err := wire.Decode(frame.Payload, wire.Uint[uint64])
	// A reader in an ended epoch needs no answer: it reaches the end, and starts again.
	if s.epoch == e.epoch {
		s.feed.update(func() { s.feed.pendingRead = read })
	}
	return nil, err
}

// beginSession returns the frames that open a connection.
func (e *Engine) beginSession(s *session) []peer.Frame {
	switch {
	case s.epoch != e.epoch:
		s.ended = e.openEnded(s.epoch)
	case s.follower >= 0:
		e.peers[s.follower].feed = s.feed
	default:
		// Its first request will show whether it has caught up.
		e.observers, s.lagsUntil = append(e.observers, s), e.now.Add(2*retryDelay)
	}
	end := peer.Frame{Kind: peer.Greeted}
	if s.version2 {
		end.Payload = wire.Append(nil, peer.IntervalLayout, &e.config.Interval)
	}
	frames, cost := append(e.greeting(s), end), greetingWork
	for _, frame := range frames {
		cost += workOfServing(frame.Payload)
	}
	s.account.history.charge(e.now, cost)
	return frames
}

func (e *Engine) endSession(s *session) {
	if s.epoch == e.epoch && s.follower >= 0 {
		e.peers[s.follower].feed = nil
	}
	e.observers = slices.DeleteFunc(e.observers, func(other *session) bool { return other == s })
}

// greeting returns the proofs, the follower's latest blocks, and the latest own block. Since
// every connection opens with that block, it is offered until the peer has it.
func (e *Engine) greeting(s *session) (frames []peer.Frame) {
	for _, p := range e.peers {
		if p.proof != nil && s.ended == nil {
			frames = append(frames, peer.Frame{Kind: peer.Proof, Payload: p.proof})
		}
	}
	dag := cmp.Or(s.ended, e.core)
	var blocks []*spec.Block
	if s.follower >= 0 {
		blocks = dag.LatestBy(s.follower, shownBlocks)
	}
	if self := s.epoch.Find(e.publicKey()); self >= 0 {
		blocks = append(blocks, dag.LatestBy(self, 1)...)
	}
	for _, b := range blocks {
		frames = append(frames, peer.Frame{Kind: peer.Block, Payload: e.codecOf(s.epoch.Number).Encode(b)})
	}
	return frames
}
