package engine

import (
	"time"

	"casanova/impl/internal/peer"
	"casanova/spec"
)

// peerState is what the engine knows of one validator.
type peerState struct {
	// link is the connection that this validator made, and feed the peer's.
	link *link
	feed *feed
	// greeted is set while link is up and has told all that the peer knew.
	greeted        bool
	everGreeted    bool
	unreachable    bool
	firstConnected time.Time
	trouble        string
	// heard is set by a block of the peer's, since the last own block that ended a layer.
	heard bool
	// proof is the payload that convicts it, or nil, and proofEpoch is that of its blocks.
	proof      []byte
	proofEpoch int
	// forgotten are blocks under this validator's key that only the peer has shown.
	forgotten []*spec.Block
	gap       gap
	// answered is the last read that it has answered.
	answered uint64
	relays   relays
	// layerStart is its last block that ended a layer.
	layerStart spec.BlockID
	// spareBlocks is how many it may yet add that end no layer, and are not surplus.
	spareBlocks int
	// earlyBallots is how many it has been charged for.
	earlyBallots int
}

// flush passes on a durable turn.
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
