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
	// Epoch is the one that decided the index. Submit does not set it.
	Epoch int
	// Recorded marks a Winner that is only a record.
	Recorded bool
}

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

type clients struct {
	// waiters has the first of each list.
	waiters map[spec.Index]*waiter
	waiting int
	reads   map[uint64]*reading
	// lastRead numbers reads. An answer cannot outlive its connection, so the
	// numbers may start again with the process.
	lastRead, lastSubmission uint64
	durableEvents            uint64
	// collections has the certificates that are being collected, by number.
	collections    map[uint64]*collection
	lastCollection uint64
	// lastWinner is the latest transaction that withSharedData has loaded.
	lastWinner spec.Transaction
}

func newClients() clients {
	return clients{waiters: map[spec.Index]*waiter{}, reads: map[uint64]*reading{}, collections: map[uint64]*collection{}}
}

// Submit proposes transactions in order, and waits. When ctx ends it returns
// the results so far; a transaction without one may still win.
func (e *Engine) Submit(ctx context.Context, txs []spec.Transaction, wait Wait) ([]Result, error) {
	for began := time.Now(); ; {
		s := &submission{txs: txs, results: make([]Result, len(txs)), wait: wait, done: make(chan struct{})}
		if err := e.call(ctx, s.done, func() { e.submit(s) }, func() { e.abandon(s) }); err != nil {
			return nil, err
		}
		if !e.comesBack(ctx, s.retry, began) {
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

// comesBack waits until a request that was first made at began may be made again.
func (e *Engine) comesBack(ctx context.Context, r retry, began time.Time) bool {
	if r.available == nil {
		return false
	}
	var giveUp <-chan time.Time
	if !r.isPatient {
		giveUp = time.After(time.Until(began.Add(grace)))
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
			if *result = e.resultOf(tx.Index, tx.ID); result.Winner.ID == "" && !errors.Is(err, core.ErrIndexTaken) {
				if result.Refusal = err; unavailable != nil {
					s.retry = e.whenAvailable()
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

// finishSubmission loads no winners for a batch, which could name thousands of blocks.
func (e *Engine) finishSubmission(s *submission) {
	if len(s.txs) == 1 && s.results[0].Winner.ID != "" && s.results[0].Winner.ID != s.txs[0].ID {
		s.results[0] = e.withSharedData(s.results[0])
	}
	e.reply(s.done)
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
	return w == ForNothing || r.Refusal != nil || r.Winner.ID != "" && (w == ForDecision || r.Outcome != spec.Pending)
}

// update changes the result of each client that waits on an index, and lets go
// of those for which change returns true or that have what they wanted.
func (e *Engine) update(i spec.Index, change func(w waiter, r *Result) (gone bool)) {
	for w := e.waiters[i]; w != nil; {
		next := w.next
		if r := &w.results[w.at]; change(*w, r) || w.wait.MetBy(r) {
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
