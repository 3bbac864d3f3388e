package engine

import (
	"context"
	"sync"

	"casanova/impl/core"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
)

// A follower that falls this far behind loses the oldest blocks queued for it,
// and fetches them later as ancestors.
const (
	feedBlocks = 256
	feedBytes  = 16 << 20
)

// feed is what waits to be sent to a follower. Adding to it never blocks.
type feed struct {
	wake  chan struct{}
	mutex sync.Mutex
	// frames is the greeting and a proof for each validator at most.
	frames []peer.Frame
	blocks [][]byte
	bytes  int
	// asked is the last read that the follower wants answered, or 0.
	asked uint64
}

func (f *feed) update(change func()) {
	f.mutex.Lock()
	change()
	f.mutex.Unlock()
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

func (f *feed) send(frame peer.Frame) { f.update(func() { f.frames = append(f.frames, frame) }) }

func (f *feed) push(encoded []byte) {
	f.update(func() {
		f.blocks, f.bytes = append(f.blocks, encoded), f.bytes+len(encoded)
		for len(f.blocks) > feedBlocks || f.bytes > feedBytes {
			f.bytes -= len(f.blocks[0])
			f.blocks[0], f.blocks = nil, f.blocks[1:]
		}
	})
}

// wakeIfAsked retries an answer that had to wait for recovery.
func (f *feed) wakeIfAsked() {
	f.mutex.Lock()
	waiting := f.asked > 0
	f.mutex.Unlock()
	if waiting {
		f.update(func() {})
	}
}

func (e *Engine) take(f *feed) []peer.Frame {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	frames := f.frames
	for _, encoded := range f.blocks {
		frames = append(frames, peer.Frame{Kind: peer.Block, Payload: encoded})
	}
	f.frames, f.blocks, f.bytes = nil, nil, 0
	if latest := e.latest.Load(); f.asked > 0 && latest != nil {
		reply := peer.Reply{Read: f.asked, Latest: *latest}
		frames, f.asked = append(frames, peer.Frame{Kind: peer.Answer, Payload: wire.Append(nil, peer.ReplyLayout, &reply)}), 0
	}
	return frames
}

// Serve implements peer.Handler.
func (e *Engine) Serve(conn *peer.Conn) {
	f := &feed{wake: make(chan struct{}, 1)}
	var greeting []peer.Frame
	if e.inspect(context.Background(), func() { greeting, e.peers[conn.Peer].feed = e.greeting(conn.Peer), f }) != nil {
		return
	}
	// By the same way as above, so that it cannot fall behind the next connection's.
	defer e.post(context.Background(), e.fromClients, func() { e.peers[conn.Peer].feed = nil })
	go func() {
		for frames := greeting; conn.Write(frames...) == nil; frames = e.take(f) {
			select {
			case <-conn.Closed():
				return
			case <-f.wake:
			}
		}
	}()
	var known core.Frontier
	for {
		frame, err := conn.Read(peer.FromFollower)
		if err == nil && frame.Kind == peer.Sync {
			err = e.sendPage(conn, &known, frame.Payload)
		} else if err == nil {
			var read uint64
			read, err = wire.Decode(frame.Payload, wire.Uint[uint64])
			f.update(func() { f.asked = read })
		}
		if err != nil {
			return
		}
	}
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
	return append(frames, peer.Frame{Kind: peer.Greeted})
}

// sendPage reads from the log on the connection's goroutine, so that a slow or
// greedy follower costs the engine only the choice of blocks.
func (e *Engine) sendPage(conn *peer.Conn, known *core.Frontier, payload []byte) error {
	request, err := wire.Decode(payload, peer.SyncLayout)
	if err != nil {
		return err
	}
	var numbers []uint64
	if err := e.inspect(context.Background(), func() {
		e.core.Extend(known, request.Have)
		numbers = e.core.Lacking(*known, request.Want, pageBlocks)
	}); err != nil {
		return err
	}
	page, err := e.encodeStored(numbers, pageBytes)
	if err != nil {
		return err
	}
	var frames []peer.Frame
	for _, encoded := range page {
		frames = append(frames, peer.Frame{Kind: peer.Backfill, Payload: encoded})
	}
	return conn.Write(append(frames, peer.Frame{Kind: peer.PageEnd})...)
}

// encodeStored stops once it has maxBytes. Any goroutine may call it.
func (e *Engine) encodeStored(numbers []uint64, maxBytes int) (page [][]byte, err error) {
	for bytes := 0; len(page) < len(numbers) && bytes < maxBytes; {
		b, err := e.config.Store.Block(numbers[len(page)])
		if err != nil {
			return nil, err
		}
		encoded := e.config.Codec.Encode(b)
		page, bytes = append(page, encoded), bytes+len(encoded)
	}
	return page, nil
}
