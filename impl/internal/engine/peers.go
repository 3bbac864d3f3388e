package engine

import (
	"time"

	"casanova/impl/internal/peer"
	"casanova/spec"
)

// peerState is what the engine knows of one validator.
type peerState struct {
	// link is the connection on which this node follows the peer, and feed that on which it
	// serves the peer. Each is nil while it is down.
	link *link
	feed *feed
	// greeted is set while link is up and the peer's greeting on it is complete.
	greeted bool
	// everGreeted is set once the peer has greeted this node while it was in this epoch itself.
	everGreeted bool
	// unreachable is set once a dial or a connection has failed. Only the first successful dial clears it.
	unreachable    bool
	firstConnected time.Time
	// lastError is why the peer is not connected.
	lastError string
	// heard is set by a block of the peer's, since the last own block that ended a layer.
	heard bool
	// proof is the payload that convicts it, or nil, and proofEpoch is that of its blocks.
	proof      []byte
	proofEpoch int
	// lostOwnBlocks are blocks under this node's key that the peer has shown, and that the DAG lacks.
	lostOwnBlocks []*spec.Block
	gap           gap
	// answered is the last read that it has answered.
	answered uint64
	relays   relays
	// layerStart is its last block that ended a layer.
	layerStart spec.BlockID
	// spareBlocks is how many it may yet add that end no layer, and are not surplus.
	spareBlocks int
	// prematureBallots is how many of those it has been charged for.
	prematureBallots int
}

// flush sends a peer what a durable turn has for it.
func (p *peerState) flush(e *Engine) {
	if p.link != nil && len(e.reads) > 0 {
		p.link.ask(e.lastRead)
	}
	e.requestRelays(p)
	if p.feed != nil {
		e.flushTo(p.feed)
	}
}

func (e *Engine) flushTo(f *feed) {
	for _, culprit := range e.convicted {
		f.send(peer.Frame{Kind: peer.Proof, Payload: e.peers[culprit].proof})
	}
	for _, encoded := range e.own {
		f.push(encoded)
	}
	f.wakeIfAsked()
}
