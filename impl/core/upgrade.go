package core

import (
	"slices"
	"sort"

	"casanova/impl/internal/wire"
)

// Version 1 of the store gave each fork a lane of its own, and each header a number
// for every lane. Its records stay as they are, and are translated as they are
// read: the old lanes become the start of the fork lane, one after another.
//
// A position in the first old lane is the same in both versions, and version 2
// writes none in a later lane. So no record needs to say which version it is.

// oldForkLane is a lane that version 1 opened for a fork.
type oldForkLane struct {
	// base is the prev of its first block, as version 1 wrote it.
	base position
	// before is the forks in earlier lanes.
	before, length uint64
}

type oldForks []oldForkLane

func oldForkLaneLayout(c *wire.Codec, l *oldForkLane) {
	positionLayout(c, &l.base)
	wire.Uint(c, &l.before)
	wire.Uint(c, &l.length)
}

func (l oldForkLane) upTo(seq uint64) []span {
	if seq == 0 {
		return nil
	}
	return []span{{l.before + 1, l.before + seq}}
}

// laneOf returns the old lane that has a fork, or len(lanes) for a later fork.
func (lanes oldForks) laneOf(seq uint64) int {
	return sort.Search(len(lanes), func(at int) bool { return lanes[at].before+lanes[at].length >= seq })
}

// upgradeDurable reads the state record of version 1. The next Flush completes the upgrade.
func (c *Core) upgradeDurable() {
	var forks oldForks
	c.durable = c.tables.mustFetchDurable(func(codec *wire.Codec, d *durable) {
		wire.List(codec, &d.graph.lanes, func(codec *wire.Codec, l *lane) {
			var old oldForkLane
			wire.Uint(codec, new(int)) // Its creator, which its base implies.
			positionLayout(codec, &old.base)
			laneLayout(codec, l)
			forks = append(forks, old)
		})
		sharedDurableLayout(codec, d)
	})
	g, size := &c.graph, len(c.weights.of)
	forks, g.forks.observed = forks[size:], make([]spans, size)
	for at, l := range g.lanes[size:] {
		old := &forks[at]
		old.before, old.length = g.forks.length, l.length
		g.forks.length += l.length
		if l.isLeaf {
			g.forks.leaves = append(g.forks.leaves, span{g.forks.length, g.forks.length})
		}
		g.forks.settled = append(g.forks.settled, old.upTo(l.settled)...)
		for v, observed := range l.observed {
			g.forks.observed[v] = append(g.forks.observed[v], old.upTo(observed)...)
		}
	}
	g.lanes = slices.Clone(g.lanes[:size])
	g.forks.leaves, g.forks.settled = unite(g.forks.leaves), unite(g.forks.settled)
	for v, observed := range g.forks.observed {
		g.forks.observed[v] = unite(observed).minus(g.forks.settled)
	}
	c.backlog.carried, c.sponsored = make([]int, size), make([]spent, size)
	// A peer may have admitted any number of forks, before it was upgraded too.
	c.grace = slices.Repeat([]int{2 * maxParents}, size)
	c.tables.version.put(singleton{}, version{format: storeVersion})
	if len(forks) > 0 {
		c.tables.oldForkLanes.put(singleton{}, forks)
	}
}

func (g *graph) deriveBuiltOn() {
	for v := range g.lanes {
		g.lanes[v].builtOn = make([]uint64, len(g.lanes))
	}
	for v, l := range g.lanes {
		if l.length > 0 {
			g.noteBuiltOn(g.header(position{v, l.length}))
		}
	}
}

// upgradeOldForks has the tables translate, if the store had forks in version 1.
func (g *graph) upgradeOldForks() {
	t := g.tables
	if g.forks.length > 0 {
		g.oldForks, _ = t.oldForkLanes.get(singleton{})
	}
	if len(g.oldForks) == 0 {
		return
	}
	ofCarrier := func(of *carrier) { g.upgradePosition(&of.at) }
	translate(t.positions, g.upgradePosition)
	translate(t.records, ofCarrier)
	translate(t.unrecorded, ofCarrier)
	translate(t.indexes, func(entry *indexEntry) { ofCarrier(&entry.carrier) })
	translate(t.listedBallots, func(cast *castBallot) { g.upgradePosition(&cast.at) })
	translate(t.tallies, func(t **tally) { g.upgradeTally(*t) })
	t.headers.upgrade = g.fetchHeader
}

func translate[K comparable, V any](t *table[K, V], change func(*V)) {
	t.upgrade = func(key K) (V, bool) {
		value, found := t.fetch(key)
		if found {
			change(&value)
		}
		return value, found
	}
}

func (g *graph) upgradePosition(at *position) {
	if old := at.lane - len(g.lanes); old > 0 {
		*at = g.fork(g.oldForks[old].before + at.seq)
	}
}

func (g *graph) upgradeTally(t *tally) {
	for at := range t.carriers {
		g.upgradePosition(&t.carriers[at].at)
	}
	for _, s := range t.scores {
		for at := range s.voters {
			g.upgradePosition(&s.voters[at])
		}
	}
	for at := range t.entries {
		g.upgradePosition(&t.entries[at].at)
	}
	for at := range t.side.requests {
		g.upgradePosition(&t.side.requests[at])
	}
	for at := range t.side.heard {
		g.upgradePosition(&t.side.heard[at].at)
	}
}

func (g *graph) fetchHeader(at position) (*header, bool) {
	size, key := len(g.lanes), at
	if old := g.oldForks.laneOf(at.seq); g.isFork(at) && old < len(g.oldForks) {
		key = position{size + old, at.seq - g.oldForks[old].before}
	}
	h, found := g.tables.headers.fetch(key)
	if !found || len(h.past.lanes) == size {
		return h, found
	}
	var past, chained []span
	for old, seq := range h.past.lanes[size:] {
		past = append(past, g.oldForks[old].upTo(seq)...)
	}
	for key.lane >= size {
		old := g.oldForks[key.lane-size]
		chained, key = append(chained, old.upTo(key.seq)...), old.base
	}
	h.at, h.past = at, vectorClock{slices.Clone(h.past.lanes[:size]), unite(past)}
	h.chain = chain{key, unite(chained)}
	return h, true
}

// orderedParts cuts a set of forks into spans whose blocks are in the order of
// adding. It may leave out those that cannot be among the oldest limit blocks.
func (g *graph) orderedParts(forks spans, limit int) (parts []span) {
	for _, part := range forks {
		for old := g.oldForks.laneOf(part.first); old < len(g.oldForks) && part.first <= part.last; old++ {
			end := min(part.last, g.oldForks[old].before+g.oldForks[old].length)
			parts, part.first = append(parts, span{part.first, end}), end+1
		}
		if part.first <= part.last && limit > 0 {
			parts, limit = append(parts, part), limit-1
		}
	}
	return parts
}
