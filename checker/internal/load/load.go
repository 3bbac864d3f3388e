// Package load offers transactions to a committee, and times their decisions.
package load

import (
	"context"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// maxRequests bounds the requests in flight. One that has to wait for room
	// still counts its latency from when it was due.
	maxRequests = 4096
	// From gatherAbove transactions a second, those due within gatherTime share a request.
	gatherAbove = 1000
	gatherTime  = 5 * time.Millisecond
)

// Plan is a workload.
type Plan struct {
	Endpoints int
	// Transaction returns a transaction by its number, or its rival.
	Transaction func(number uint64, rival bool) []byte
	// Conflicts is the share of transactions whose rival goes to another endpoint.
	Conflicts float64
	// Rate is the transactions offered each second. At 0, Outstanding are kept
	// in flight, in requests of Batch.
	Rate               float64
	Outstanding, Batch int
	// The run ends after Duration or Limit transactions, whichever comes first.
	Duration time.Duration
	Limit    uint64
	// First is the number of the first transaction, for a run that follows another.
	First uint64
}

// Submit returns once the client knows the decision on every transaction.
type Submit func(ctx context.Context, endpoint int, txs [][]byte) error

// Contested reports whether a transaction has a rival. It spreads the conflicts evenly.
func (p Plan) Contested(number uint64) bool {
	return math.Floor(float64(number+1)*p.Conflicts) > math.Floor(float64(number)*p.Conflicts)
}

// offered is how many transactions a plan with a Rate has.
func (p Plan) offered() uint64 { return min(p.Limit, uint64(math.Ceil(p.Rate*p.Duration.Seconds()))) }

type driver struct {
	Plan
	submit   Submit
	requests *errgroup.Group
	began    time.Time
	turn     atomic.Uint64
	mutex    sync.Mutex
	tally    tally
}

// Run offers a plan's transactions through submit, and measures their decisions. It fails if any is not
// decided.
func Run(ctx context.Context, plan Plan, submit Submit) (Measurement, error) {
	d := &driver{Plan: plan, submit: submit, began: time.Now()}
	d.requests, ctx = errgroup.WithContext(ctx)
	d.requests.SetLimit(maxRequests)
	if plan.Rate > 0 {
		d.offerAtRate(ctx)
	} else {
		d.saturate(ctx)
	}
	if err := d.requests.Wait(); err != nil {
		return Measurement{}, err
	}
	return d.tally.measurement(time.Since(d.began), d.Limit), nil
}

func (d *driver) saturate(ctx context.Context) {
	room := make(chan struct{}, max(1, d.Outstanding/d.Batch))
	for next := uint64(0); next < d.Limit; next += uint64(d.Batch) {
		room <- struct{}{}
		if ctx.Err() != nil || time.Since(d.began) >= d.Duration {
			return
		}
		now := time.Now()
		due := func(uint64) time.Time { return now }
		d.offer(ctx, next, min(next+uint64(d.Batch), d.Limit), due, func() { <-room })
	}
}

func (d *driver) offerAtRate(ctx context.Context) {
	due := func(number uint64) time.Time {
		return d.began.Add(time.Duration(float64(number) / d.Rate * float64(time.Second)))
	}
	total := d.offered()
	for next := uint64(0); next < total; {
		wake := due(next)
		if d.Rate > gatherAbove {
			wake = wake.Add(gatherTime)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Until(wake)):
		}
		end := next + 1
		for now := time.Now(); end < min(total, next+uint64(d.Batch)) && !due(end).After(now); {
			end++
		}
		d.offer(ctx, next, end, due, func() {})
		next = end
	}
}

// offer sends the transactions numbered from up to to. The contested ones get a request of their own,
// so that no other waits for their vote. It calls done when the uncontested are decided or, if there
// are none, the contested.
func (d *driver) offer(ctx context.Context, from, to uint64, due func(uint64) time.Time, done func()) {
	var uncontested, contested []uint64
	for number := from; number < to; number++ {
		if d.Contested(d.First + number) {
			contested = append(contested, number)
		} else {
			uncontested = append(uncontested, number)
		}
	}
	endpoint := int(d.turn.Add(1) % uint64(d.Endpoints))
	send := func(numbers []uint64, into *samples, done func()) {
		d.requests.Go(func() error {
			defer done()
			if err := d.submit(ctx, endpoint, d.transactions(numbers, false)); err != nil {
				return err
			}
			d.mutex.Lock()
			defer d.mutex.Unlock()
			now, offered := time.Now(), d.offered()
			d.tally.addProgress(len(numbers), d.Limit, now.Sub(d.began))
			for _, number := range numbers {
				latency := now.Sub(due(number))
				into.add(latency)
				d.tally.addToThird(number, offered, latency)
			}
			return nil
		})
	}
	if len(uncontested) > 0 {
		send(uncontested, &d.tally.uncontested, done)
		done = func() {}
	}
	if len(contested) > 0 {
		other := (endpoint + 1) % d.Endpoints
		d.requests.Go(func() error { return d.submit(ctx, other, d.transactions(contested, true)) })
		send(contested, &d.tally.contested, done)
	}
}

func (d *driver) transactions(numbers []uint64, rivals bool) [][]byte {
	txs := make([][]byte, len(numbers))
	for at, number := range numbers {
		txs[at] = d.Transaction(d.First+number, rivals)
	}
	return txs
}
