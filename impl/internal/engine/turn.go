package engine

import (
	"fmt"
	"time"

	"casanova/impl/core"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// turn is what the inputs since the last commit have caused.
type turn struct {
	blocks []*spec.Block
	proofs []spec.Proof
	events []store.Event
	// convicted lists the validators that have got a proof, of this epoch or an earlier one.
	convicted []int
	// own has the encodings of new own blocks.
	own [][]byte
	// These wait to be closed; see closeWhenDurable and queueReply.
	finished, replies []chan struct{}
}

// closeWhenDurable closes done once the turn is durable.
func (e *Engine) closeWhenDurable(done chan struct{}) { e.finished = append(e.finished, done) }

// queueReply closes done once every own block is durable. That is enough for a decision, since the
// correct validators that observed it have synced their blocks. docs/recovery.md has the argument.
func (e *Engine) queueReply(done chan struct{}) {
	if e.config.Genesis.Protocol == spec.Attest {
		// A record rests on one block, whose creator may be faulty.
		e.closeWhenDurable(done)
		return
	}
	e.replies = append(e.replies, done)
}

func (e *Engine) sendReplies() {
	for _, done := range e.replies {
		close(done)
	}
	e.replies = nil
}

// absorb adds an output of the core to the turn, and updates the peers' accounts and the clients' results.
func (e *Engine) absorb(out core.Output) {
	e.proofs = append(e.proofs, out.Proofs...)
	for _, proof := range out.Proofs {
		e.noteProof(proof.First.Creator, 0, proof)
		e.convicted = append(e.convicted, proof.First.Creator)
	}
	for _, b := range out.Added {
		e.load += loadOf(b)
		e.dagGrew = true
		e.recent.add(b.ID, e.settleAccounts(b))
		if b.Creator != e.self {
			// However the block came, it must not leave a hurried validator waiting for a layer.
			e.peers[b.Creator].heard = e.peers[b.Creator].heard || e.hurried
			e.noteLateness(b)
			e.noteForRelay(b)
		}
	}
	for _, id := range out.Evicted {
		e.forgetDeliveries(id)
	}
	e.blocks = append(e.blocks, out.Added...)
	e.counters.count(out)
	e.events = appendEvents(e.events, out)
	e.answerClients(out)
}

// loadOf is the memory and replay time that a block costs, in transactions.
func loadOf(b *spec.Block) int {
	bytes := 0
	for at := range b.Txs {
		bytes += len(b.Txs[at].Data) + 64*len(b.Txs[at].After)
	}
	return 16 + len(b.Parents) + len(b.Txs) + 2*len(b.Ballots) + len(b.Messages) + bytes/512
}

func (e *Engine) name(v int) string { return e.epoch.Validators[v].Name }

// endTurn makes a block if one is due, commits, and only then lets out what may rest on
// that block. It returns when to run again without an input, or the zero time.
func (e *Engine) endTurn() (wake time.Time, err error) {
	e.now = e.config.Now()
	if len(e.own) == 0 {
		e.sendReplies()
	}
	e.updateRecovery()
	e.proposePostponed()
	if due, early := e.scheduleBlock(); !due.IsZero() && !due.After(e.now) {
		if err := e.makeBlock(early); err != nil {
			return wake, err
		}
	}
	log, mark := e.config.Store.Log, e.nextMark()
	if mark.Restoring {
		// The mark is saved before the log. Otherwise a crash could leave data that looks current,
		// and no sign of the loss.
		e.saveMark(mark)
	}
	eventsAreAwaited := e.newEvents.hasSubscribers() && log.Events+uint64(len(e.events)) > e.durableEvents
	sync := len(e.own)+len(e.finished)+len(e.proofs) > 0 || mark != e.mark || eventsAreAwaited
	if sync && (log.Unsynced || len(e.blocks) > 0) {
		e.counters.Syncs++
	}
	if err := log.Append(e.blocks, e.proofs, e.events, sync); err != nil {
		return wake, err
	}
	e.saveMark(mark)
	e.noteProgress()
	e.publishTurn()
	if err := e.checkpointIfDue(); err != nil {
		return wake, err
	}
	if err := e.advanceEpoch(); err != nil {
		return wake, err
	}
	due, _ := e.scheduleBlock()
	return earliest(due, e.requestMissing(), e.recoveryDeadline(), e.handOver(), e.pauseDeadline()), nil
}

// stop puts the accepted transactions into a block, and saves the state.
func (e *Engine) stop() error {
	for queued, _ := e.core.Backlog(); queued > 0; queued, _ = e.core.Backlog() {
		if !e.maySign() {
			e.config.Log.Warn("accepted transactions are lost, since the validator may not sign", "count", queued)
			break
		}
		if err := e.makeBlock(false); err != nil {
			return err
		}
		if _, err := e.endTurn(); err != nil {
			return err
		}
	}
	if e.wasMember && !e.quorumHasArrived {
		e.config.Log.Warn("stopping before it is safe: the new committee may still need this node's history")
	}
	if count := len(e.postponed.txs); count > 0 {
		e.config.Log.Warn("accepted transactions may be lost, since the committee is changing", "count", count)
	}
	return e.checkpoint()
}

func (e *Engine) makeBlock(early bool) error {
	e.paceBlock(early)
	if early {
		e.absorb(e.core.TickEarly())
	} else {
		e.absorb(e.core.Tick())
	}
	if len(e.sealed) > signed.MaxBlockBytes {
		return fmt.Errorf("the next block would have %d bytes, over the limit of %d",
			len(e.sealed), signed.MaxBlockBytes)
	}
	e.own = append(e.own, e.sealed)
	e.counters.OwnBlocks++
	e.dagGrew = false
	return nil
}

// publishTurn lets out all that waited for the turn to be committed, and begins a new turn.
func (e *Engine) publishTurn() {
	// This comes first, so that no read is answered with an older block than someone has seen.
	e.publishLatest()
	if len(e.own) > 0 {
		e.relay()
	}
	for v := range e.peers {
		e.peers[v].flush(e)
		if reason := e.core.Throttled(v); reason != "" {
			e.noteThrottled(e.accounts[v], reason, 0)
		}
	}
	for _, s := range e.observers {
		e.flushTo(s.feed)
	}
	for _, done := range e.finished {
		close(done)
	}
	e.sendReplies()
	if log := e.config.Store.Log; !log.Unsynced && log.Events > e.durableEvents {
		e.durableEvents = log.Events
		e.newEvents.broadcast()
	}
	if (e.available.hasSubscribers() || !e.hasBeenReady || !e.pausedAt.IsZero()) && e.unavailable() == nil {
		e.available.broadcast()
		e.pausedAt = time.Time{}
		if !e.hasBeenReady {
			e.hasBeenReady = true
			e.config.Log.Info("ready")
		}
	}
	clear(e.blocks)
	clear(e.events)
	e.turn = turn{blocks: e.blocks[:0], events: e.events[:0]}
}

func (e *Engine) checkpointIfDue() error {
	if e.load < e.config.CheckpointLoad {
		return nil
	}
	return e.checkpoint()
}

func (e *Engine) checkpoint() error {
	e.load = 0
	if err := e.config.Store.Append(nil, nil, nil, true); err != nil {
		return err
	}
	return e.config.Store.Checkpoint(e.core.Flush())
}

// earliest ignores zero times.
func earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}
