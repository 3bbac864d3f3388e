package core

import (
	"fmt"
	"slices"

	"casanova/impl/internal/wire"
)

// table is one kind of record in the Store, behind the changes not yet
// flushed and a bounded cache.
type table[K comparable, V any] struct {
	tables *tables
	prefix []byte
	key    wire.Layout[K]
	value  wire.Layout[V]
	// archive, if set, has the records instead of the Store.
	archive func(K) (V, error)
	// upgrade, if set, reads in the place of fetch from a store with records of
	// an older version.
	upgrade func(K) (V, bool)

	// changes has what the next Flush writes. flushed has what the last one wrote, if that was
	// too much for the cache: keeping the set as it is costs nothing per record.
	changes, flushed changeSet[K, V]

	// The cache has two generations. When the young one is full, the old one is
	// dropped whole, which needs no bookkeeping per entry.
	young, old map[K]V
	youngBytes int
	cacheBytes int
	bytes      func(V) int

	// These are reused, so that looking up an absent key allocates nothing.
	encoder wire.Codec
	sought  K
	scratch []byte
}

func (t *table[K, V]) get(key K) (V, bool) {
	t.tables.touched++
	hash := hashOf(key)
	if changed := t.changes.find(hash, key); changed != nil {
		return changed.value, changed.present
	}
	if changed := t.flushed.find(hash, key); changed != nil {
		return changed.value, changed.present
	}
	if value, found := t.young[key]; found {
		return value, true
	}
	value, found := t.old[key]
	if !found {
		value, found = t.load(key)
	}
	if found {
		t.remember(key, value)
	}
	return value, found
}

// inMemory reports whether get would do without the Store.
func (t *table[K, V]) inMemory(key K) bool {
	_, isYoung := t.young[key]
	_, isOld := t.old[key]
	return isYoung || isOld || t.changes.find(hashOf(key), key) != nil || t.flushed.find(hashOf(key), key) != nil
}

// encodeKey's result is valid until the next call.
func (t *table[K, V]) encodeKey(key K) []byte {
	t.sought = key
	t.scratch = wire.AppendWith(&t.encoder, append(t.scratch[:0], t.prefix...), t.key, &t.sought)
	return t.scratch
}

func (t *table[K, V]) load(key K) (V, bool) {
	switch {
	case t.archive != nil:
		return orFail(t.archive(key)), true
	case t.upgrade != nil:
		return t.upgrade(key)
	}
	return t.fetch(key)
}

func (t *table[K, V]) fetch(key K) (V, bool) { return fetch(t.tables.store, t.encodeKey(key), t.value) }

// must gets a record that another record refers to.
func (t *table[K, V]) must(key K) V {
	value, found := t.get(key)
	if !found {
		panic(&StoreError{fmt.Errorf("record %q is missing", t.encodeKey(key))})
	}
	return value
}

// take is must and then delete.
func (t *table[K, V]) take(key K) V {
	value := t.must(key)
	t.delete(key)
	return value
}

func (t *table[K, V]) put(key K, value V) {
	t.tables.touched++
	t.changes.set(change[K, V]{key, value, true})
}

func (t *table[K, V]) delete(key K) { t.changes.set(change[K, V]{key: key}) }

func (t *table[K, V]) remember(key K, value V) {
	size := t.bytes(value)
	t.youngBytes += size
	if 2*t.youngBytes > t.cacheBytes {
		clear(t.old)
		t.old, t.young, t.youngBytes = t.young, t.old, size
	}
	if t.young == nil {
		t.young = map[K]V{}
	}
	t.young[key] = value
}

func (t *table[K, V]) flush(writes []Write) []Write {
	if len(t.changes.list) == 0 {
		return writes
	}
	if t.archive == nil {
		writes = t.encodeChanges(writes)
	}
	cacheable := 4*itemBytes*len(t.changes.list) <= t.cacheBytes
	for at := range t.changes.list {
		changed := &t.changes.list[at]
		delete(t.old, changed.key)
		delete(t.young, changed.key)
		if cacheable && changed.present {
			t.remember(changed.key, changed.value)
		}
	}
	t.flushed.reset()
	if !cacheable && t.cacheBytes > 0 {
		t.flushed, t.changes = t.changes, t.flushed
	}
	t.changes.reset()
	return writes
}

// encodeChanges packs many records into each allocation.
func (t *table[K, V]) encodeChanges(writes []Write) []Write {
	var free []byte
	writes = slices.Grow(writes, len(t.changes.list))
	for at := range t.changes.list {
		if cap(free) < 96 {
			free = make([]byte, 0, 96*min(len(t.changes.list)-at, 512))
		}
		changed := &t.changes.list[at]
		key := wire.AppendWith(&t.encoder, append(free, t.prefix...), t.key, &changed.key)
		write := Write{Key: slices.Clip(key)}
		free = key[len(key):]
		if changed.present {
			value := wire.AppendWith(&t.encoder, free, t.value, &changed.value)
			write.Value, free = slices.Clip(value), value[len(value):]
		}
		writes = append(writes, write)
	}
	return writes
}
