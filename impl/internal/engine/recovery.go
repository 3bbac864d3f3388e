package engine

import (
	"slices"
	"time"

	"casanova/spec"
)

// A validator cannot always tell an old directory from a current one. So after
// every start it signs nothing until each peer has either shown the latest block
// that it holds under this key, or proved unreachable. See also restoring.go.

// patience is how long a peer that connects may take over its greeting.
const patience = 5 * time.Second

func (e *Engine) checkRecovery() {
	for v := range e.peers {
		e.peers[v].forgotten = slices.DeleteFunc(e.peers[v].forgotten, func(b *spec.Block) bool { return e.has(b.ID) })
	}
	e.checkRestoring()
	if e.asked || e.isOver || !e.quorate() {
		return
	}
	for v := range e.peers {
		if p := &e.peers[v]; v != e.self && !p.greeted && !p.unreachable && e.now.Before(p.patientUntil(e.startedAt)) {
			return
		}
	}
	e.asked = true
	// A peer that has left the epoch says nothing of what this key has signed in later ones.
	e.mustAskAgain = e.mustAskAgain || slices.ContainsFunc(e.peers, func(p peerState) bool { return p.link != nil && p.link.hasMovedOn })
}

func (p *peerState) patientUntil(startedAt time.Time) time.Time {
	if p.firstConnected.IsZero() {
		return startedAt.Add(2 * patience)
	}
	return p.firstConnected.Add(patience)
}

func (e *Engine) recoveryDeadline() time.Time {
	if e.asked || e.isOver || !e.quorate() {
		return time.Time{}
	}
	return e.now.Add(patience / 20)
}

// current is false while this key may have signed a block that the DAG lacks.
func (e *Engine) current() bool {
	return e.asked && !e.restoring && !e.isOver
}

func (e *Engine) maySign() bool { return e.isMember() && e.current() && !e.isConvicted() }

func (e *Engine) publishLatest() {
	old := e.latest.Load()
	if !e.maySign() {
		e.latest.Store(nil)
		return
	}
	if latest := e.core.Latest(); old == nil || *old != latest {
		e.latest.Store(&latest)
		if len(e.own) == 0 && latest != "" {
			// Not made in this turn, so it was loaded or taken back from a peer.
			e.own = append(e.own, e.codec.Encode(e.core.LatestBy(e.self, 1)[0]))
		}
	}
}

func (e *Engine) has(id spec.BlockID) bool {
	_, found := e.core.Find(id)
	return found
}
