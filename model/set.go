package model

// DAG is a set of blocks that holds every parent of its members. It is a
// value: no operation changes it. The zero DAG is empty.
type DAG struct {
	// words has a bit for each block of the universe, by number.
	words []uint64
}

func (d DAG) word(at int) uint64 {
	if at < len(d.words) {
		return d.words[at]
	}
	return 0
}

// Has reports whether b is in d. No DAG has a nil block.
func (d DAG) Has(b *Block) bool { return b != nil && d.word(b.number/64)>>(b.number%64)&1 == 1 }

// Contains reports whether every block of other is in d.
func (d DAG) Contains(other DAG) bool {
	for at, word := range other.words {
		if word&^d.word(at) != 0 {
			return false
		}
	}
	return true
}

// Union is the blocks of both DAGs.
func (d DAG) Union(other DAG) DAG {
	if other.Contains(d) {
		return other
	}
	words := make([]uint64, max(len(d.words), len(other.words)))
	for at := range words {
		words[at] = d.word(at) | other.word(at)
	}
	return DAG{words}
}

// with is d and one more block, whose parents are in d.
func (d DAG) with(b *Block) DAG {
	words := make([]uint64, max(len(d.words), b.number/64+1))
	copy(words, d.words)
	words[b.number/64] |= 1 << (b.number % 64)
	return DAG{words}
}
