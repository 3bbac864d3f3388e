package store

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"pgregory.net/rapid"

	"casanova/spec"
)

// around gives sizes on both sides of a threshold.
func around(threshold, spread int) *rapid.Generator[int] {
	return rapid.Map(rapid.IntRange(-spread, spread), func(off int) int { return threshold + off })
}

// The index is spelled by the data before, across or after searchedBytes, or not at all.
var anyTransaction = rapid.Custom(func(t *rapid.T) spec.Transaction {
	index := strings.Repeat("k", rapid.OneOf(rapid.IntRange(1, 256), around(128, 1)).Draw(t, "index"))
	start := rapid.OneOf(rapid.IntRange(0, 200), around(searchedBytes-len(index), 2)).Draw(t, "start")
	size := rapid.OneOf(rapid.IntRange(0, 700), around(partBytes/2, 300), around(partBytes, 300)).Draw(t, "size")
	data := make([]byte, max(size, start+1))
	copy(data[start:], index)
	tx := spec.Transaction{ID: txID(data), Index: spec.Index(index), Data: data}
	for at := range rapid.IntRange(0, 64).Draw(t, "dependencies") {
		tx.After = append(tx.After, spec.Dependency{Index: spec.Index(fmt.Sprint(at)), ID: spec.TxID(index[:at%2])})
	}
	return tx
})

func TestGeneratedBlocksComeBackWholeAndByOffset(t *testing.T) {
	inParts := map[bool]bool{}
	rapid.Check(t, func(t *rapid.T) {
		// A store for each case, since one that has failed blocks its writers.
		s := mustOpen(t, vfs.NewMem())
		defer s.Close()
		b := blockWith(rapid.OneOf(rapid.IntRange(0, 3), around(partBytes/254, 2)).Draw(t, "ballots"))
		b.Txs = append(b.Txs, rapid.SliceOfN(anyTransaction, 0, 8).Draw(t, "transactions")...)
		const number = 1
		if err := s.Append([]*spec.Block{{}, b}, nil, nil, false); err != nil {
			t.Fatal(err)
		}
		inParts[len(recordsFrom(s.Log.db, logKey(kindBlock, number))) > 1] = true
		if got, err := s.Block(number); err != nil || !reflect.DeepEqual(got, b) {
			t.Fatalf("the block differs: %v", err)
		}
		for offset := range b.Txs {
			if got, err := s.Transaction(number, offset); err != nil || !reflect.DeepEqual(*got, b.Txs[offset]) {
				t.Fatalf("transaction %d differs: %v", offset, err)
			}
		}
	})
	if len(inParts) != 2 {
		t.Fatalf("in parts: only %v", inParts)
	}
}

func TestOnlyATrueCursorResumesAnywhereInTheEvents(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	for _, count := range []int{1, runEvents - 1, runEvents, runEvents + 1, 2*runEvents + 1} {
		var events []Event
		for at := range uint64(count) {
			events = append(events, Event{Index: spec.Index(fmt.Sprint(s.Events + at))})
		}
		s.Append(nil, nil, events, false)
	}
	// read takes up to three events, which is enough to cross into the next run.
	read := func(after Cursor) (numbers []string, err error) {
		err = s.EventsAfter(after, s.Events, func(e Event, _ Cursor) bool {
			numbers = append(numbers, string(e.Index))
			return len(numbers) < 3
		})
		return numbers, err
	}
	var cursors []Cursor
	s.EventsAfter(Cursor{}, s.Events, func(_ Event, c Cursor) bool { cursors = append(cursors, c); return true })
	if len(cursors) != int(s.Events) {
		t.Fatalf("%d of %d events are read", len(cursors), s.Events)
	}
	for at, cursor := range cursors {
		var want []string
		for next := at + 1; next < min(at+4, len(cursors)); next++ {
			want = append(want, fmt.Sprint(next))
		}
		if got, err := read(cursor); err != nil || !slices.Equal(got, want) {
			t.Fatalf("after event %d come %v: %v", at, got, err)
		}
		wrongMark := Cursor{cursor.Count, cursor.Mark ^ 1<<(at%64)}
		for _, invented := range []Cursor{wrongMark, {s.Events + 1<<(at%64), cursor.Mark}} {
			if got, err := read(invented); !errors.Is(err, ErrForeignCursor) || got != nil {
				t.Fatalf("%v, made from %v, gives %v: %v", invented, cursor, got, err)
			}
		}
	}
}
