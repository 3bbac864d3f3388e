package engine

import (
	"context"

	"casanova/impl/core"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// A page of events ends at whichever limit comes first.
const (
	pageEvents     = 512
	pageEventBytes = 1 << 20
)

var eventOutcomes = [...]spec.Outcome{store.Pending: spec.Pending, store.Accepted: spec.Accepted, store.Rejected: spec.Rejected, store.Recorded: ""}

// appendEvents adds one event for a decision whose outcome comes with it. A
// decision that has to wait gets a second with its outcome.
func appendEvents(events []store.Event, out core.Output) []store.Event {
	for _, tx := range out.Recorded {
		events = append(events, store.Event{Kind: store.Recorded, Index: tx.Index, Tx: tx.ID})
	}
	// Decisions that are resolved at once are in the same order in both lists.
	matched := 0
	for _, r := range out.Resolved {
		if matched < len(out.Decisions) && out.Decisions[matched].Index == r.Index {
			matched++
		}
	}
	if matched < len(out.Decisions) {
		resolved := map[spec.Index]bool{}
		for _, r := range out.Resolved {
			resolved[r.Index] = true
		}
		for _, d := range out.Decisions[matched:] {
			if !resolved[d.Index] {
				events = append(events, store.Event{Kind: store.Pending, Index: d.Index})
			}
		}
	}
	for _, r := range out.Resolved {
		kind := store.Accepted
		if r.Outcome == spec.Rejected {
			kind = store.Rejected
		}
		events = append(events, store.Event{Kind: kind, Index: r.Index})
	}
	return events
}

// Event is an entry of the stream of decisions.
type Event struct {
	Cursor store.Cursor
	Result
}

// Events returns a page of the durable events after a cursor. If there are
// none, more is ready once there may be.
func (e *Engine) Events(ctx context.Context, after store.Cursor) ([]Event, <-chan struct{}, error) {
	// Not named results: if the store fails, the engine may still use these after the return.
	var events []Event
	var more <-chan struct{}
	var end uint64
	if err := e.inspect(ctx, func() { end, more = e.config.Store.Events, e.news.next() }); err != nil {
		return nil, nil, err
	}
	var stored []store.Event
	if err := e.config.Store.EventsAfter(after, end, func(event store.Event, cursor store.Cursor) bool {
		stored, events = append(stored, event), append(events, Event{Cursor: cursor})
		return len(stored) < pageEvents
	}); err != nil || len(events) == 0 {
		return nil, more, err
	}
	if err := e.inspect(ctx, func() {
		for at, bytes := 0, 0; at < len(events); at++ {
			events[at].Result = e.describe(stored[at])
			if bytes += len(events[at].Winner.Data); bytes > pageEventBytes {
				events = events[:at+1]
			}
		}
	}); err != nil {
		return nil, nil, err
	}
	return events, more, nil
}

func (e *Engine) describe(event store.Event) Result {
	if event.Kind == store.Recorded {
		return e.withData(Result{Winner: spec.Transaction{ID: event.Tx, Index: event.Index}, Recorded: true})
	}
	result := e.withData(e.resultOf(event.Index, ""))
	result.Outcome = eventOutcomes[event.Kind]
	return result
}
