package store

import (
	"slices"
	"sort"
)

// leafKeys bounds the keys that a change to a sortedKeys moves.
const leafKeys = 128

// sortedKeys is an ordered set. Its leaves are in order, and none is empty.
type sortedKeys struct{ leaves [][]string }

// search finds where key is or belongs. Past the last key, that is the end of the last leaf.
func (s *sortedKeys) search(key string) (leaf, at int, found bool) {
	if len(s.leaves) == 0 {
		return 0, 0, false
	}
	leaf = sort.Search(len(s.leaves)-1, func(leaf int) bool { return s.leaves[leaf][len(s.leaves[leaf])-1] >= key })
	at, found = slices.BinarySearch(s.leaves[leaf], key)
	return leaf, at, found
}

func (s *sortedKeys) add(key string) {
	leaf, at, found := s.search(key)
	if found {
		return
	}
	if len(s.leaves) == 0 {
		s.leaves = append(s.leaves, nil)
	}
	keys := slices.Insert(s.leaves[leaf], at, key)
	s.leaves[leaf] = keys
	if len(keys) == leafKeys {
		s.leaves[leaf] = keys[:leafKeys/2]
		s.leaves = slices.Insert(s.leaves, leaf+1, append(make([]string, 0, leafKeys), keys[leafKeys/2:]...))
	}
}

func (s *sortedKeys) remove(key string) {
	leaf, at, found := s.search(key)
	if !found {
		return
	}
	s.leaves[leaf] = slices.Delete(s.leaves[leaf], at, at+1)
	if len(s.leaves[leaf]) == 0 {
		s.leaves = slices.Delete(s.leaves, leaf, leaf+1)
	}
}

// firstFrom returns the least key that is not below from.
func (s *sortedKeys) firstFrom(from string) (key string, found bool) {
	leaf, at, _ := s.search(from)
	if len(s.leaves) == 0 || at == len(s.leaves[leaf]) {
		return "", false
	}
	return s.leaves[leaf][at], true
}
