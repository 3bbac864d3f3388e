package tlc

import (
	"fmt"

	"casanova/checker/tlc/internal/value"
	"casanova/spec"
)

// maxGraphEntries bounds blocks times lanes, the size of the table that TLC must parse.
const maxGraphEntries = 1 << 20

// graph is the ancestry and the flags of a DAG, as IndexTrace.tla defines them.
// A lane is a run of blocks linked by prev. Blocks and lanes count from 0 here, and from 1 there.
type graph struct {
	lane  []int
	early []bool
	// seenFrom[b][l] is the first block of lane l with b in its view, or the number of blocks.
	seenFrom [][]int
	// For each lane, its creator and the prev of its first block, or -1.
	creator, base []int
}

func newGraph(blocks []*spec.Block) (*graph, error) {
	g := &graph{}
	numbers := map[spec.BlockID]int{"": -1}
	var tips []int
	for at, b := range blocks {
		for _, id := range b.AllParents() {
			if _, found := numbers[id]; !found {
				return nil, fmt.Errorf("block %q does not follow its parent %q", b.ID, id)
			}
		}
		prev := numbers[b.Prev]
		if prev >= 0 && blocks[prev].Creator != b.Creator {
			return nil, fmt.Errorf("the prev of block %q has another creator", b.ID)
		}
		if prev >= 0 && tips[g.lane[prev]] == prev {
			g.lane = append(g.lane, g.lane[prev])
		} else {
			g.lane, tips = append(g.lane, len(tips)), append(tips, 0)
			g.creator, g.base = append(g.creator, b.Creator), append(g.base, prev)
		}
		g.early = append(g.early, b.Early)
		numbers[b.ID], tips[g.lane[at]] = at, at
	}
	if len(blocks)*len(tips) > maxGraphEntries {
		return nil, fmt.Errorf("%d blocks times %d validators and forks is over TLC's limit of %d",
			len(blocks), len(tips), maxGraphEntries)
	}
	g.findDescendants(blocks, numbers)
	return g, nil
}

// findDescendants fills in seenFrom. It goes backwards, so that a block's row is complete before its parents read it.
func (g *graph) findDescendants(blocks []*spec.Block, numbers map[spec.BlockID]int) {
	g.seenFrom = make([][]int, len(blocks))
	for at := range blocks {
		for range g.creator {
			g.seenFrom[at] = append(g.seenFrom[at], len(blocks))
		}
	}
	for at := len(blocks) - 1; at >= 0; at-- {
		for _, id := range blocks[at].AllParents() {
			row := g.seenFrom[numbers[id]]
			for lane, first := range g.seenFrom[at] {
				row[lane] = min(row[lane], first)
			}
			row[g.lane[at]] = min(row[g.lane[at]], at)
		}
	}
}

func (g *graph) hasInView(b, ancestor int) bool { return g.seenFrom[ancestor][g.lane[b]] <= b }

func fromOne(n int) value.Value { return value.Int(n + 1) }

func seqOf[T any](items []T, convert func(T) value.Value) value.Value {
	return value.Seq(value.Map(items, convert)...)
}

func (g *graph) value() value.Value {
	return value.Record(value.Fields{
		"lane":     seqOf(g.lane, fromOne),
		"early":    seqOf(g.early, value.Bool),
		"seenFrom": seqOf(g.seenFrom, func(row []int) value.Value { return seqOf(row, fromOne) }),
		"creator":  seqOf(g.creator, value.Int),
		"base": seqOf(g.base, func(prev int) value.Value {
			if prev < 0 {
				return value.Set()
			}
			return value.Set(fromOne(prev))
		}),
	})
}
