package engine

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"casanova/spec"
)

// A validator cannot tell a restored or wiped directory from a current one. So
// after every start it signs nothing until each peer has either shown the
// latest block that it holds under this key, or proved unreachable.

// patience is how long a peer that connects may take over its greeting.
const patience = 5 * time.Second

// ErrUnavailable wraps each reason why a validator takes no requests for now.
var ErrUnavailable = errors.New("the validator takes no requests for now")

var (
	errConvicted = errors.New("this validator's key has signed conflicting blocks, so it signs no more: " +
		"two processes use the key, or its data was lost")
	errNoQuorum   = errors.New("too few validators are reachable to decide anything")
	errRecovering = errors.New("it is checking with its peers what it has signed before")
)

// quorate reports whether the validators in reach can decide by themselves.
func (e *Engine) quorate() bool {
	return e.core.Enough(func(v int) bool { return v == e.config.Self || e.peers[v].greeted && e.peers[v].proof == nil })
}

func (e *Engine) checkRecovery() {
	for v := range e.peers {
		e.peers[v].forgotten = slices.DeleteFunc(e.peers[v].forgotten, func(b *spec.Block) bool { return e.has(b.ID) })
	}
	if e.asked || !e.quorate() {
		return
	}
	for v := range e.peers {
		if p := &e.peers[v]; v != e.config.Self && !p.greeted && !p.unreachable && e.now.Before(p.patientUntil(e.startedAt)) {
			return
		}
	}
	e.asked = true
}

func (p *peerState) patientUntil(startedAt time.Time) time.Time {
	if p.firstConnected.IsZero() {
		return startedAt.Add(2 * patience)
	}
	return p.firstConnected.Add(patience)
}

func (e *Engine) recoveryDeadline() time.Time {
	if e.asked || !e.quorate() {
		return time.Time{}
	}
	return e.now.Add(patience / 20)
}

// current is false while this key may have signed a block that the DAG lacks.
func (e *Engine) current() bool {
	return e.asked && !slices.ContainsFunc(e.peers, func(p peerState) bool { return len(p.forgotten) > 0 })
}

func (e *Engine) maySign() bool { return e.current() && e.peers[e.config.Self].proof == nil }

// unavailable says why nothing new can be decided through this validator.
func (e *Engine) unavailable() error {
	var reason error
	switch {
	case e.peers[e.config.Self].proof != nil:
		reason = errConvicted
	case !e.quorate():
		reason = errNoQuorum
	case !e.current():
		reason = errRecovering
	default:
		return nil
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, reason)
}

// whenAvailable is nil if the validator never will be.
func (e *Engine) whenAvailable() <-chan struct{} {
	if e.peers[e.config.Self].proof != nil {
		return nil
	}
	return e.available.next()
}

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
			e.own = append(e.own, e.config.Codec.Encode(e.core.LatestBy(e.config.Self, 1)[0]))
		}
	}
}

func (e *Engine) has(id spec.BlockID) bool {
	_, found := e.core.Find(id)
	return found
}
