package engine

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// ErrUnavailable wraps each reason why a validator takes no requests for now.
var ErrUnavailable = errors.New("the validator takes no requests for now")

var (
	errConvicted = errors.New("this validator's key has signed conflicting blocks, so it signs no more: " +
		"two processes use the key, or its data was lost")
	errNoQuorum   = errors.New("too few validators are reachable to decide anything")
	errRecovering = errors.New("it is checking with its peers what it has signed before")
	errUnheard    = errors.New(`no peer has connected to it, so its blocks reach nobody; check "listen", its address and any firewall`)
	errStalled    = errors.New("too few validators build on its blocks; see whether the others are ready, and can reach it")
)

// stallTime, plus a few intervals, is how long own blocks may go unanswered in good health.
const stallTime = 10 * time.Second

// progress is how many own blocks a quorum had built on, when last it was not overdue.
type progress struct {
	answered uint64
	at       time.Time
}

// quorate reports whether the validators in reach can decide by themselves.
func (e *Engine) quorate() bool {
	return e.core.Enough(func(v int) bool { return v == e.self || e.peers[v].greeted && e.peers[v].proof == nil })
}

// isHeard takes one follower as enough, since the others can fetch from it.
func (e *Engine) isHeard() bool {
	return !e.isMember() || slices.ContainsFunc(e.peers, func(p peerState) bool { return p.feed != nil && p.proof == nil }) ||
		e.core.Enough(func(v int) bool { return v == e.self })
}

func (e *Engine) isConvicted() bool { return e.isMember() && e.peers[e.self].proof != nil }

// unavailable says why nothing new can be decided through this validator, or read through this observer.
func (e *Engine) unavailable() error {
	var reason error
	switch {
	case e.isConvicted():
		reason = errConvicted
	case e.isChanging():
		reason = errChanging
	case e.isOver:
		reason = e.whyBehind()
	case e.restoring:
		reason = e.whyRestoring()
	case !e.quorate() && e.wasMember:
		reason = errRemoved
	case !e.quorate():
		reason = errNoQuorum
	case !e.current():
		reason = errRecovering
	case !e.isHeard():
		reason = errUnheard
	default:
		return nil
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, reason)
}

// retry is when a request that found the validator unavailable may be made again. Its zero value is never.
type retry struct {
	available <-chan struct{}
	// isPatient is set for a change of epoch, which a client waits out however long it takes.
	isPatient bool
}

func (e *Engine) whenAvailable() retry {
	if e.isConvicted() {
		return retry{}
	}
	return retry{e.available.next(), e.isPausing()}
}

func (e *Engine) noteProgress() {
	unanswered := e.core.Unanswered()
	answered := e.counters.OwnBlocks - unanswered
	if _, undecided := e.core.Backlog(); undecided == 0 || unanswered <= freeBlocks || answered != e.progress.answered {
		e.progress = progress{answered, e.now}
	}
}

// unhealthy also knows of trouble that the links do not show. That refuses no
// request, since only new blocks can end it.
func (e *Engine) unhealthy() error {
	if e.isPausing() {
		return nil
	}
	if err := e.unavailable(); err != nil {
		return err
	}
	if e.noteProgress(); e.now.Sub(e.progress.at) > stallTime+freeBlocks*e.config.Interval {
		return fmt.Errorf("%w: %w", ErrUnavailable, errStalled)
	}
	return nil
}
