package core

import (
	"slices"
	"sort"

	"casanova/spec"
)

// The DAG is split into lanes, each a run of blocks linked by prev. Lane v is
// validator v's chain, and every fork opens another lane. Because a lane is a
// line, a block's whole past is one number per lane.

// position locates a block. seq counts from 1, so the zero value is no block.
type position struct {
	lane int
	seq  uint64
}

// clock is how many blocks of each lane are in a block's past.
type clock []uint64

func (k clock) at(lane int) uint64 {
	if lane < len(k) {
		return k[lane]
	}
	return 0
}

func (k clock) covers(p position) bool { return k.at(p.lane) >= p.seq }

type header struct {
	id     spec.BlockID
	at     position
	number uint64
	clock  clock
}

type lane struct {
	creator int
	// base is the prev of the lane's first block.
	base   position
	length uint64
	isLeaf bool
	// observed[v] is how many of the lane's blocks validator v has observed a
	// quorum for, and settled how many have an observed set. See fastpath.go.
	observed []uint64
	settled  uint64

	tip *header // loaded on demand
}

type graph struct {
	lanes  []lane
	height uint64
	tables *tables
}

func (g *graph) openLane(creator int, base position, validators int) int {
	g.lanes = append(g.lanes, lane{creator: creator, base: base, observed: make([]uint64, validators)})
	return len(g.lanes) - 1
}

func (g *graph) find(id spec.BlockID) (position, bool) { return g.tables.positions.get(id) }

func (g *graph) has(id spec.BlockID) bool {
	_, found := g.find(id)
	return found
}

func (g *graph) creator(at position) int { return g.lanes[at.lane].creator }

func (g *graph) header(at position) *header {
	l := &g.lanes[at.lane]
	if at.seq != l.length {
		return g.tables.headers.must(at)
	}
	if l.tip == nil {
		l.tip = g.tables.headers.must(at)
	}
	return l.tip
}

func (g *graph) block(at position) *spec.Block { return g.tables.blocks.must(g.header(at).number) }

// follows is the position that b comes after, with seq 0 for a first block. It
// reports false if prev is absent or by someone else.
func (g *graph) follows(b *spec.Block) (position, bool) {
	if b.Prev == "" {
		return position{lane: b.Creator}, true
	}
	prev, found := g.find(b.Prev)
	return prev, found && g.creator(prev) == b.Creator
}

// sibling is a block of the DAG with the creator and prev of b, which is not
// in the DAG itself, or nil.
func (g *graph) sibling(b *spec.Block) *spec.Block {
	if prev, ok := g.follows(b); ok && prev.seq < g.lanes[prev.lane].length {
		return g.block(position{prev.lane, prev.seq + 1})
	}
	return nil
}

func (g *graph) add(b *spec.Block) *header {
	prev, ok := g.follows(b)
	assert(ok, "an added block follows its creator's own")
	at := position{prev.lane, prev.seq + 1}
	if l := g.lanes[prev.lane]; prev.seq < l.length {
		at = position{g.openLane(b.Creator, prev, len(l.observed)), 1}
	}
	h := &header{id: b.ID, at: at, number: g.height, clock: make(clock, len(g.lanes))}
	for _, id := range b.AllParents() {
		parent := g.tables.positions.must(id)
		for l, seq := range g.header(parent).clock {
			h.clock[l] = max(h.clock[l], seq)
		}
		if l := &g.lanes[parent.lane]; parent.seq == l.length {
			l.isLeaf = false
		}
	}
	h.clock[at.lane] = at.seq
	l := &g.lanes[at.lane]
	l.length, l.tip, l.isLeaf = at.seq, h, true
	g.height++
	g.tables.positions.put(b.ID, at)
	g.tables.headers.put(at, h)
	g.tables.blocks.put(h.number, b)
	return h
}

// leavesExcept returns the leaves other than skip, sorted.
func (g *graph) leavesExcept(skip position) []spec.BlockID {
	var leaves []spec.BlockID
	for number := range g.lanes {
		if tip := (position{number, g.lanes[number].length}); g.lanes[number].isLeaf && tip != skip {
			leaves = append(leaves, g.header(tip).id)
		}
	}
	slices.Sort(leaves)
	return leaves
}

// firstToSee finds the earliest block that has target in its past, among those
// of a lane up to end. The answer is nearly always recent, so the search
// gallops backwards and reads few stored headers.
func (g *graph) firstToSee(target, end position) (position, bool) {
	sees := func(seq uint64) bool { return g.header(position{end.lane, seq}).clock.covers(target) }
	if end.seq == 0 || !sees(end.seq) {
		return position{}, false
	}
	high, stride := end.seq, uint64(1)
	for stride < high && sees(high-stride) {
		high, stride = high-stride, 2*stride
	}
	low := high - min(stride, high) + 1
	offset := sort.Search(int(high-low), func(offset int) bool { return sees(low + uint64(offset)) })
	return position{end.lane, low + uint64(offset)}, true
}

func assert(holds bool, invariant string) {
	if !holds {
		panic("casanova core: broken invariant: " + invariant)
	}
}
