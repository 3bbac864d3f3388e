package core

import "casanova/spec"

// The DAG is split into lanes. Lane v is validator v's chain, as far as it has
// not forked. Because such a lane is a line, a block's past in it is one number.
//
// Every other block is a fork. All forks share one last lane, in their order of
// arrival, and a block's past in that lane is a set. A correct validator builds
// on all that it has, so its set is a single span however many forks there were.
//
//	lane 0   a1 - a2 - a3        past of a3: lanes [3 1], forks {1-3}
//	lane 1   z1                  past of z3: lanes [0 0], forks {1, 3}
//	forks    z1' z1" z3          (z3 follows z1')

// position locates a block. seq counts from 1, so the zero value is no block.
type position struct {
	lane int
	seq  uint64
}

// vectorClock is a set of blocks that holds every parent of its members.
type vectorClock struct {
	// lanes has an entry for each validator: how many of its lane's blocks are members.
	lanes []uint64
	forks spans
}

func (k vectorClock) covers(p position) bool {
	if p.lane < len(k.lanes) {
		return k.lanes[p.lane] >= p.seq
	}
	return k.forks.has(p.seq)
}

// chain is a block, its prev, that block's prev, and so on.
type chain struct {
	// trunk is the last member in the creator's own lane, with seq 0 if there is none.
	trunk position
	forks spans
}

// header is what the core knows of a block without loading it.
type header struct {
	id     spec.BlockID
	at     position
	number uint64
	past   vectorClock
	chain  chain
}

func (h *header) creator() int { return h.chain.trunk.lane }
func (h *header) isFork() bool { return h.at != h.chain.trunk }

// hasInChain reports whether the block at p is in h's chain.
func (h *header) hasInChain(p position) bool {
	if p.lane < len(h.past.lanes) {
		return p.lane == h.creator() && p.seq <= h.chain.trunk.seq
	}
	return h.chain.forks.has(p.seq)
}

// spanCount measures what forks add to a header's size, and to the time that merging it takes.
func (h *header) spanCount() int { return len(h.past.forks) + len(h.chain.forks) }

// raiseAll makes each level at least its counterpart in to.
func raiseAll(levels, to []uint64) {
	for at, level := range to {
		levels[at] = max(levels[at], level)
	}
}
