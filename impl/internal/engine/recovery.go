package engine

import (
	"slices"
	"time"

	"casanova/spec"
)

// A validator cannot always tell an old copy of its directory from a current one, and to sign from an old one would
// convict it. So after every start it recovers: it signs nothing until each peer has either shown the latest block
// that it holds under this key, or proved unreachable. If blocks turn out to be lost, restoring.go takes over.

// greetingTimeout is how long a peer that connects may take over its greeting.
const greetingTimeout = 5 * time.Second

// updateRecovery ends restoring and recovery, once the peers have had their say.
func (e *Engine) updateRecovery() {
	for v := range e.peers {
		isBack := func(b *spec.Block) bool { return e.has(b.ID) }
		e.peers[v].lostOwnBlocks = slices.DeleteFunc(e.peers[v].lostOwnBlocks, isBack)
	}
	e.updateRestoring()
	if e.recovered || e.isKnownOver || !e.reachesQuorum() {
		return
	}
	for v := range e.peers {
		p := &e.peers[v]
		mayYetGreet := v != e.self && !p.greeted && !p.unreachable
		if mayYetGreet && e.now.Before(p.greetingDeadline(e.startedAt)) {
			return
		}
	}
	e.recovered = true
	// A peer that has left the epoch says nothing of what this key has signed in later ones.
	hasMovedOn := func(p peerState) bool { return p.link != nil && p.link.hasMovedOn }
	e.mustRecoverAgain = e.mustRecoverAgain || slices.ContainsFunc(e.peers, hasMovedOn)
}

func (p *peerState) greetingDeadline(startedAt time.Time) time.Time {
	if p.firstConnected.IsZero() {
		return startedAt.Add(2 * greetingTimeout)
	}
	return p.firstConnected.Add(greetingTimeout)
}

// recoveryDeadline is when to look again whether a peer's time to greet has run out, or the zero time.
func (e *Engine) recoveryDeadline() time.Time {
	if e.recovered || e.isKnownOver || !e.reachesQuorum() {
		return time.Time{}
	}
	return e.now.Add(greetingTimeout / 20)
}

// isUpToDate is false while this key may have signed a block that the DAG lacks.
func (e *Engine) isUpToDate() bool {
	return e.recovered && !e.restoring && !e.isKnownOver
}

func (e *Engine) maySign() bool { return e.isMember() && e.isUpToDate() && !e.isConvicted() }

// publishLatest sets the block that answers the peers' reads.
func (e *Engine) publishLatest() {
	old := e.latest.Load()
	if !e.maySign() {
		e.latest.Store(nil)
		return
	}
	if latest := e.core.Latest(); old == nil || *old != latest {
		e.latest.Store(&latest)
		if len(e.own) == 0 && latest != "" {
			// The block was not made in this turn, but loaded or taken back from a peer. The followers may lack it.
			e.own = append(e.own, e.codec.Encode(e.core.LatestBy(e.self, 1)[0]))
		}
	}
}

func (e *Engine) has(id spec.BlockID) bool {
	_, found := e.core.Find(id)
	return found
}
