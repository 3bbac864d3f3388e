package core

import (
	"slices"

	"casanova/spec"
)

// Flow control. A block is answered once validators weighing more than f have
// built on it. A validator's next block is admitted only while few of its blocks
// are unanswered, and few of its transactions undecided.
//
// Both counts only fall as a DAG grows. So whatever one correct validator has
// admitted, another can admit at once, in the same order. A faulty creator cannot
// get ahead at one of them, and leave the others to catch up.

// window is the flow control of one validator. A restart forgets the sizes, and so admits a little more.
type window struct {
	// answered is how many of the lane's blocks were answered when that was last worked out. It never falls.
	answered uint64
	// totals has the bytes of the lane up to each of its latest blocks, the newest last.
	totals []int
}

func (c *Core) enterWindow(b *spec.Block, h *header) {
	if c.config.Limits.Window == 0 || h.isFork() {
		return
	}
	w := &c.windows[b.Creator]
	if len(w.totals) == 0 {
		w.totals = []int{0}
	}
	w.totals = append(w.totals, w.totals[len(w.totals)-1]+blockBytes(b)+spanBytes*h.spanCount())
	if kept := c.config.Limits.Window + 1; len(w.totals) > 2*kept {
		w.totals = slices.Delete(w.totals, 0, kept)
	}
}

// sizeAfter measures v's lane without its first level blocks.
func (c *Core) sizeAfter(v int, level uint64) (blocks, bytes int) {
	blocks = int(c.graph.lanes[v].length - level)
	if totals := c.windows[v].totals; len(totals) > 0 {
		bytes = totals[len(totals)-1] - totals[max(len(totals)-1-blocks, 0)]
	}
	return blocks, bytes
}

// unansweredSize measures v's unanswered blocks.
func (c *Core) unansweredSize(v int) (blocks, bytes int) {
	w := &c.windows[v]
	w.answered = c.weights.levelReachedBy(w.answered, c.graph.lanes[v].builtOn, c.weights.f+1)
	return c.sizeAfter(v, w.answered)
}

// Unanswered is how many of the latest own blocks validators weighing FTM have
// yet to build on, as far as the DAG shows.
func (c *Core) Unanswered() uint64 {
	if c.config.Observer {
		return 0
	}
	return c.last.seq - c.weights.quorumLevel(0, c.graph.lanes[c.config.Self].builtOn)
}

// isStalled reports whether the others have long failed to answer. The limits
// may be the cause, so they give way.
func (c *Core) isStalled() bool {
	return c.config.Limits.Window > 0 && c.Unanswered() >= uint64(c.config.Limits.Window)
}

// throttle says why the next block of an unshunned creator must wait, or is
// empty. since is the count of own blocks when it came.
func (c *Core) throttle(b *spec.Block, since uint64) Throttle {
	limits := c.config.Limits
	if limits.Window == 0 || b.Creator == c.config.Self {
		return ""
	}
	blocks, bytes := c.unansweredSize(b.Creator)
	if blocks >= limits.Window || bytes >= limits.windowBytes() {
		// After a long partition, everybody's answers lie beyond everybody's window.
		if !c.isStalled() || uint64(blocks) >= 2*c.Unanswered() {
			return ThrottledByWindow
		}
	}
	isRequest := func(m spec.Message) bool { return m.Kind == spec.Request }
	// A closed validator's backlog stays until a cut is decided, so its cut must not wait for that backlog.
	isLoneCut := len(b.Txs) == 1 && b.Txs[0].Index == c.cutIndex
	addsWork := (len(b.Txs) > 0 && !isLoneCut) || slices.ContainsFunc(b.Messages, isRequest)
	// The wait has an end, since deciding the backlog may take the creator's own votes.
	mayWait := c.ticks-since < limits.backlogTicks()
	if addsWork && mayWait && c.protocol.owedDecisions(b.Creator) >= limits.Backlog {
		return ThrottledByBacklog
	}
	return ""
}

// WithinWindow reports whether a block's creator is unshunned, and has room for it in its window. A
// host that passes a peer's blocks to Replay must itself bound those of which that is false.
func (c *Core) WithinWindow(b *spec.Block) bool {
	if !c.isValidator(b.Creator) || !c.trusted(b.Creator) {
		return false
	}
	limits := c.config.Limits
	blocks, bytes := c.unansweredSize(b.Creator)
	return limits.Window == 0 || blocks < limits.Window && bytes < limits.windowBytes()
}

// wouldFillOwnWindow keeps this validator's blocks within what its peers admit.
// It leaves room for the ballots and the empty blocks that must follow.
func (c *Core) wouldFillOwnWindow() bool {
	limits, self := c.config.Limits, c.config.Self
	if limits.Window == 0 {
		return false
	}
	_, bytes := c.unansweredSize(self)
	return bytes+c.queue.bytes >= limits.windowBytes()*3/4 ||
		c.protocol.owedDecisions(self)+len(c.queue.txs) >= limits.Backlog
}

// owesAnswer reports whether a quarter of somebody's window is outside the past
// of the latest own block. If no correct validator owes one, no window is full.
func (c *Core) owesAnswer() bool {
	limits := c.config.Limits
	if limits.Window == 0 {
		return false
	}
	for v := range c.windows {
		blocks, bytes := c.sizeAfter(v, c.graph.lanes[v].builtOn[c.config.Self])
		if blocks >= max(limits.Window/4, 2) || bytes >= limits.windowBytes()/4 {
			return true
		}
	}
	return false
}
