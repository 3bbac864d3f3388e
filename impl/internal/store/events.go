package store

import (
	"encoding/binary"
	"errors"
	"fmt"

	"casanova/impl/internal/wire"
	"casanova/spec"
)

// ErrForeignCursor means that a cursor is not from this log.
var ErrForeignCursor = errors.New("the cursor is from another validator, or from before this one's data was replaced")

// EventKind is what has happened to an index.
type EventKind uint8

// The kinds of event. The first three are a winner with that outcome.
const (
	Pending EventKind = iota
	Accepted
	Rejected
	Recorded
)

// Event is an entry of the stream of decisions.
type Event struct {
	Kind  EventKind
	Index spec.Index
	// Tx is set for Recorded only. An index has one winner, which the state knows.
	Tx spec.TxID
}

// Cursor is the place after an event. The zero value is the start.
type Cursor struct {
	Count uint64
	// Mark is that of the event's run. It is random, so no other log accepts the cursor.
	Mark uint64
}

// runEvents bounds the length of a run, and so what is decoded to find one event.
const runEvents = 512

// run is consecutive events of one Append. It is one record, under the number of its last event:
//
//	mark | count | count × (kind | index | transaction id)
type run struct {
	mark   uint64
	events []Event
}

func runLayout(c *wire.Codec, r *run) {
	wire.Uint(c, &r.mark)
	wire.List(c, &r.events, func(c *wire.Codec, e *Event) {
		wire.Uint(c, &e.Kind)
		wire.String(c, &e.Index)
		wire.String(c, &e.Tx)
	})
}

// EventsAfter passes visit each event that follows a cursor, until visit returns false. It
// looks only at the log's first end events.
func (l *Log) EventsAfter(after Cursor, end uint64, visit func(Event, Cursor) bool) (err error) {
	if after.Count > end {
		return ErrForeignCursor
	}
	l.reading.RLock()
	defer l.reading.RUnlock()
	if l.closed {
		return errClosing
	}
	iter, err := l.iterate(kindEvents)
	if err != nil {
		return l.monitor.fail(err)
	}
	defer func() {
		if closeErr := iter.Close(); closeErr != nil {
			err = l.monitor.fail(closeErr)
		}
	}()
	// Start at the run that has the cursor's own event, to check its mark.
	for iter.SeekGE(logKey(kindEvents, max(after.Count, 1)-1)); iter.Valid(); iter.Next() {
		r, err := wire.Decode(iter.Value(), runLayout)
		if err != nil {
			return l.monitor.fail(fmt.Errorf("an event is damaged: %w; %s", err, LogRemedy))
		}
		count := binary.BigEndian.Uint64(iter.Key()[1:]) + 1 - uint64(len(r.events))
		if count < after.Count && r.mark != after.Mark {
			return ErrForeignCursor
		}
		for _, event := range r.events {
			count++
			if count > end {
				return nil
			}
			if count > after.Count && !visit(event, Cursor{count, r.mark}) {
				return nil
			}
		}
	}
	return nil
}
