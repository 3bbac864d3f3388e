package store

import (
	"bytes"
	"iter"
	"strings"

	"github.com/cockroachdb/pebble/v2"

	"casanova/impl/app"
	"casanova/impl/core"
)

// noteKey puts a zero byte first. The core's keys start with a letter.
func noteKey(key string) []byte { return append([]byte{0}, key...) }

// Notes are the application's. They are saved with the core's state, and like
// the core they panic with a *core.StoreError.
type Notes interface {
	app.Notes
	app.NoteReader
}

// Notes returns the application's notes.
func (s *State) Notes() Notes { return notes{s} }

type notes struct{ *State }

func must(err error) {
	if err != nil {
		panic(&core.StoreError{Err: err})
	}
}

func (n notes) Get(key string) []byte {
	value, changed := n.notes[key]
	if !changed {
		var err error
		value, err = n.State.Get(noteKey(key))
		must(err)
	}
	return bytes.Clone(value)
}

func (n notes) Set(key string, value []byte) {
	wasSet := n.notes[key] != nil
	n.notes[key] = bytes.Clone(value)
	switch {
	case value != nil && !wasSet:
		n.setNotes.add(key)
	case value == nil && wasSet:
		n.setNotes.remove(key)
		// A note that was never saved needs no tombstone, which scans would step over.
		saved, err := n.State.Get(noteKey(key))
		must(err)
		if saved == nil {
			delete(n.notes, key)
		}
	}
}

func (n notes) Scan(prefix string) iter.Seq2[string, []byte] { return n.ScanFrom(prefix, "") }

// ScanFrom merges the notes set since the last checkpoint with the saved ones. Its work is in
// proportion to what it yields, except the first time that it passes a range of removed notes.
func (n notes) ScanFrom(prefix, from string) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		start := noteKey(prefix)
		end := prefixEnd(start)
		// Without the bounds, pebble would step over the tombstones of later prefixes.
		records, err := n.db.NewIter(&pebble.IterOptions{LowerBound: start, UpperBound: end})
		must(err)
		defer func() { must(records.Close()) }()
		from := max(from, prefix)
		saved, moreSaved := n.firstSaved(records, from, string(end))
		for {
			if moreSaved && saved < from {
				saved, moreSaved = n.firstSaved(records, justAfter(saved), string(end))
			}
			key, found := n.setNotes.firstFrom(from)
			found = found && strings.HasPrefix(key, prefix)
			if moreSaved && (!found || saved < key) {
				key, found = saved, true
			}
			if !found {
				return
			}
			if value := n.Get(key); value != nil && !yield(key, value) {
				return
			}
			from = justAfter(key)
		}
	}
}

// gapSteps is the work past which a run of removed notes is worth remembering.
const gapSteps = 16

// firstSaved returns the least key, not below from, of a saved note that has not been removed. end
// is the iterator's upper bound. A long range of removed notes that it passes goes into noteGaps.
func (n notes) firstSaved(records *pebble.Iterator, from, end string) (key string, found bool) {
	start, stepsBefore := string(noteKey(from)), stepsOf(records)
	next := start
	for !found && next < end {
		if gapEnd, known := n.noteGaps[next]; known {
			next = gapEnd
			n.noteSteps++
			continue
		}
		if !records.SeekGE([]byte(next)) {
			must(records.Error())
			next = end
			break
		}
		next = string(records.Key())
		if value, changed := n.notes[next[1:]]; changed && value == nil {
			next = justAfter(next)
		} else {
			key, found = next[1:], true
		}
	}
	steps := stepsOf(records) - stepsBefore
	n.noteSteps += steps
	_, known := n.noteGaps[start]
	if (known || steps > gapSteps) && next > start {
		n.noteGaps[start] = next
	}
	return key, found
}

// stepsOf includes the tombstones that pebble has passed.
func stepsOf(records *pebble.Iterator) int {
	stats := records.Stats()
	return stats.ForwardSeekCount[pebble.InternalIterCall] + stats.ForwardStepCount[pebble.InternalIterCall]
}

func justAfter(key string) string { return key + "\x00" }

// prefixEnd is the least key after all with a prefix, whose first byte is not 0xff.
func prefixEnd(prefix []byte) []byte {
	end := bytes.Clone(prefix)
	for end[len(end)-1] == 0xff {
		end = end[:len(end)-1]
	}
	end[len(end)-1]++
	return end
}
