package traces

import (
	"hash/maphash"

	"casanova/spec"
)

// blockList is blocks in the order of adding, which can be found by name.
//
// It is a hash table with linear probing. A map would do, but as it grows it
// hashes every name again, and in a file of a million blocks those cache misses
// cost more than parsing does.
type blockList struct {
	blocks []*spec.Block
	seed   maphash.Seed
	slots  []slot // a power of two, and at most half full
}

type slot struct {
	hash uint32
	// position counts from 1, so that the zero slot is empty.
	position uint32
}

func newBlockList() blockList { return blockList{seed: maphash.MakeSeed(), slots: make([]slot, 64)} }

func (l *blockList) find(id spec.BlockID) (number int, found bool) {
	return search(l, maphash.String(l.seed, string(id)), id)
}

// intern returns a name as a string, which it shares with any block of that name.
func (l *blockList) intern(name []byte) spec.BlockID {
	if number, found := search(l, maphash.Bytes(l.seed, name), name); found {
		return l.blocks[number].ID
	}
	return spec.BlockID(name)
}

func search[Name spec.BlockID | []byte](l *blockList, hash uint64, name Name) (number int, found bool) {
	mask := uint32(len(l.slots) - 1)
	for at := uint32(hash) & mask; l.slots[at].position != 0; at = (at + 1) & mask {
		if s := l.slots[at]; s.hash == uint32(hash) && string(l.blocks[s.position-1].ID) == string(name) {
			return int(s.position - 1), true
		}
	}
	return 0, false
}

// add takes a block with a new name.
func (l *blockList) add(b *spec.Block) {
	if l.blocks = append(l.blocks, b); 2*len(l.blocks) > len(l.slots) {
		old := l.slots
		l.slots = make([]slot, 2*len(old))
		for _, s := range old {
			if s.position != 0 {
				l.place(s)
			}
		}
	}
	l.place(slot{uint32(maphash.String(l.seed, string(b.ID))), uint32(len(l.blocks))})
}

func (l *blockList) place(s slot) {
	mask := uint32(len(l.slots) - 1)
	at := s.hash & mask
	for l.slots[at].position != 0 {
		at = (at + 1) & mask
	}
	l.slots[at] = s
}
