package store

import (
	"bytes"
	"iter"
	"slices"
	"strings"

	"casanova/impl/app"
	"casanova/impl/core"
)

// The core's keys start with a letter.
func noteKey(key string) []byte { return append([]byte{0}, key...) }

// Notes are the application's. They are saved with the core's state, and like
// the core they panic with a *core.StoreError.
func (s *State) Notes() app.Notes { return notes{s} }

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

func (n notes) Set(key string, value []byte) { n.notes[key] = bytes.Clone(value) }

func (n notes) Scan(prefix string) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		var changed []string
		for key := range n.notes {
			if strings.HasPrefix(key, prefix) {
				changed = append(changed, key)
			}
		}
		slices.Sort(changed)
		stored, err := n.db.NewIter(nil)
		must(err)
		defer func() { must(stored.Close()) }()
		start := noteKey(prefix)
		for stored.SeekGE(start); ; {
			var key string
			more := stored.Valid() && bytes.HasPrefix(stored.Key(), start)
			switch {
			case len(changed) > 0 && (!more || changed[0] < string(stored.Key()[1:])):
				key, changed = changed[0], changed[1:]
			case more:
				key = string(stored.Key()[1:])
				if stored.Next(); len(changed) > 0 && changed[0] == key {
					changed = changed[1:]
				}
			default:
				return
			}
			if value := n.Get(key); value != nil && !yield(key, value) {
				return
			}
		}
	}
}
