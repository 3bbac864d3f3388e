package engine

import (
	"context"

	"casanova/impl/core"
	"casanova/spec"
)

// Await waits until the local DAG has an index's winner and its outcome. It proposes nothing.
func (e *Engine) Await(ctx context.Context, i spec.Index) (Result, error) {
	return e.awaitOutcome(ctx, spec.Transaction{Index: i})
}

// awaitOutcome loads the winner's data only if that is not the expected transaction.
func (e *Engine) awaitOutcome(ctx context.Context, expected spec.Transaction) (Result, error) {
	s := &submission{
		txs: []spec.Transaction{expected}, results: make([]Result, 1), slots: make([]waiter, 1),
		wait: ForOutcome, onlyWaits: true, done: make(chan struct{}),
	}
	if err := e.call(ctx, s.done, func() { e.beginAwait(s) }, func() { e.abandon(s) }); err != nil {
		return Result{}, err
	}
	if result := s.results[0]; s.wait.MetBy(&result) {
		return result, result.Refusal
	}
	return Result{}, ctx.Err()
}

func (e *Engine) beginAwait(s *submission) {
	result := &s.results[0]
	*result = e.resultOf(s.txs[0].Index, "")
	if !s.wait.MetBy(result) && e.waiting >= maxWaiting {
		result.Refusal = core.ErrBusy
	}
	if s.wait.MetBy(result) {
		e.finishSubmission(s)
	} else {
		e.addWaiter(s, 0)
	}
}
