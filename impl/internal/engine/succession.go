package engine

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"casanova/impl/internal/epoch"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// A node goes from one epoch to the next in four steps.
//
//  1. Its DAG decides the change. New requests wait.
//  2. Its DAG decides the cut. It signs a last block, which shows that to those who lag.
//  3. It closes every connection, since each carries one epoch's blocks; see Connect.
//  4. It logs the new epoch, saves the state, and replaces its epochState. Waiting writes stay as they
//     are, open reads start again, and what the cut left out is proposed anew.
//
// A crash before the log has the new epoch repeats steps 2 to 4. After it, the replay does step 4.

var (
	errChanging = errors.New("the committee is changing")
	errRemoved  = errors.New("it has been removed from the committee; ask a member")
)

// succession is what a node carries from one epoch into the next.
type succession struct {
	epochs    atomic.Pointer[epochList]
	sightings epoch.Sightings
	// mustRecoverAgain makes the node recover again in the next epoch, before it signs there.
	mustRecoverAgain bool
	// pausedAt is when requests began to wait for a change, and zero once they are taken again.
	pausedAt time.Time
	// disconnected is set between steps 3 and 4. Closing it tells Connect that the next epoch is open.
	disconnected chan struct{}
	// departed has, for each key that has just been removed, the end of its handover.
	departed map[string]time.Time
	handover
	// laterPeerError is the last failure to reach a member of a later epoch.
	laterPeerError         error
	laterPeerErrorLoggedAt time.Time
	hasLoggedSafeToStop    bool
}

func (e *Engine) hasDecidedChange() bool { return e.core.Status(e.changeIndex).Decided }
func (e *Engine) hasEnded() bool         { return e.hasDecidedChange() && e.core.Status(e.cutIndex).Decided }

// isChanging reports whether new requests must wait for a change of epoch. They also wait
// until what the old epoch left out has been proposed again, since they may depend on it.
func (e *Engine) isChanging() bool {
	hasPostponed := e.isMember() && len(e.postponed.txs) > 0
	return e.hasDecidedChange() || hasPostponed && e.isPausing()
}

// isPausing reports whether a change is under way, and has taken no longer than one should.
// Clients wait out such a pause, and the node counts as healthy during it.
func (e *Engine) isPausing() bool {
	if e.pausedAt.IsZero() {
		return e.recovered && !e.restoring && !e.isConvicted() && e.hasDecidedChange()
	}
	return e.now.Sub(e.pausedAt) < stallTime
}

func (e *Engine) pauseDeadline() time.Time {
	if e.pausedAt.IsZero() || !e.isPausing() {
		return time.Time{}
	}
	return e.pausedAt.Add(stallTime)
}

// noteSightings takes in what the handshakes have shown of the peers' epochs. Call it after
// each attempt to connect.
func (e *Engine) noteSightings() {
	e.quorumHasArrived = e.quorumHasArrived || e.sightings.HasQuorum(e.epoch)
	e.isKnownOver = e.isKnownOver || e.sightings.HasEnded(e.epoch)
	for _, p := range e.peers {
		if e.isKnownOver && p.link != nil && p.link.hasMovedOn {
			// The next connection fetches all that it has.
			p.link.drop(errChanging)
		}
	}
}

func (e *Engine) noteLaterPeerError(cause error) {
	e.laterPeerError = cause
	if e.now.Sub(e.startedAt) > greetingTimeout && e.now.Sub(e.laterPeerErrorLoggedAt) > time.Minute {
		e.laterPeerErrorLoggedAt = e.now
		e.config.Log.Warn("no connection to a member of a later epoch", "cause", cause)
	}
}

func (e *Engine) whyBehind() error {
	why := fmt.Sprintf("it is catching up, since its epoch, %d, has ended, "+
		"and needs a running node that has gone past it", e.epoch.Number)
	if e.laterPeerError != nil {
		why += fmt.Sprintf(" (the last failure to connect was to %v)", e.laterPeerError)
	}
	return errors.New(why)
}

// advanceEpoch takes the steps of a change that are due. Call it at the end of a turn, once
// the turn's blocks are in the log.
func (e *Engine) advanceEpoch() error {
	if e.isSafeToStop() && !e.hasLoggedSafeToStop {
		e.hasLoggedSafeToStop = true
		e.config.Log.Info("safe to stop: this node has left the committee, and enough of the new one has the history")
	}
	if !e.hasDecidedChange() {
		return nil
	}
	if e.pausedAt.IsZero() && e.isPausing() {
		e.pausedAt = e.now
	}
	// The node leaves once it has signed its last block, or never can. One that cannot sign yet
	// stays, unless others are certain to have the end too.
	hasSaidAll := e.core.Idle() || e.isConvicted() || e.isKnownOver
	if e.hasEnded() && hasSaidAll {
		e.leave()
	}
	if e.disconnected == nil {
		return nil
	}
	if err := e.enterNextEpoch(); err != nil {
		return err
	}
	close(e.disconnected)
	e.disconnected = nil
	return nil
}

// logNextEpoch appends the start of the epoch that the DAG's two winners make, and saves the state.
func (e *Engine) logNextEpoch() (*epoch.Epoch, error) {
	change, _ := e.core.Winner(e.changeIndex)
	end := epoch.End{Change: change.Data, Cut: spec.BlockID(e.core.Status(e.cutIndex).Decision.Tx)}
	next, err := e.epoch.Next(epoch.Start{End: end, FirstBlock: e.core.Height()})
	if err != nil {
		// This cannot happen unless a whole quorum is faulty, and has decided a change that no block carries.
		return nil, fmt.Errorf("the end of epoch %d is invalid: %w", e.epoch.Number, err)
	}
	if err := e.checkTrust(next); err != nil {
		return nil, err
	}
	if err := e.config.Store.BeginEpoch(end); err != nil {
		return nil, err
	}
	e.addEpoch(next)
	return next, e.checkpoint()
}

// enterNextEpoch is step 4.
func (e *Engine) enterNextEpoch() error {
	old := e.epochState
	e.postponed.reset(e.core.LeftOut(append(e.postponed.txs, e.waitingTxs()...)))
	for _, r := range e.reads {
		r.retry = retry{e.available.subscribe(), true}
		e.failRead(r, fmt.Errorf("%w: %w", ErrUnavailable, errChanging))
	}
	next, err := e.logNextEpoch()
	if err == nil {
		err = e.openEpoch(next)
	}
	if err == nil {
		err = e.inheritProofs()
	}
	if err != nil {
		return err
	}
	e.config.Log.Info("a new epoch has begun",
		"epoch", next.Number, "id", next.ID, "validators", len(next.Validators), "member", e.isMember())
	e.laterPeerError = nil
	e.noteSightings()
	if e.recovered && !e.isKnownOver {
		e.beginHandovers(&old)
	}
	e.recovered, e.mustRecoverAgain = e.recovered && !e.mustRecoverAgain, false
	e.proposePostponed()
	e.publishTurn()
	return nil
}

// reenterEpochIfDue is step 4 for a replay.
func (e *Engine) reenterEpochIfDue() error {
	chain, next := e.Epochs(), e.epoch.Number+1
	if next == len(chain) || e.core.Height() != chain[next].FirstBlock {
		return nil
	}
	if !e.hasEnded() {
		return fmt.Errorf("the store is damaged: the blocks of epoch %d do not end it; %s",
			e.epoch.Number, store.LogRemedy)
	}
	if err := e.checkpoint(); err != nil {
		return err
	}
	return e.openEpoch(chain[next])
}

// permits says who besides the validators may follow an epoch. Connections' goroutines call it.
func (e *Engine) permits(key ed25519.PublicKey, number int) bool {
	// A member of the last committee may have yet to learn of its removal.
	isLaggard := number < e.epoch.Number && e.Epochs()[e.epoch.Number-1].Has(key)
	return isLaggard || e.mayHandOver(key) || e.config.AllowsObserver(key)
}

// isSafeToStop reports whether a removed validator holds nothing that the network needs.
func (e *Engine) isSafeToStop() bool {
	return e.wasMember && e.quorumHasArrived && !e.isKnownOver && len(e.postponed.txs) == 0
}
