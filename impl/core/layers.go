package core

import (
	"slices"

	"casanova/spec"
)

// An index without a conflict needs two things of a validator: a block that attests its carrier,
// and one that observes a quorum for it. This file tells the host when each is of use. Nothing
// in it can change a result.

// lastCarriers has, for each lane, the last block that brought a new index.
type lastCarriers struct {
	// inDAG is for the whole DAG, and attested for the past of the last own block.
	inDAG, attested []uint64
}

// newLastCarriers assumes that every block brought an index, since a restart forgets which did.
func newLastCarriers(g *graph) lastCarriers {
	var lengths []uint64
	for _, l := range g.lanes {
		lengths = append(lengths, l.length)
	}
	return lastCarriers{lengths, slices.Clone(lengths)}
}

func (c *Core) noteCarrier(at position) {
	if !c.graph.isFork(at) {
		c.lastCarriers.inDAG[at.lane] = at.seq
	}
}

// Layer tells a host whether a block ahead of the regular interval would help an index that has no rival.
// needed is set while such an index lacks this validator's attestation or observation. complete is set
// once everything that the last own block attested has a quorum, so that the next block would observe it.
func (c *Core) Layer() (needed, complete bool) {
	if c.config.Observer {
		return false, false
	}
	_, undecided := c.Backlog()
	if c.config.Committee.Protocol != spec.Casanova {
		return undecided > 0, false
	}
	if c.isEnding() {
		// Closing takes layers too, and so does deciding a cut that has no rival.
		cut := c.tallies[c.cutIndex]
		return !c.closing.ended && (cut == nil || !cut.contested()), false
	}
	if undecided == c.Conflicts() {
		return false, false
	}
	// The watermarks of the lanes say nothing of repeats and forks.
	needed = len(c.repeats) > 0 || len((spans{{1, c.graph.forks.length}}).minus(c.graph.forks.settled)) > 0
	for target, l := range c.graph.lanes {
		done, attested := max(l.settled, l.observed[c.config.Self]), c.lastCarriers.attested[target]
		needed = needed || c.lastCarriers.inDAG[target] > done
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

// EndsLayer reports whether a block of the DAG has seen new blocks by a quorum of validators. New means
// outside the past of start, or of the block's prev if start is empty.
//
// A host can pace itself by this. If start is always the last block of that chain to end a layer,
// even a faulty validator ends layers no faster than the correct ones make blocks.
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
