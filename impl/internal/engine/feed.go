package engine

import (
	"sync"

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
	// frames has proofs, and a bounded number of countersignatures.
	frames []peer.Frame
	blocks [][]byte
	bytes  int
	// pendingRead is the last read that the follower wants answered, or 0.
	pendingRead uint64
	// relayed are the creators whose blocks the follower wants too.
	relayed peerSet
}

func newFeed() *feed { return &feed{wake: make(chan struct{}, 1)} }

func (f *feed) update(change func()) {
	f.mutex.Lock()
	change()
	f.mutex.Unlock()
	notify(f.wake)
}

func (f *feed) send(frame peer.Frame) { f.update(func() { f.frames = append(f.frames, frame) }) }

func (f *feed) unsentFrames() int {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return len(f.frames)
}

// push queues an encoded block, and drops the oldest ones if the feed is over its bounds.
func (f *feed) push(encoded []byte) {
	f.update(func() {
		f.blocks, f.bytes = append(f.blocks, encoded), f.bytes+len(encoded)
		for len(f.blocks) > feedBlocks || f.bytes > feedBytes {
			f.bytes -= len(f.blocks[0])
			f.blocks[0], f.blocks = nil, f.blocks[1:]
		}
	})
}

func (f *feed) relays(creator int) bool {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.relayed.has(creator)
}

// wakeIfAsked retries an answer that had to wait for recovery.
func (f *feed) wakeIfAsked() {
	f.mutex.Lock()
	waiting := f.pendingRead > 0
	f.mutex.Unlock()
	if waiting {
		notify(f.wake)
	}
}

// drainFeed empties a feed, and returns the frames to send. They end with the answer to a
// pending read, if the node knows its latest own block.
func (e *Engine) drainFeed(f *feed) []peer.Frame {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	frames := f.frames
	for _, encoded := range f.blocks {
		frames = append(frames, peer.Frame{Kind: peer.Block, Payload: encoded})
	}
	f.frames, f.blocks, f.bytes = nil, nil, 0
	if latest := e.latest.Load(); f.pendingRead > 0 && latest != nil {
		reply := peer.Reply{Read: f.pendingRead, Latest: *latest}
		frames = append(frames, peer.Frame{Kind: peer.Answer, Payload: wire.Append(nil, peer.ReplyLayout, &reply)})
		f.pendingRead = 0
	}
	return frames
}
