package engine

import (
	"context"
	"errors"
	"slices"
	"time"

	"casanova/impl/core"
	"casanova/spec"
)

const (
	// maxWaiting bounds the transactions whose clients wait for a result.
	maxWaiting = 1 << 17
	// grace lets a request ride out a start or a reconnection.
	grace = 2 * time.Second
)

// Wait is how far a client follows its transaction.
type Wait uint8

// A record ends either wait under attest, which decides nothing.
const (
	ForNothing Wait = iota
	ForDecision
	ForOutcome
)

// Result is where an index stands.
type Result struct {
	// Refusal is set if the transaction was not taken, and will have no effect.
	Refusal error
	// Winner is empty while the index is undecided. Submit gives its Data only to
	// a lone transaction that lost.
	Winner  spec.Transaction
	Round   int
	Outcome spec.Outcome
	// Recorded marks a Winner that is only a record.
	Recorded bool
}

type submission struct {
	txs       []spec.Transaction
	results   []Result
	wait      Wait
	remaining int
	done      chan struct{}
	// retry is set if the validator was unavailable, and ready when it no longer is.
	retry <-chan struct{}
}

type waiter struct {
	*submission
	at int
}

type clients struct {
	waiters map[spec.Index][]waiter
	waiting int
	reads   map[uint64]*reading
	// lastRead numbers reads. An answer cannot outlive its connection, so the
	// numbers may start again with the process.
	lastRead      uint64
	durableEvents uint64
}

func newClients() clients {
	return clients{waiters: map[spec.Index][]waiter{}, reads: map[uint64]*reading{}}
}

// Submit proposes transactions in order, and waits. When ctx ends it returns
// the results so far; a transaction without one may still win.
func (e *Engine) Submit(ctx context.Context, txs []spec.Transaction, wait Wait) ([]Result, error) {
	for first := true; ; first = false {
		s := &submission{txs: txs, results: make([]Result, len(txs)), wait: wait, done: make(chan struct{})}
		if err := e.call(ctx, s.done, func() { e.submit(s) }, func() { e.abandon(s) }); err != nil {
			return nil, err
		}
		if s.retry == nil || !first || !e.comesBack(ctx, s.retry) {
			return s.results, nil
		}
	}
}

// call runs begin and waits for done. If ctx ends first, it runs cancel, which
// must see to it that done is closed.
func (e *Engine) call(ctx context.Context, done chan struct{}, begin, cancel func()) error {
	if err := e.post(ctx, e.fromClients, begin); err != nil {
		return err
	}
	select {
	case <-done:
		return nil
	case <-e.stopped:
	case <-ctx.Done():
		e.post(context.Background(), e.fromClients, cancel)
	}
	return e.await(done)
}

func (e *Engine) comesBack(ctx context.Context, available <-chan struct{}) bool {
	select {
	case <-available:
		return ctx.Err() == nil
	case <-time.After(grace):
	case <-ctx.Done():
	case <-e.stopped:
	}
	return false
}

func (e *Engine) submit(s *submission) {
	unavailable := e.unavailable()
	slots := make([]waiter, len(s.txs))
	for at := range s.txs {
		tx, result := &s.txs[at], &s.results[at]
		err := unavailable
		if err == nil && s.wait != ForNothing && e.waiting >= maxWaiting {
			err = core.ErrBusy
		} else if err == nil {
			err = e.core.Propose(*tx)
		}
		if err != nil {
			if *result = e.resultOf(tx.Index, tx.ID); result.Winner.ID == "" && !errors.Is(err, core.ErrIndexTaken) {
				if result.Refusal = err; unavailable != nil {
					s.retry = e.whenAvailable()
				}
				continue
			}
		}
		if !s.wait.MetBy(result) && e.waiting < maxWaiting {
			e.demandDecision(tx, s.wait)
			slots[at] = waiter{s, at}
			if others := e.waiters[tx.Index]; others == nil {
				e.waiters[tx.Index] = slots[at : at+1 : at+1]
			} else {
				e.waiters[tx.Index] = append(others, slots[at])
			}
			s.remaining++
			e.waiting++
		}
	}
	if s.remaining == 0 {
		e.finishSubmission(s)
	}
}

// finishSubmission loads no winners for a batch, which could name thousands of blocks.
func (e *Engine) finishSubmission(s *submission) {
	if len(s.txs) == 1 && s.results[0].Winner.ID != "" && s.results[0].Winner.ID != s.txs[0].ID {
		s.results[0] = e.withData(s.results[0])
	}
	e.finish(s.done)
}

// MetBy reports whether a result leaves nothing to wait for.
func (w Wait) MetBy(r *Result) bool {
	return w == ForNothing || r.Refusal != nil || r.Winner.ID != "" && (w == ForDecision || r.Outcome != spec.Pending)
}

// update changes the result of each client that waits on an index, and lets go
// of those for which change returns true or that have what they wanted.
func (e *Engine) update(i spec.Index, change func(w waiter, r *Result) (gone bool)) {
	waiters := e.waiters[i]
	if waiters == nil {
		return
	}
	waiters = slices.DeleteFunc(waiters, func(w waiter) bool {
		if r := &w.results[w.at]; !change(w, r) && !w.wait.MetBy(r) {
			return false
		}
		e.waiting--
		if w.remaining--; w.remaining == 0 {
			e.finishSubmission(w.submission)
		}
		return true
	})
	if len(waiters) == 0 {
		delete(e.waiters, i)
	} else {
		e.waiters[i] = waiters
	}
}

func (e *Engine) abandon(s *submission) {
	for at := 0; at < len(s.txs) && s.remaining > 0; at++ {
		e.update(s.txs[at].Index, func(w waiter, _ *Result) bool { return w.submission == s })
	}
}
