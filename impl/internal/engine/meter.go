package engine

import (
	"sync"
	"time"
)

// work is an estimate of processor time, in microseconds. It is worked out from
// sizes and not measured, so that a busy machine blames no peer for its own delays.
type work int64

const (
	frameWork     work = 10
	signatureWork work = 70
	// txWork is for parsing and hashing. An application's Verify comes on top.
	txWork work = 4
)

const bytesPerWork = 256

func workOfFrame(payload []byte) work { return frameWork + work(len(payload)/bytesPerWork) }

// meter is a token bucket: a peer's budget for one kind of work. The peer may owe up to
// burst. Past that the meter is overdrawn, and the peer's connection is left unread. The
// debt is capped at twice burst. Any goroutine may use a meter.
type meter struct {
	perSecond, burst work
	// refunded wakes a reader that waits.
	refunded chan struct{}

	mutex sync.Mutex
	// spent is what the peer owed at asOf.
	spent work
	asOf  time.Time
}

func newMeter(perSecond, burst work) *meter {
	return &meter{perSecond: perSecond, burst: burst, refunded: make(chan struct{}, 1)}
}

// charge adds to the debt. A negative amount is a refund.
func (m *meter) charge(now time.Time, amount work) {
	m.mutex.Lock()
	m.refill(now)
	wasOverdrawn := m.spent > m.burst
	m.spent = min(max(m.spent+amount, 0), 2*m.burst)
	wake := wasOverdrawn && m.spent <= m.burst
	m.mutex.Unlock()
	if wake {
		notify(m.refunded)
	}
}

func (m *meter) refill(now time.Time) {
	if earned := work(min(now.Sub(m.asOf), time.Hour).Seconds() * float64(m.perSecond)); earned > 0 {
		m.spent, m.asOf = max(m.spent-earned, 0), now
	}
}

func (m *meter) owed(now time.Time) work {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.refill(now)
	return m.spent
}

// overdrawnFor is how long the peer must wait, unless it gets a refund.
func (m *meter) overdrawnFor(now time.Time) time.Duration {
	excess := m.owed(now) - m.burst
	if excess <= 0 {
		return 0
	}
	// A pause for each frame would cost more than the frames.
	return max(time.Duration(excess)*time.Second/time.Duration(m.perSecond), 10*time.Millisecond)
}

// notify wakes one waiter, now or when it comes, and never blocks.
func notify(wake chan struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
