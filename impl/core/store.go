package core

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"casanova/impl/internal/wire"
	"casanova/spec"
)

// storeVersion is the version of the keys and records in layout.go.
const storeVersion = 2

// Store is where settled history lives. The core only reads it; the host
// applies the writes that Flush returns.
type Store interface {
	// Get returns the value under a key, or nil if there is none. The core
	// keeps neither slice.
	Get(key []byte) ([]byte, error)
}

// Write sets a key, or deletes it if Value is nil.
type Write struct{ Key, Value []byte }

// StoreError is a Store that failed or holds damaged data. Open returns it.
// Every other method panics with it, since any answer might then be false;
// the host must discard the core.
type StoreError struct{ Err error }

func (e *StoreError) Error() string { return "consensus store: " + e.Err.Error() }
func (e *StoreError) Unwrap() error { return e.Err }

// MemoryStore is a Store for simulations and tests.
type MemoryStore map[string][]byte

// Get implements Store.
func (s MemoryStore) Get(key []byte) ([]byte, error) { return s[string(key)], nil }

// Apply carries out the writes of Flush.
func (s MemoryStore) Apply(writes []Write) {
	for _, w := range writes {
		if w.Value == nil {
			delete(s, string(w.Key))
		} else {
			s[string(w.Key)] = w.Value
		}
	}
}

// identity is what a store belongs to.
type identity struct {
	committee spec.Committee
	// self is past the last validator for an observer.
	self int
}

func (c *Core) identity() identity {
	if c.config.Observer {
		return identity{c.config.Committee, len(c.weights.of)}
	}
	return identity{c.config.Committee, c.config.Self}
}

// Flush returns all changes since the last Flush, and lets them leave memory.
// Apply them atomically, and before the next call to the core. Open then
// resumes from exactly this point, less the queue, held blocks and reads.
func (c *Core) Flush() []Write {
	assert(!c.isRetired, "a core of an earlier epoch writes nothing")
	// Every block visits each open tally, so saving them all costs no more, and misses no change.
	for _, i := range c.tallied {
		c.tables.tallies.put(i, c.tallies[i])
	}
	c.pruneRepeats()
	if c.closing.votes != nil {
		c.tables.closing.put(singleton{}, c.closing)
	}
	state := wire.Append(make([]byte, 0, 64+len(c.graph.lanes)*(16+2*len(c.weights.of))), durableLayout, &c.durable)
	writes := append(make([]Write, 0, 8), Write{slices.Clone(c.tables.durableKey), state})
	for _, t := range c.tables.all {
		writes = t.flush(writes)
	}
	return writes
}

// begin makes the state of an empty DAG.
func (c *Core) begin() {
	c.tables.version.put(singleton{}, version{storeVersion, c.config.Epoch})
	c.tables.identity.put(singleton{}, c.identity())
	size := len(c.weights.of)
	c.graph, c.backlog.carried = newGraph(size), make([]int, size)
	c.sponsored, c.grace = make([]spent, size), make([]int, size)
}

func (c *Core) load() {
	stored, found := c.tables.version.get(singleton{})
	format, epoch := stored.format, stored.epoch
	switch {
	case found && format != 1 && format != storeVersion:
		err := fmt.Errorf("it has format version %d, and this build reads versions 1 and %d", format, storeVersion)
		panic(&StoreError{err})
	case c.config.Epoch == epoch+1:
		c.beginEpoch()
	case c.config.Epoch < 0 || c.config.Epoch > epoch:
		panic(&StoreError{fmt.Errorf("it is in epoch %d, and cannot be opened in epoch %d", epoch, c.config.Epoch)})
	case !found:
		if _, used := fetch(c.tables.store, c.tables.durableKey, durableLayout); used {
			panic(&StoreError{errors.New("it has state but no format version")})
		}
		c.begin()
	case !reflect.DeepEqual(c.tables.identity.must(singleton{}), c.identity()):
		panic(&StoreError{errors.New("it belongs to another validator or committee")})
	case format == 1:
		c.upgradeDurable()
	default:
		c.durable = c.tables.mustFetchDurable(durableLayout)
	}
	c.isRetired = c.config.Epoch < epoch
	c.closing, _ = c.tables.closing.get(singleton{})
	c.graph.tables = c.tables
	c.graph.upgradeOldForks()
	if format == 1 {
		c.graph.deriveBuiltOn()
	}
	for _, i := range c.tallied {
		t := c.tables.tallies.must(i)
		t.index, c.tallies[i] = i, t
		c.loadPrematureRounds(t)
	}
	c.loadRepeats()
}

func (t *tables) mustFetchDurable(layout wire.Layout[durable]) durable {
	value, found := fetch(t.store, t.durableKey, layout)
	if !found {
		panic(&StoreError{errors.New("its state record is missing")})
	}
	return value
}

func catchStoreError(work func()) (err error) {
	defer func() {
		if failure := recover(); failure != nil {
			storeErr, ok := failure.(*StoreError)
			if !ok {
				panic(failure)
			}
			err = storeErr
		}
	}()
	work()
	return nil
}

func orFail[V any](value V, err error) V {
	if err != nil {
		panic(&StoreError{err})
	}
	return value
}

func fetch[V any](store Store, key []byte, layout wire.Layout[V]) (value V, found bool) {
	data, err := store.Get(key)
	if err == nil && data != nil {
		value, err = wire.Decode(data, layout)
	}
	if err != nil {
		panic(&StoreError{fmt.Errorf("record %q: %w", key, err)})
	}
	return value, data != nil
}
