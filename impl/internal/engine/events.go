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

// inputEvents bounds the events that one input describes, so that other inputs get in between.
const inputEvents = 32

var eventOutcomes = [...]spec.Outcome{
	store.Pending: spec.Pending, store.Accepted: spec.Accepted, store.Rejected: spec.Rejected, store.Recorded: "",
}

// appendEvents adds the events of an output. A decision whose outcome comes with it gets one
// event. A decision whose outcome is pending gets a second later. A reserved index gets
// none, since readers take each event for a transaction of their application.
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
			if !resolved[d.Index] && !d.Index.IsReserved() {
				events = append(events, store.Event{Kind: store.Pending, Index: d.Index})
			}
		}
	}
	for _, r := range out.Resolved {
		if r.Index.IsReserved() {
			continue
		}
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

// Events returns a page of the durable events after a cursor. If there are none, the channel
// that it returns is closed once there may be.
func (e *Engine) Events(ctx context.Context, after store.Cursor) ([]Event, <-chan struct{}, error) {
	end, more, err := e.durableEnd(ctx, after)
	if err != nil {
		return nil, nil, err
	}
	page := &eventPage{}
	err = e.config.Store.EventsAfter(after, end, func(event store.Event, cursor store.Cursor) bool {
		page.stored, page.events = append(page.stored, event), append(page.events, Event{Cursor: cursor})
		return len(page.stored) < pageEvents
	})
	if err != nil {
		return nil, more, err
	}
	for !page.complete() {
		// What a durable event says is durable too, so this needs no sync.
		if err := e.peek(ctx, func() { e.describeSome(page) }); err != nil {
			return nil, nil, err
		}
	}
	return page.events[:page.described], more, nil
}

// AwaitNews waits for the channel that Events has returned.
func (e *Engine) AwaitNews(ctx context.Context, more <-chan struct{}) error {
	select {
	case <-more:
		return nil
	case <-e.stopped:
		return ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}

// durableEnd returns the count of events that the page after a cursor may draw
// on. It causes a sync only if that page would have an event that is not durable.
func (e *Engine) durableEnd(ctx context.Context, after store.Cursor) (uint64, <-chan struct{}, error) {
	// Not named results: if the store fails, the engine may still use these after the return.
	var end, durable uint64
	var more <-chan struct{}
	err := e.peek(ctx, func() {
		end, durable = e.durableEvents, e.durableEvents
		if durable-min(after.Count, durable) < pageEvents {
			end, more = e.config.Store.Events, e.newEvents.subscribe()
		}
	})
	if err == nil && end > durable {
		// Now that newEvents has a subscriber, the turn syncs the log and then broadcasts.
		err = e.await(more)
	}
	if err != nil {
		return 0, nil, err
	}
	return end, more, nil
}

// eventPage is a page in the making. The first described of its events have their Result, in so many bytes.
type eventPage struct {
	stored           []store.Event
	events           []Event
	described, bytes int
}

func (p *eventPage) complete() bool {
	return p.described == len(p.stored) || p.bytes > pageEventBytes
}

func (e *Engine) describeSome(page *eventPage) {
	for limit := page.described + inputEvents; page.described < limit && !page.complete(); page.described++ {
		event := page.stored[page.described]
		result := e.describe(event)
		page.events[page.described].Result = result
		page.bytes += len(result.Winner.Index) + len(result.Winner.Data)
		for _, d := range result.Winner.After {
			page.bytes += len(d.Index) + len(d.ID)
		}
	}
}

func (e *Engine) describe(event store.Event) Result {
	if event.Kind == store.Recorded {
		return e.withData(Result{Winner: spec.Transaction{ID: event.Tx, Index: event.Index}, Recorded: true})
	}
	result := e.withData(e.resultOf(event.Index, ""))
	result.Outcome = eventOutcomes[event.Kind]
	return result
}
