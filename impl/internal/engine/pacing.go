package engine

import "time"

const (
	// freeBlocks is how many go unanswered if the delay is a whole interval.
	freeBlocks = 3
	maxBackoff = 2 * time.Second
)

// pacing is what has happened since the last own block.
type pacing struct {
	// timedAt is when the last block was made that was not early.
	timedAt time.Time
	// resting is set if, at some moment, no layer was needed.
	resting bool
	// hurried is set if the last block observed a quorum but ended no layer.
	// The next must end one, or peers would count it as surplus.
	hurried bool
	// changed is set if the DAG has grown.
	changed bool
}

// nextBlock is when the next own block is due, or the zero time for never, and whether it is early.
//
// A block comes at once if it starts or completes a layer. Layers then take one message
// delay, and grow with the load instead of multiplying. One that would only announce
// a decision waits for the interval.
//
// With a conflict, ordinary blocks are the clock and keep the interval. Layers go on in
// early blocks, and so do the votes, if the network has them.
func (e *Engine) nextBlock() (at time.Time, early bool) {
	queued, _ := e.core.Backlog()
	layerNeeded, layerComplete := e.core.Layer()
	conflicts, mayBeEarly := e.core.Conflicts(), e.codec.HasEarlyBlocks()
	// Under a protocol that decides nothing, the validator is always resting.
	e.resting = e.resting || !layerNeeded
	if e.maySign() && !e.core.Idle() && e.hasEnded() {
		// The next epoch waits for the block that shows laggards the end of this one.
		return e.now, false
	}
	if !e.maySign() || e.core.Idle() && !e.core.WantsBlock() || e.isCutOff(queued) {
		return time.Time{}, false
	}
	peersKeepUp := e.core.Unanswered() <= freeBlocks
	heardQuorum := e.heardQuorum()
	hasWork := queued > 0 || layerNeeded
	layerDue := hasWork && (heardQuorum || peersKeepUp && !e.hurried && (e.resting || layerComplete))
	if layerDue && conflicts == 0 {
		return e.now, false
	}
	timed := e.timedAt.Add(e.interval())
	if conflicts == 0 || !mayBeEarly || !timed.After(e.now) {
		return timed, false
	}
	// While layers go on, votes ride with them. Blocks of their own would cost everybody a sync.
	votesDue := !hasWork && (peersKeepUp || heardQuorum) && e.core.WantsEarlyBlock()
	if layerDue || votesDue {
		return e.now, true
	}
	return timed, false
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

// heardQuorum reports whether an own block would end a layer.
func (e *Engine) heardQuorum() bool {
	return e.core.Enough(func(v int) bool { return v == e.self || e.peers[v].heard })
}

// paceBlock comes just before an own block is made.
func (e *Engine) paceBlock(early bool) {
	_, layerComplete := e.core.Layer()
	endsLayer := e.heardQuorum()
	e.pacing = pacing{timedAt: e.timedAt, hurried: layerComplete && !endsLayer}
	if !early {
		e.timedAt = e.now
	}
	for v := range e.peers {
		e.peers[v].heard = e.peers[v].heard && !endsLayer
	}
}
