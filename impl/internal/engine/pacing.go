package engine

import "time"

const (
	// freeBlocks is how many own blocks may go unanswered before the validator slows down. So
	// many do if a message takes a whole interval.
	freeBlocks = 3
	// maxBackoff is the most that slowing down adds to the interval.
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
	// dagGrew is set if a block has been added.
	dagGrew bool
}

// scheduleBlock returns when the next own block is due, or the zero time for never, and
// whether it is early. It also keeps resting up to date.
//
// A block is made at once if it starts or completes a layer. A layer then takes one message
// delay, and more load makes the layers larger and not more frequent. A block that would
// only announce a decision waits for the interval.
//
// During a conflict, ordinary blocks are the clock of the rounds, and must keep the
// interval. Layers and votes then go on in early blocks, if the wire format has them.
func (e *Engine) scheduleBlock() (at time.Time, early bool) {
	queued, _ := e.core.Backlog()
	layerNeeded, layerComplete := e.core.Layer()
	conflicts, mayBeEarly := e.core.Conflicts(), e.codec.HasEarlyBlocks()
	// Under a protocol that decides nothing, the validator is always resting.
	e.resting = e.resting || !layerNeeded
	if e.maySign() && !e.core.Idle() && e.hasEnded() {
		// The next epoch waits for the block that shows laggards the end of this one.
		return e.now, false
	}
	isWanted := e.maySign() && (!e.core.Idle() || e.core.WantsBlock())
	if !isWanted || e.isCutOff(queued) {
		return time.Time{}, false
	}
	peersKeepUp := e.core.Unanswered() <= freeBlocks
	heardQuorum := e.heardQuorum()
	hasWork := queued > 0 || layerNeeded
	// Without news from a quorum, a block may still start a layer after a rest, or observe a complete one.
	mayGoAhead := peersKeepUp && !e.hurried && (e.resting || layerComplete)
	layerDue := hasWork && (heardQuorum || mayGoAhead)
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

// isCutOff reports whether another block would be of no use until a quorum is back. Such blocks
// would fill the disk, and use up the window of blocks that the returning peers admit at once.
func (e *Engine) isCutOff(queued int) bool {
	hasNothingNew := !e.dagGrew && queued == 0
	return !e.reachesQuorum() && (hasNothingNew || e.core.Unanswered() >= creatorWindow/2)
}

// interval is the time between ordinary blocks. It doubles with each unanswered block past
// freeBlocks. Otherwise, if blocks came faster than peers take them in, the delay would grow
// faster than the rounds, and no vote would end.
func (e *Engine) interval() time.Duration {
	interval, longest := e.config.Interval, e.config.Interval+maxBackoff
	for unanswered := e.core.Unanswered(); unanswered > freeBlocks && interval < longest; unanswered-- {
		interval *= 2
	}
	return min(interval, longest)
}

// heardQuorum reports whether an own block would end a layer. The core's EndsLayer cannot
// tell: it judges a block that is already in the DAG, and it counts fetched history as news.
func (e *Engine) heardQuorum() bool {
	return e.core.Enough(func(v int) bool { return v == e.self || e.peers[v].heard })
}

// paceBlock resets the pacing. Call it just before an own block is made.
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
