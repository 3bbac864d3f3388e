package core

import (
	"slices"
	"sort"

	"casanova/spec"
)

// lane is one validator's chain. See lanes.go.
type lane struct {
	length uint64
	// isLeaf is set while no block has the lane's last as a parent.
	isLeaf bool
	// observed[v] is how many of the lane's blocks validator v has observed a quorum for, and settled
	// how many a quorum has observed so. These watermarks never fall, and none exceeds length. See fastpath.go.
	observed []uint64
	settled  uint64
	// builtOn[v] is how many of the lane's blocks v has in the past of one of its own.
	builtOn []uint64

	tip *header // loaded on demand
}

// forkLane is a lane with sets in the place of counts.
type forkLane struct {
	length uint64
	leaves spans
	// observed leaves out the forks that are settled.
	observed []spans
	settled  spans
}

type graph struct {
	lanes  []lane
	forks  forkLane
	height uint64
	tables *tables
	// oldForks is empty unless the store had forks in version 1. See upgrade.go.
	oldForks oldForks
}

func newGraph(validators int) graph {
	g := graph{lanes: make([]lane, validators), forks: forkLane{observed: make([]spans, validators)}}
	for v := range g.lanes {
		g.lanes[v].observed, g.lanes[v].builtOn = make([]uint64, validators), make([]uint64, validators)
	}
	return g
}

func (g *graph) fork(seq uint64) position { return position{len(g.lanes), seq} }
func (g *graph) isFork(at position) bool  { return at.lane == len(g.lanes) }

func (g *graph) find(id spec.BlockID) (position, bool) { return g.tables.positions.get(id) }

func (g *graph) has(id spec.BlockID) bool {
	_, found := g.find(id)
	return found
}

func (g *graph) creator(at position) int {
	if g.isFork(at) {
		return g.header(at).creator()
	}
	return at.lane
}

func (g *graph) header(at position) *header {
	if g.isFork(at) || at.seq != g.lanes[at.lane].length {
		return g.tables.headers.must(at)
	}
	l := &g.lanes[at.lane]
	if l.tip == nil {
		l.tip = g.tables.headers.must(at)
	}
	return l.tip
}

// tipID is the last block of v's lane, or empty.
func (g *graph) tipID(v int) spec.BlockID {
	if g.lanes[v].length == 0 {
		return ""
	}
	return g.header(position{v, g.lanes[v].length}).id
}

func (g *graph) block(at position) *spec.Block { return g.tables.blocks.must(g.header(at).number) }

// prevOf is the position of b's prev, with seq 0 for a first block. It
// reports false if prev is absent or by someone else.
func (g *graph) prevOf(b *spec.Block) (position, bool) {
	if b.Prev == "" {
		return position{lane: b.Creator}, true
	}
	prev, found := g.find(b.Prev)
	return prev, found && g.creator(prev) == b.Creator
}

// sibling returns the block of a validator's lane that has the same creator and prev as b, or nil.
// b must not be in the DAG yet.
func (g *graph) sibling(b *spec.Block) *spec.Block {
	if prev, ok := g.prevOf(b); ok && !g.isFork(prev) && prev.seq < g.lanes[prev.lane].length {
		return g.block(position{prev.lane, prev.seq + 1})
	}
	return nil
}

func (g *graph) add(b *spec.Block) *header {
	prev, ok := g.prevOf(b)
	assert(ok, "an added block follows its creator's own")
	h := &header{id: b.ID, number: g.height, past: g.mergeParents(b)}
	if len(g.forks.leaves) > 0 {
		g.forks.leaves = g.forks.leaves.minus(h.past.forks)
	}
	if !g.isFork(prev) && prev.seq == g.lanes[prev.lane].length {
		g.extendLane(h, b.Creator)
	} else {
		g.addFork(h, prev)
	}
	g.height++
	g.noteBuiltOn(h)
	g.tables.touched += uint64(h.spanCount())
	g.tables.positions.put(b.ID, h.at)
	g.tables.headers.put(h.at, h)
	g.tables.putBlock(h.number, b)
	return h
}

func (g *graph) noteBuiltOn(h *header) {
	for v, seq := range h.past.lanes {
		builtOn := g.lanes[v].builtOn
		builtOn[h.creator()] = max(builtOn[h.creator()], seq)
	}
}

// mergeParents returns b's view, and notes that the validators' tips among its
// parents are no longer leaves. It reads no parent that a later one covers.
func (g *graph) mergeParents(b *spec.Block) vectorClock {
	named := make([]uint64, len(g.lanes))
	var namedForks []uint64
	for _, id := range b.AllParents() {
		if at := g.tables.positions.must(id); g.isFork(at) {
			namedForks = append(namedForks, at.seq)
		} else {
			named[at.lane] = max(named[at.lane], at.seq)
		}
	}
	view := vectorClock{lanes: make([]uint64, len(g.lanes))}
	// Merging in batches keeps many small sets from costing the square of their number.
	var unmerged []span
	merge := func(parent position) {
		past := g.header(parent).past
		raiseAll(view.lanes, past.lanes)
		unmerged = append(unmerged, past.forks...)
		if len(unmerged) > len(view.forks)+len(g.lanes) {
			view.forks, unmerged = view.forks.union(unite(unmerged)), nil
		}
	}
	for v, seq := range named {
		if seq > 0 && seq == g.lanes[v].length {
			g.lanes[v].isLeaf = false
		}
		if seq > view.lanes[v] {
			merge(position{v, seq})
		}
	}
	slices.Sort(namedForks)
	for _, seq := range slices.Backward(slices.Compact(namedForks)) {
		if !view.forks.has(seq) {
			merge(g.fork(seq))
		}
	}
	view.forks = view.forks.union(unite(unmerged))
	return view
}

func (g *graph) extendLane(h *header, v int) {
	l := &g.lanes[v]
	l.length, l.tip, l.isLeaf = l.length+1, h, true
	h.at = position{v, l.length}
	h.past.lanes[v], h.chain.trunk = l.length, h.at
}

func (g *graph) addFork(h *header, prev position) {
	g.forks.length++
	h.at, h.chain = g.fork(g.forks.length), chain{trunk: prev}
	if g.isFork(prev) {
		h.chain = g.header(prev).chain
	}
	h.past.forks, h.chain.forks = h.past.forks.with(h.at.seq), h.chain.forks.with(h.at.seq)
	g.forks.leaves = g.forks.leaves.with(h.at.seq)
}

// leavesExcept returns the leaves other than skip, with the forks last.
func (g *graph) leavesExcept(skip position) []spec.BlockID {
	var leaves []spec.BlockID
	for v := range g.lanes {
		if g.lanes[v].isLeaf && (position{v, g.lanes[v].length}) != skip {
			leaves = append(leaves, g.tipID(v))
		}
	}
	return append(leaves, g.forkLeaves()...)
}

func (g *graph) forkLeaves() (leaves []spec.BlockID) {
	for seq := range g.forks.leaves.all() {
		leaves = append(leaves, g.header(g.fork(seq)).id)
	}
	return leaves
}

// firstToSee finds the earliest block that has target in its past, among those
// of a validator's lane up to end. The answer is nearly always recent, so the
// search gallops backwards and reads few stored headers.
func (g *graph) firstToSee(target, end position) (position, bool) {
	sees := func(seq uint64) bool { return g.header(position{end.lane, seq}).past.covers(target) }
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
