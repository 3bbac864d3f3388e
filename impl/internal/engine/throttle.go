package engine

import (
	"sync"
	"time"

	"casanova/impl/core"
	"casanova/impl/internal/peer"
)

// The reasons for throttling a peer that are not the core's.
const (
	// throttledByWaste is for frames that the DAG had no use for.
	throttledByWaste core.Throttle = "waste"
	// throttledByPace is for blocks that the committee's progress does not call for.
	throttledByPace core.Throttle = "pace"
	// throttledByHistory is for requests for what the peer has been sent before.
	throttledByHistory core.Throttle = "history"
)

// Throttles lists every reason.
var Throttles = []core.Throttle{
	core.ThrottledByWindow, core.ThrottledByBacklog, core.ThrottledByAllowance,
	throttledByPace, throttledByWaste, throttledByHistory,
}

// throttleShown keeps a reason in the status between two waits.
const throttleShown = 2 * time.Second

// throttleLog is when one peer has been throttled. Any goroutine may use it.
type throttleLog struct {
	mutex sync.Mutex
	until map[core.Throttle]time.Time
	// seconds counts those in which each reason applied.
	seconds map[core.Throttle]uint64
}

// note records a wait, and reports whether it is the first for a minute.
func (l *throttleLog) note(reason core.Throttle, now time.Time, wait time.Duration) (isNews bool) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.until == nil {
		l.until, l.seconds = map[core.Throttle]time.Time{}, map[core.Throttle]uint64{}
	}
	before, end := l.until[reason], now.Add(wait)
	if end.After(before) {
		l.seconds[reason] += uint64(end.Unix() - max(before.Unix(), now.Unix()-1))
		l.until[reason] = end
	}
	return now.Sub(before) > time.Minute
}

func (l *throttleLog) snapshot(now time.Time) (current []core.Throttle, seconds map[core.Throttle]uint64) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	seconds = map[core.Throttle]uint64{}
	for _, reason := range Throttles {
		seconds[reason] = l.seconds[reason]
		if now.Sub(l.until[reason]) < throttleShown {
			current = append(current, reason)
		}
	}
	return current, seconds
}

func (e *Engine) noteThrottled(a *account, reason core.Throttle, wait time.Duration) {
	if a.throttled.note(reason, e.config.Now(), wait) {
		e.config.Log.Warn("throttling a peer", "validator", a.name, "reason", reason)
	}
}

// checkBudget returns how long one of a peer's meters stays overdrawn, and records that the
// peer is throttled if it does.
func (e *Engine) checkBudget(a *account, reason core.Throttle) time.Duration {
	wait := a.meter(reason).overdrawnFor(e.config.Now())
	if wait > 0 {
		e.noteThrottled(a, reason, wait)
	}
	return wait
}

// awaitBudget waits until the peer may be read from, and reports false if its
// connection closes first.
func (e *Engine) awaitBudget(conn *peer.Conn, a *account, reason core.Throttle) bool {
	for wait := e.checkBudget(a, reason); wait > 0; wait = e.checkBudget(a, reason) {
		select {
		case <-conn.Closed():
			return false
		case <-a.meter(reason).refunded:
		case <-time.After(wait):
		}
	}
	return true
}
