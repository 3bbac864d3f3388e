package engine

import (
	"context"
	"strings"

	"casanova/impl/internal/store"
	"casanova/spec"
)

// scanEvents bounds the events that one page of indexes looks at, however few match.
const scanEvents = 8192

// IndexPage is part of the list of decided indexes.
type IndexPage struct {
	Indexes []spec.Index
	// Cursor is after the last event that was looked at, and More is set if others follow.
	Cursor store.Cursor
	More   bool
}

// ListIndexes returns up to limit indexes with a prefix, among those that got their
// outcome after a cursor. Under attest it lists an index for each record.
//
// Index records are stored by hash, so it reads the log's events instead. It does
// that on the caller's goroutine, and asks the engine only where they end.
func (e *Engine) ListIndexes(ctx context.Context, prefix string, after store.Cursor, limit int) (IndexPage, error) {
	scanEnd := after.Count + scanEvents
	end, _, err := e.durableEnd(ctx, store.Cursor{Count: scanEnd})
	if err != nil {
		return IndexPage{}, err
	}
	page := IndexPage{Cursor: after}
	err = e.config.Store.EventsAfter(after, end, func(event store.Event, cursor store.Cursor) bool {
		page.Cursor = cursor
		if e.isFinal(event) && strings.HasPrefix(string(event.Index), prefix) {
			page.Indexes = append(page.Indexes, event.Index)
		}
		return len(page.Indexes) < limit && cursor.Count < scanEnd
	})
	page.More = page.Cursor.Count < end
	return page, err
}

// isFinal is false of an event that a later one for the same index may replace.
func (e *Engine) isFinal(event store.Event) bool {
	if event.Kind == store.Recorded {
		return e.config.Genesis.Protocol == spec.Attest
	}
	return event.Kind != store.Pending
}
