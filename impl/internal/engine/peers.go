package engine

import (
	"sync"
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
	unreachable    bool
	firstConnected time.Time
	trouble        string
	// heard is set by a block of the peer's, since the last own block.
	heard bool
	// proof is the payload that convicts it, or nil.
	proof []byte
	// forgotten are blocks under this validator's key that only the peer has shown.
	forgotten []*spec.Block
	gap       gap
	// answered is the last read that it has answered.
	answered uint64
}

// flush passes on a durable turn.
func (p *peerState) flush(e *Engine) {
	if p.link != nil && len(e.reads) > 0 {
		p.link.ask(e.lastRead)
	}
	if p.feed == nil {
		return
	}
	for _, proof := range e.proofs {
		p.feed.send(peer.Frame{Kind: peer.Proof, Payload: e.peers[proof.First.Creator].proof})
	}
	for _, encoded := range e.own {
		p.feed.push(encoded)
	}
	p.feed.wakeIfAsked()
}

const recentGeneration = 4096

// recentBlocks are ids lately added to the DAG. They spare a repeat its checks.
type recentBlocks struct {
	mutex      sync.Mutex
	young, old map[spec.BlockID]bool
}

func (r *recentBlocks) add(id spec.BlockID) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.young == nil || len(r.young) >= recentGeneration {
		r.young, r.old = map[spec.BlockID]bool{}, r.young
	}
	r.young[id] = true
}

func (r *recentBlocks) has(id spec.BlockID) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.young[id] || r.old[id]
}
