package engine

import (
	"cmp"

	"casanova/impl/core"
	"casanova/spec"
)

// resultOf is what the local DAG says of an index, without the winner's data. The protocol attest has
// records and no winners: there the result is the transaction own if that is recorded, and else the first.
func (e *Engine) resultOf(i spec.Index, own spec.TxID) Result {
	status := e.core.Status(i)
	if status.Decided {
		winner := spec.Transaction{ID: status.Decision.Tx, Index: i}
		return Result{Winner: winner, Round: status.Decision.Round, Outcome: status.Outcome, Epoch: status.Epoch}
	}
	if status.Seen && e.config.Genesis.Protocol == spec.Attest {
		if id, _ := e.core.Record(i, own); id != "" {
			return Result{Winner: spec.Transaction{ID: id, Index: i}, Recorded: true}
		}
	}
	return Result{}
}

// withData fills in the winner's data, which can mean reading the log.
func (e *Engine) withData(r Result) Result {
	if r.Recorded {
		_, load := e.core.Record(r.Winner.Index, r.Winner.ID)
		r.Winner = load()
	} else if tx, found := e.core.Winner(r.Winner.Index); found {
		r.Winner = tx
	}
	return r
}

// demandDecision matters to conflict-attest, which decides only when asked. If
// the core is too busy for the request, the client's time-out covers it.
func (e *Engine) demandDecision(tx *spec.Transaction, wait Wait) {
	e.core.Request(tx.Index)
	for at := 0; wait == ForOutcome && at < len(tx.After); at++ {
		e.core.Request(tx.After[at].Index)
	}
}

// tellDecision gives a decision to the clients that wait on its index. It keeps an outcome that they already have.
func (e *Engine) tellDecision(d spec.Decision, outcome spec.Outcome) {
	e.updateWaiters(d.Index, func(_ waiter, r *Result) {
		r.Winner, r.Round, r.Outcome = spec.Transaction{ID: d.Tx, Index: d.Index}, d.Round, cmp.Or(r.Outcome, outcome)
	})
}

// answerClients passes an output on to the reads and submissions that wait for it.
func (e *Engine) answerClients(out core.Output) {
	for _, read := range out.Reads {
		e.finishRead(read)
	}
	if len(out.Dropped) > 0 && e.hasDecidedChange() {
		e.postponed.putBack(out.Dropped)
		out.Dropped = nil
	}
	if e.waiting == 0 {
		return
	}
	// A decision that is resolved at once, as most are, takes one lookup and not two.
	decisions, resolutions := out.Decisions, out.Resolved
	for len(decisions) > 0 && len(resolutions) > 0 && decisions[0].Index == resolutions[0].Index {
		e.tellDecision(decisions[0], resolutions[0].Outcome)
		decisions, resolutions = decisions[1:], resolutions[1:]
	}
	// Outcomes come first, so that a client who waits only for the decision has both.
	for _, resolved := range resolutions {
		e.updateWaiters(resolved.Index, func(_ waiter, r *Result) { r.Outcome = resolved.Outcome })
	}
	for _, d := range decisions {
		e.tellDecision(d, spec.Pending)
	}
	// Under conflict-attest, a client waits on for the decision.
	for at := 0; at < len(out.Recorded) && e.config.Genesis.Protocol == spec.Attest; at++ {
		i := out.Recorded[at].Index
		e.updateWaiters(i, func(w waiter, r *Result) { *r = e.resultOf(i, w.txs[w.at].ID) })
	}
	for _, tx := range out.Dropped {
		if !e.core.Status(tx.Index).Seen {
			e.updateWaiters(tx.Index, func(w waiter, r *Result) {
				if !w.onlyWaits {
					r.Refusal = core.ErrUnknownDependency
				}
			})
		}
	}
}
