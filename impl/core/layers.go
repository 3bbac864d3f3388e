package core

import (
	"slices"

	"casanova/spec"
)

// An index without a conflict needs two things of a validator: a block that attests its carrier,
// and one that observes a quorum for it. This file tells the host when each is of use. Nothing
// in it can change a result.

// carriers has, for each lane, the last block that brought a new index.
type carriers struct {
	// inDAG is for the whole DAG, and attested for the past of the last own block.
	inDAG, attested []uint64
}

// newCarriers takes every block for a carrier, since a restart forgets which were.
func newCarriers(g *graph) carriers {
	var lengths []uint64
	for _, l := range g.lanes {
		lengths = append(lengths, l.length)
	}
	return carriers{lengths, slices.Clone(lengths)}
}

func (c *Core) noteCarrier(at position) {
	if !c.graph.isFork(at) {
		c.carriers.inDAG[at.lane] = at.seq
	}
}

// Layer is for a host that makes blocks sooner than the interval. Needed is set while some index
// without a conflict lacks this validator's attestation or observation. Complete is set once
// all that the last own block attested has a quorum, which a block would now observe.
func (c *Core) Layer() (needed, complete bool) {
	if c.config.Observer {
		return false, false
	}
	_, undecided := c.Backlog()
	if c.config.Committee.Protocol != spec.Casanova {
		return undecided > 0, false
	}
	if c.isEnding() {
		// Layers close the validators, and decide a cut that has no rival.
		cut := c.tallies[c.cutIndex]
		return !c.closing.ended && (cut == nil || !cut.contested()), false
	}
	if undecided == c.Conflicts() {
		return false, false
	}
	// The watermarks of the lanes say nothing of repeats and forks.
	needed = len(c.repeats) > 0 || len((spans{{1, c.graph.forks.length}}).minus(c.graph.forks.settled)) > 0
	for target, l := range c.graph.lanes {
		done, attested := max(l.settled, l.observed[c.config.Self]), c.carriers.attested[target]
		needed = needed || c.carriers.inDAG[target] > done
		if attested <= done {
			continue
		}
		if !c.hasQuorum(position{target, attested}) {
			return true, false
		}
		complete = true
	}
	return needed, complete
}

func (c *Core) hasQuorum(carrier position) bool {
	return c.Enough(func(v int) bool {
		tip := position{v, c.graph.lanes[v].length}
		return tip.seq > 0 && c.graph.header(tip).past.covers(carrier)
	})
}

// EndsLayer reports whether a block of the DAG has news from validators weighing FTM: a block
// of each that was not in the past of start, or of its prev if start is empty. If each start is the
// last block of that chain to end a layer, these come no faster than the correct validators' blocks.
func (c *Core) EndsLayer(id, start spec.BlockID) bool {
	at, found := c.graph.find(id)
	if !found || c.graph.isFork(at) || at.seq == 1 {
		return false
	}
	from := position{at.lane, at.seq - 1}
	if start != "" {
		from, _ = c.graph.find(start)
	}
	past, before := c.graph.header(at).past, c.graph.header(from).past
	return c.Enough(func(v int) bool { return past.lanes[v] > before.lanes[v] })
}
