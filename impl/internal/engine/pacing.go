package engine

import "time"

const (
	// freeBlocks is how many go unanswered if the delay is a whole interval.
	freeBlocks = 3
	maxBackoff = 2 * time.Second
)

// pacing is what has happened since the last own block.
type pacing struct {
	madeAt time.Time
	// resting is set if, at some moment, nothing was undecided.
	resting bool
	// changed is set if the DAG has grown.
	changed bool
}

// nextBlock is when the next own block is due, or the zero time for never.
//
// Without a conflict, a block is early when it starts or completes a layer.
// Layers then take one message delay, and grow with the load instead of
// multiplying. With a conflict, blocks are the clock and keep the interval.
func (e *Engine) nextBlock() time.Time {
	queued, undecided := e.core.Backlog()
	e.resting = e.resting || undecided == 0
	if !e.maySign() || e.core.Idle() && !e.core.WantsBlock() || e.isCutOff(queued) {
		return time.Time{}
	}
	layerComplete := func(v int) bool { return v == e.config.Self || e.peers[v].heard }
	// Under a protocol that decides nothing, the validator is always resting.
	mayStartLayer := e.resting && e.core.Unanswered() <= freeBlocks
	if queued+undecided > 0 && (mayStartLayer || e.core.Enough(layerComplete)) && !e.core.Contested() {
		return e.now
	}
	return e.madeAt.Add(e.interval())
}

// isCutOff reports whether another block would be of no use until a quorum is
// back. It would fill the disk, and the window that the peers then admit at once.
func (e *Engine) isCutOff(queued int) bool {
	hasNothingNew := !e.changed && queued == 0
	return !e.quorate() && (hasNothingNew || e.core.Unanswered() >= window/2)
}

// interval doubles with each further block that a quorum has not built on. Blocks
// that come faster than peers take them in would otherwise make the delay grow
// faster than the rounds, and no vote would end.
func (e *Engine) interval() time.Duration {
	interval, longest := e.config.Interval, e.config.Interval+maxBackoff
	for unanswered := e.core.Unanswered(); unanswered > freeBlocks && interval < longest; unanswered-- {
		interval *= 2
	}
	return min(interval, longest)
}

func (e *Engine) paceAfterBlock() {
	e.pacing = pacing{madeAt: e.now}
	for v := range e.peers {
		e.peers[v].heard = false
	}
}
