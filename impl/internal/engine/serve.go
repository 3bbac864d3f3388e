package engine

import (
	"context"

	"casanova/impl/core"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
)

// askWork is low, since a correct follower may ask in each of its turns.
const askWork work = 3

// session is a connection that a follower has made.
type session struct {
	follower int
	feed     *feed
	known    core.Frontier
	version2 bool
	// onEngine runs a function on the engine's goroutine, and waits for it.
	onEngine func(context.Context, func()) error
}

// Serve implements peer.Handler.
func (e *Engine) Serve(conn *peer.Conn) {
	s := &session{follower: conn.Peer, feed: newFeed(), version2: conn.Version2, onEngine: e.peek}
	if !e.awaitBudget(conn, throttledByHistory) {
		return
	}
	var greeting []peer.Frame
	if e.inspect(context.Background(), func() { greeting = e.beginSession(s) }) != nil {
		return
	}
	// By the same way as above, so that it cannot fall behind the next connection's.
	defer e.post(context.Background(), e.fromClients, func() { e.peers[s.follower].feed = nil })
	go func() {
		for frames := greeting; conn.Write(frames...) == nil; frames = e.take(s.feed) {
			select {
			case <-conn.Closed():
				return
			case <-s.feed.wake:
			}
		}
	}()
	for e.awaitBudget(conn, throttledByHistory) {
		frame, err := conn.Read(peer.FromFollower)
		if err != nil {
			return
		}
		reply, err := e.respond(s, frame)
		if err != nil || len(reply) > 0 && conn.Write(reply...) != nil {
			return
		}
	}
}

// respond takes a frame from a follower, on the connection's goroutine.
func (e *Engine) respond(s *session, frame peer.Frame) ([]peer.Frame, error) {
	history := e.accounts[s.follower].history
	switch frame.Kind {
	case peer.Sync:
		request, err := wire.Decode(frame.Payload, peer.SyncLayout)
		if err != nil {
			return nil, err
		}
		return e.page(s, request)
	case peer.Relay:
		history.charge(e.config.Now(), requestWork)
		creators, err := wire.Decode(frame.Payload, peer.RelayLayout)
		e.hearRelayRequest(s.feed, creators)
		return nil, err
	}
	history.charge(e.config.Now(), askWork)
	read, err := wire.Decode(frame.Payload, wire.Uint[uint64])
	s.feed.update(func() { s.feed.asked = read })
	return nil, err
}

// beginSession returns the frames that open a connection.
func (e *Engine) beginSession(s *session) []peer.Frame {
	e.peers[s.follower].feed = s.feed
	end := peer.Frame{Kind: peer.Greeted}
	if s.version2 {
		end.Payload = wire.Append(nil, peer.IntervalLayout, &e.config.Interval)
	}
	frames, cost := append(e.greeting(s.follower), end), greetingWork
	for _, frame := range frames {
		cost += workOfServing(frame.Payload)
	}
	e.accounts[s.follower].history.charge(e.now, cost)
	return frames
}

// greeting is the proofs, what the follower has signed, and the latest own
// block. Sending that on every connection offers it until the peer has it.
func (e *Engine) greeting(follower int) (frames []peer.Frame) {
	for _, p := range e.peers {
		if p.proof != nil {
			frames = append(frames, peer.Frame{Kind: peer.Proof, Payload: p.proof})
		}
	}
	for _, b := range append(e.core.LatestBy(follower, shownBlocks), e.core.LatestBy(e.config.Self, 1)...) {
		frames = append(frames, peer.Frame{Kind: peer.Block, Payload: e.config.Codec.Encode(b)})
	}
	return frames
}
