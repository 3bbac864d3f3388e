package audit

import (
	"cmp"
	"container/heap"
	"fmt"
	"iter"

	"casanova/spec"
	"casanova/traces"
)

// This file, void.go, closing.go and cut.go implement spec/epochs.md. Each epoch has a graph
// of its own, and all that it needs of the earlier ones is which indexes they settled.

// eachEpoch visits the graph of each epoch in order.
func eachEpoch(dag *traces.DAG, visit func(*graph)) error {
	settled := map[spec.Index]struct{}{}
	for epoch := 0; dag != nil; epoch, dag = epoch+1, dag.Next {
		if dag.Epoch != epoch {
			return fmt.Errorf("missing epoch: epoch %d is where epoch %d should be", dag.Epoch, epoch)
		}
		g, err := newGraph(dag, settled)
		switch {
		case err != nil && epoch == 0 && dag.Next == nil:
			return err
		case err != nil:
			return fmt.Errorf("epoch %d: %w", epoch, err)
		case dag.Next != nil && !g.hasEnded():
			return fmt.Errorf("epoch %d has not ended, although epoch %d follows: %s; "+
				"join the file of a validator that saw the end", epoch, epoch+1, g.whyNotEnded())
		}
		visit(g)
		if dag.Next != nil {
			g.addSettled(settled)
		}
	}
	return nil
}

func (g *graph) addSettled(settled map[spec.Index]struct{}) {
	for f := range g.findings() {
		if len(f.Decisions) > 0 {
			settled[f.Index] = struct{}{}
		}
	}
}

// latestOfEach merges the epochs' findings by index. An index is in several epochs only if
// the earlier ones left it free, so the latest is the one that counts.
func latestOfEach(epochs []iter.Seq[Finding]) iter.Seq[Finding] {
	if len(epochs) == 1 {
		return epochs[0]
	}
	return func(yield func(Finding) bool) {
		var waiting cursors
		for _, findings := range epochs {
			next, stop := iter.Pull(findings)
			defer stop()
			if first, ok := next(); ok {
				heap.Push(&waiting, &cursor{first, next})
			}
		}
		for last := spec.Index(""); len(waiting) > 0; {
			c := waiting[0]
			if c.Index != last && !yield(c.Finding) {
				return
			}
			last = c.Index
			var more bool
			c.Finding, more = c.next()
			if more {
				heap.Fix(&waiting, 0)
			} else {
				heap.Pop(&waiting)
			}
		}
	}
}

// cursor is the next finding of one epoch.
type cursor struct {
	Finding
	next func() (Finding, bool)
}

// cursors is a heap by index, and then with the latest epoch first.
type cursors []*cursor

func (h cursors) Len() int      { return len(h) }
func (h cursors) Swap(a, b int) { h[a], h[b] = h[b], h[a] }
func (h *cursors) Push(c any)   { *h = append(*h, c.(*cursor)) }

func (h cursors) Less(a, b int) bool {
	return cmp.Or(cmp.Compare(h[a].Index, h[b].Index), h[b].Epoch-h[a].Epoch) < 0
}

func (h *cursors) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
