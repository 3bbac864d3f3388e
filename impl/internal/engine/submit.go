package engine

import (
	"context"
	"errors"
	"time"

	"casanova/impl/core"
	"casanova/spec"
)

const (
	// maxWaiting bounds the transactions whose clients wait for a result.
	maxWaiting = 1 << 17
	// retryTime is how long a request waits for an unavailable validator, to ride out a start or a reconnection.
	retryTime = 2 * time.Second
)

// Wait is how far a client follows its transaction.
type Wait uint8

// The choices of Wait. The protocol attest decides nothing, so there a record ends either wait.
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
	// Epoch is the one that decided the index. Submit does not set it.
	Epoch int
	// Recorded marks a Winner that is only a record.
	Recorded bool
}

// submission is one call of Submit or Await.
type submission struct {
	txs       []spec.Transaction
	results   []Result
	wait      Wait
	remaining int
	// slots has a place for each transaction, which is zero unless it waits.
	slots []waiter
	done  chan struct{}
	// retry is set if the validator was unavailable.
	retry retry
	// onlyWaits is set if the transactions stand for their indexes, and are never proposed.
	onlyWaits bool
	// number orders the submissions.
	number uint64
}

// waiter is a transaction in the list of those that wait on its index. The list
// is linked both ways, so that one leaves it without a walk over the others.
type waiter struct {
	*submission
	at             int
	previous, next *waiter
}

// clients is the engine's state for the requests in progress.
type clients struct {
	// waiters has the first waiter of each index, and waiting counts them all.
	waiters map[spec.Index]*waiter
	waiting int
	reads   map[uint64]*reading
	// lastRead numbers reads. An answer cannot outlive its connection, so the
	// numbers may start again with the process.
	lastRead, lastSubmission uint64
	// durableEvents counts the events that have been synced.
	durableEvents uint64
	// collections has the certificates that are being collected, by number.
	collections    map[uint64]*collection
	lastCollection uint64
	// lastWinner is the latest transaction that withSharedData has loaded.
	lastWinner spec.Transaction
}

func newClients() clients {
	return clients{
		waiters: map[spec.Index]*waiter{}, reads: map[uint64]*reading{}, collections: map[uint64]*collection{},
	}
}

// Submit proposes transactions in order, and waits. When ctx ends it returns
// the results so far; a transaction without one may still win.
func (e *Engine) Submit(ctx context.Context, txs []spec.Transaction, wait Wait) ([]Result, error) {
	for began := time.Now(); ; {
		s := &submission{txs: txs, results: make([]Result, len(txs)), wait: wait, done: make(chan struct{})}
		if err := e.call(ctx, s.done, func() { e.submit(s) }, func() { e.abandon(s) }); err != nil {
			return nil, err
		}
		if !e.awaitRetry(ctx, s.retry, began) {
			return s.results, nil
		}
	}
}

// awaitRetry waits until a request that was first made at began may be made again. It
// reports false if the client should give up.
func (e *Engine) awaitRetry(ctx context.Context, r retry, began time.Time) bool {
	if r.available == nil {
		return false
	}
	var giveUp <-chan time.Time
	if !r.hasNoDeadline {
		giveUp = time.After(time.Until(began.Add(retryTime)))
	}
	select {
	case <-r.available:
		return ctx.Err() == nil
	case <-giveUp:
	case <-ctx.Done():
	case <-e.stopped:
	}
	return false
}

func (e *Engine) submit(s *submission) {
	propose, unavailable := e.core.Propose, e.unavailable()
	if !e.isMember() {
		propose = e.takeForHandover
	}
	e.lastSubmission++
	s.slots, s.number = make([]waiter, len(s.txs)), e.lastSubmission
	for at, tx := range e.core.Prefetching(s.txs) {
		result := &s.results[at]
		err := unavailable
		if err == nil && s.wait != ForNothing && e.waiting >= maxWaiting {
			err = core.ErrBusy
		} else if err == nil {
			err = propose(*tx)
		}
		if err != nil {
			// A transaction whose index has a winner or a rival is not refused: its client gets that index's result.
			*result = e.resultOf(tx.Index, tx.ID)
			if result.Winner.ID == "" && !errors.Is(err, core.ErrIndexTaken) {
				result.Refusal = err
				if unavailable != nil {
					s.retry = e.retryWhenAvailable()
				}
				continue
			}
		}
		if !s.wait.MetBy(result) && e.waiting < maxWaiting {
			e.demandDecision(tx, s.wait)
			e.addWaiter(s, at)
		}
	}
	if s.remaining == 0 {
		e.finishSubmission(s)
	}
}

// finishSubmission wakes the client. It loads the winner's data for a lone transaction that
// lost, but not for a batch, whose winners could lie in thousands of blocks.
func (e *Engine) finishSubmission(s *submission) {
	if len(s.txs) == 1 && s.results[0].Winner.ID != "" && s.results[0].Winner.ID != s.txs[0].ID {
		s.results[0] = e.withSharedData(s.results[0])
	}
	e.queueReply(s.done)
}

// withSharedData is withData, but loads a winner once for all the clients that
// its decision releases. They must not change it.
func (e *Engine) withSharedData(r Result) Result {
	if r.Winner.ID == "" {
		return r
	}
	// A winner that no block carried last time may have arrived since.
	if r.Winner.ID != e.lastWinner.ID || e.lastWinner.Data == nil {
		e.lastWinner = e.withData(r).Winner
	}
	r.Winner = e.lastWinner
	return r
}

// MetBy reports whether a result leaves nothing to wait for.
func (w Wait) MetBy(r *Result) bool {
	if w == ForNothing || r.Refusal != nil {
		return true
	}
	return r.Winner.ID != "" && (w == ForDecision || r.Outcome != spec.Pending)
}

// updateWaiters changes the result of each client that waits on an index, and removes the waiters that
// then have what they wanted.
func (e *Engine) updateWaiters(i spec.Index, change func(w waiter, r *Result)) {
	for w := e.waiters[i]; w != nil; {
		next := w.next
		r := &w.results[w.at]
		change(*w, r)
		if w.wait.MetBy(r) {
			e.removeWaiter(w)
		}
		w = next
	}
}

func (e *Engine) addWaiter(s *submission, at int) {
	w, i := &s.slots[at], s.txs[at].Index
	*w = waiter{submission: s, at: at, next: e.waiters[i]}
	if w.next != nil {
		w.next.previous = w
	}
	e.waiters[i] = w
	s.remaining++
	e.waiting++
}

// removeWaiter finishes a submission along with its last waiter.
func (e *Engine) removeWaiter(w *waiter) {
	s, i := w.submission, w.txs[w.at].Index
	switch {
	case w.previous != nil:
		w.previous.next = w.next
	case w.next != nil:
		e.waiters[i] = w.next
	default:
		delete(e.waiters, i)
	}
	if w.next != nil {
		w.next.previous = w.previous
	}
	*w = waiter{}
	e.waiting--
	s.remaining--
	if s.remaining == 0 {
		e.finishSubmission(s)
	}
}

func (e *Engine) abandon(s *submission) {
	for at := range s.slots {
		if w := &s.slots[at]; w.submission != nil {
			e.removeWaiter(w)
		}
	}
}
