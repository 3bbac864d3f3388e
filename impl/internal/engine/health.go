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
	errUnheard    = errors.New("no peer has connected to it, so its blocks reach nobody; " +
		`check "listen", its address and any firewall`)
	errStalled = errors.New("too few validators build on its blocks; " +
		"see whether the others are ready, and can reach it")
)

// stallTime, plus a few intervals, is how long own blocks may go unanswered in good health.
const stallTime = 10 * time.Second

// progress is the count of answered own blocks, at the last time when no answer was overdue.
type progress struct {
	answered uint64
	at       time.Time
}

// reachesQuorum reports whether the validators in reach can decide by themselves.
func (e *Engine) reachesQuorum() bool {
	return e.core.Enough(func(v int) bool { return v == e.self || e.peers[v].greeted && e.peers[v].proof == nil })
}

// isHeard reports whether own blocks can reach a quorum. One follower is enough, since the
// others can fetch from it.
func (e *Engine) isHeard() bool {
	isFollower := func(p peerState) bool { return p.feed != nil && p.proof == nil }
	return !e.isMember() || slices.ContainsFunc(e.peers, isFollower) ||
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
	case e.isKnownOver:
		reason = e.whyBehind()
	case e.restoring:
		reason = e.whyRestoring()
	case !e.reachesQuorum() && e.wasMember:
		reason = errRemoved
	case !e.reachesQuorum():
		reason = errNoQuorum
	case !e.isUpToDate():
		reason = errRecovering
	case !e.isHeard():
		reason = errUnheard
	default:
		return nil
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, reason)
}

// retry tells a client that found the validator unavailable when to try again. Its zero value means never.
type retry struct {
	available <-chan struct{}
	// hasNoDeadline is set for a change of epoch, which a client waits out however long it takes.
	hasNoDeadline bool
}

func (e *Engine) retryWhenAvailable() retry {
	if e.isConvicted() {
		return retry{}
	}
	return retry{e.available.subscribe(), e.isPausing()}
}

func (e *Engine) noteProgress() {
	unanswered := e.core.Unanswered()
	answered := e.counters.OwnBlocks - unanswered
	if _, undecided := e.core.Backlog(); undecided == 0 || unanswered <= freeBlocks || answered != e.progress.answered {
		e.progress = progress{answered, e.now}
	}
}

// checkHealth is unavailable, plus the check for a stall, for which it brings progress up to
// date. A stall is no reason to refuse requests, since only new blocks can end it.
func (e *Engine) checkHealth() error {
	if e.isPausing() {
		return nil
	}
	if err := e.unavailable(); err != nil {
		return err
	}
	e.noteProgress()
	if e.now.Sub(e.progress.at) > stallTime+freeBlocks*e.config.Interval {
		return fmt.Errorf("%w: %w", ErrUnavailable, errStalled)
	}
	return nil
}
