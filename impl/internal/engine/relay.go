package engine

import (
	"time"

	"casanova/spec"
)

// A faulty creator can show a block to just one validator, which builds on it. The others must then fetch it, and
// each layer takes one more round trip. So once a peer's block has had to wait for some creator's, this node asks
// that peer to relay the creator's blocks ahead of its own. The blocks of a shunned creator are always relayed.

const (
	// A block is late if it is awaited for lateAfter, and a millisecond for each
	// lateBytes of its size. A large one may just be slow to arrive.
	lateAfter = 2 * time.Millisecond
	lateBytes = 1 << 10
	// relayTime is how long a request lasts, after the last late block.
	relayTime = 30 * time.Second
	// These bound the count and the load of the blocks that are relayed ahead of one own block.
	// If there are more, none is sent: this validator is catching up, and its peers have them.
	maxRelayed, maxRelayedLoad = 200, 1 << 16
	// maxAwaited bounds the missing parents that are timed for one peer.
	maxAwaited = 64
)

// relays is what this node asks one peer to relay, and why.
type relays struct {
	// awaited is since when each parent of the peer's blocks has been missing.
	awaited map[spec.BlockID]time.Time
	// askedUntil has the creators that the peer is to relay, and changed is set
	// until it has been told.
	askedUntil map[int]time.Time
	changed    bool
}

// noteMissing starts timing the missing parents of one of the peer's blocks.
func (r *relays) noteMissing(missing []spec.BlockID, now time.Time) {
	if r.awaited == nil || len(r.awaited) >= maxAwaited {
		r.awaited = map[spec.BlockID]time.Time{}
	}
	for _, id := range missing[:min(len(missing), maxMissing)] {
		if _, found := r.awaited[id]; !found {
			r.awaited[id] = now
		}
	}
}

// noteLateness takes a newly added block. Each peer whose blocks have waited too long for it
// is asked to relay its creator's.
func (e *Engine) noteLateness(b *spec.Block) {
	for v := range e.peers {
		r := &e.peers[v].relays
		since, wasAwaited := r.awaited[b.ID]
		if !wasAwaited {
			continue
		}
		delete(r.awaited, b.ID)
		bytes := 0
		for at := range b.Txs {
			bytes += len(b.Txs[at].Data)
		}
		allowed := lateAfter + time.Duration(bytes/lateBytes)*time.Millisecond
		if b.Creator != v && b.Creator != e.self && e.now.Sub(since) > allowed {
			r.ask(b.Creator, e.now)
		}
	}
}

func (r *relays) ask(creator int, now time.Time) {
	if r.askedUntil == nil {
		r.askedUntil = map[int]time.Time{}
	}
	_, wasAsked := r.askedUntil[creator]
	r.askedUntil[creator], r.changed = now.Add(relayTime), r.changed || !wasAsked
}

// requestRelays tells a peer of any change in what it is to relay.
func (e *Engine) requestRelays(p *peerState) {
	r := &p.relays
	for creator, until := range r.askedUntil {
		if until.Before(e.now) {
			delete(r.askedUntil, creator)
			r.changed = true
		}
	}
	if r.changed && p.link != nil && p.link.version2 {
		var creators []int
		for v := range e.peers {
			if _, asked := r.askedUntil[v]; asked {
				creators = append(creators, v)
			}
		}
		replace(p.link.relays, creators)
		r.changed = false
	}
}

// noteForRelay keeps another validator's added block until the next own block.
func (e *Engine) noteForRelay(b *spec.Block) {
	if u := &e.unrelayed; !u.overflowed() && e.isRelayed(b.Creator) {
		u.blocks, u.load = append(u.blocks, b), u.load+loadOf(b)
	}
}

// unrelayed is the added blocks that some follower wants ahead of the next own block.
type unrelayed struct {
	blocks []*spec.Block
	load   int
}

func (u *unrelayed) overflowed() bool { return len(u.blocks) > maxRelayed || u.load > maxRelayedLoad }

func (e *Engine) isRelayed(creator int) bool {
	for v := range e.peers {
		if e.relaysTo(v, creator) {
			return true
		}
	}
	return false
}

func (e *Engine) relaysTo(follower, creator int) bool {
	f := e.peers[follower].feed
	return f != nil && follower != creator && (e.peers[creator].proof != nil || f.relays(creator))
}

// relay queues what a new own block builds on, for the followers that want it.
func (e *Engine) relay() {
	due := e.unrelayed
	e.unrelayed = unrelayed{}
	if due.overflowed() {
		return
	}
	for _, b := range due.blocks {
		var encoded []byte
		for v := range e.peers {
			budget := e.accounts[v].relay
			if !e.relaysTo(v, b.Creator) || e.recent.wasSentBy(b.ID, v) || budget.overdrawnFor(e.now) > 0 {
				continue
			}
			if encoded == nil {
				encoded = e.codec.Encode(b)
			}
			budget.charge(e.now, workOfFrame(encoded))
			e.peers[v].feed.push(encoded)
			e.counters.RelayedBlocks++
		}
	}
}

func (e *Engine) receiveRelayRequest(f *feed, creators []int) {
	var set peerSet
	for _, v := range creators {
		if v < len(e.accounts) {
			set.add(v)
		}
	}
	f.update(func() { f.relayed = set })
}
