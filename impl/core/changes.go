package core

import "hash/maphash"

// seed decides where a key lies in memory, as a map's does, and nothing else.
var seed = maphash.MakeSeed()

func hashOf[K comparable](key K) uint64 { return maphash.Comparable(seed, key) }

type change[K, V any] struct {
	key     K
	value   V
	present bool
}

// changeSet keeps its changes in order, which makes the writes deterministic.
//
// It is a hash table with linear probing. A map misses the processor's cache
// several times in each lookup, which took a fifth of a validator's time.
type changeSet[K comparable, V any] struct {
	list []change[K, V]
	// slots is a power of two, and at most half full. The low bits of a slot are
	// a place in list, from 1, and the others are from the key's hash.
	slots []uint32
}

func (s *changeSet[K, V]) mask() uint32 { return uint32(len(s.slots) - 1) }

// home is the first slot to probe. The set must not be empty.
func (s *changeSet[K, V]) home(hash uint64) uint32 { return uint32(hash>>32) & s.mask() }

func (s *changeSet[K, V]) find(hash uint64, key K) *change[K, V] {
	if len(s.list) == 0 {
		return nil
	}
	mask := s.mask()
	for at := s.home(hash); s.slots[at] != 0; at = (at + 1) & mask {
		if slot := s.slots[at]; (slot^uint32(hash))&^mask == 0 && s.list[slot&mask-1].key == key {
			return &s.list[slot&mask-1]
		}
	}
	return nil
}

func (s *changeSet[K, V]) set(to change[K, V]) {
	hash := hashOf(to.key)
	if earlier := s.find(hash, to.key); earlier != nil {
		*earlier = to
		return
	}
	if 2*len(s.list) == len(s.slots) {
		s.slots = make([]uint32, max(16, 2*len(s.slots)))
		for at := range s.list {
			s.link(hashOf(s.list[at].key), at)
		}
	}
	s.link(hash, len(s.list))
	s.list = append(s.list, to)
}

func (s *changeSet[K, V]) link(hash uint64, place int) {
	at := s.home(hash)
	for s.slots[at] != 0 {
		at = (at + 1) & s.mask()
	}
	s.slots[at] = uint32(hash)&^s.mask() | uint32(place+1)
}

// touch reads the slots where lookups will start, all at once, so that the cache
// misses overlap. The result means nothing, but keeps the reads from being left out.
func (s *changeSet[K, V]) touch(hashes []uint64) (sum uint32) {
	if len(s.list) > 0 {
		for _, hash := range hashes {
			sum += s.slots[s.home(hash)]
		}
	}
	return sum
}

func (s *changeSet[K, V]) reset() {
	clear(s.slots)
	clear(s.list)
	s.list = s.list[:0]
}
