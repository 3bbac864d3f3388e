package report

import "slices"

// lane is the rows of one validator. It has several only if it forked.
type lane struct{ firstRow, rows int }

// placeColumns puts each block right of its parents and, in a trace, left of
// no block that was made earlier.
func (s *scene) placeColumns() {
	madeAt := map[*node]int{}
	if s.Trace != nil {
		for _, e := range s.Trace.Events {
			if e.Block != nil {
				madeAt[s.byID[e.Block.ID]] = e.At
			}
		}
	}
	now, floor := 0, 0
	for _, n := range s.nodes {
		if madeAt[n] > now {
			now, floor = madeAt[n], max(s.columns-1, 0)
		}
		n.column = floor
		for _, parent := range n.parents {
			n.column = max(n.column, parent.column+1)
		}
		s.columns = max(s.columns, n.column+1)
	}
}

// strand is a run of blocks linked by prev, drawn in one row.
type strand struct {
	from  int // the column where the line to its first block begins
	nodes []*node
}

// placeRows gives each strand the first row of its lane that is free for its
// whole length, and marks the blocks that equivocate.
func (s *scene) placeRows() {
	type slot struct {
		creator int
		prev    *node
	}
	strands := make([][]*strand, len(s.DAG.Committee.Validators))
	strandOf, first := map[*node]*strand{}, map[slot]*node{}
	for _, n := range s.nodes {
		own := strandOf[n.prev]
		if sibling := first[slot{n.Creator, n.prev}]; sibling != nil {
			n.fork, sibling.fork, own = true, true, nil
		} else {
			first[slot{n.Creator, n.prev}] = n
		}
		if own == nil {
			own = &strand{from: n.column}
			if n.prev != nil {
				own.from = n.prev.column + 1
			}
			strands[n.Creator] = append(strands[n.Creator], own)
		}
		own.nodes, strandOf[n] = append(own.nodes, n), own
	}
	for _, own := range strands {
		slices.SortStableFunc(own, func(a, b *strand) int { return a.from - b.from })
		busyUntil := []int{-1}
		for _, next := range own {
			row := slices.IndexFunc(busyUntil, func(column int) bool { return column < next.from })
			if row < 0 {
				row, busyUntil = len(busyUntil), append(busyUntil, 0)
			}
			for _, n := range next.nodes {
				n.row, busyUntil[row] = s.rows+row, n.column
			}
		}
		s.lanes = append(s.lanes, lane{s.rows, len(busyUntil)})
		s.rows += len(busyUntil)
	}
}
