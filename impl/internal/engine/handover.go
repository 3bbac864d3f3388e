package engine

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"casanova/impl/core"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// A transaction that a cut leaves out is postponed: the node proposes it again in the next epoch.
// A node that has just been removed hands it over to a member instead, and does so with new ones
// for a while, so that its clients see no error as they move elsewhere.

const (
	// A removed validator takes writes for handoverTime. Members take them from it for twice as
	// long, which covers the longest wait of a client. The key may have been stolen, so it ends.
	handoverTime = time.Minute
	// handoverRetry is how long one member gets, before the next is tried.
	handoverRetry = 500 * time.Millisecond
)

var errObserver = fmt.Errorf("%w: it is an observer, which takes no writes; ask a validator", ErrUnavailable)

// postponed has the transactions that the node has accepted, and that are in neither the
// queue nor the DAG of this epoch.
type postponed struct {
	txs   []spec.Transaction
	bytes int
	// handed is how many have been sent to the current recipient.
	handed int
}

func sizeOf(tx *spec.Transaction) int { return 128 + len(tx.Data) }

func (p *postponed) reset(txs []spec.Transaction) {
	*p = postponed{txs: txs}
	for at := range txs {
		p.bytes += sizeOf(&txs[at])
	}
}

// putBack puts transactions from the core's queue at the front, since they were accepted before the rest.
func (p *postponed) putBack(txs []spec.Transaction) { p.reset(slices.Concat(txs, p.txs)) }

type handover struct {
	postponed postponed
	// removedAt is when this node left the committee, if it did so while it was running.
	removedAt time.Time
	// recipient is the member that postponed transactions go to, until recipientUntil.
	recipient      int
	recipientUntil time.Time
}

// waitingTxs returns each transaction whose client still waits, in the order of submitting. The core does
// not know them all: one that met a rival was never queued, and nobody may propose that rival again.
func (e *Engine) waitingTxs() (txs []spec.Transaction) {
	submissions := map[*submission]bool{}
	for _, first := range e.waiters {
		for w := first; w != nil; w = w.next {
			submissions[w.submission] = true
		}
	}
	oldestFirst := func(a, b *submission) int { return cmp.Compare(a.number, b.number) }
	for _, s := range slices.SortedFunc(maps.Keys(submissions), oldestFirst) {
		for at, slot := range s.slots {
			if slot.submission != nil && !s.onlyWaits {
				txs = append(txs, s.txs[at])
			}
		}
	}
	return txs
}

// recallLeftOut postpones again, after a start, what the last cut left out. A node that has
// made a block in this epoch has already proposed it.
func (e *Engine) recallLeftOut() {
	if e.epoch.Number > 0 && e.isMember() && e.core.Latest() == "" {
		e.postponed.reset(e.openEnded(e.Epochs()[e.epoch.Number-1]).LeftOut(nil))
	}
}

// proposePostponed gives the core as many postponed transactions as it has room for.
func (e *Engine) proposePostponed() {
	for p := &e.postponed; len(p.txs) > 0 && e.isMember(); p.txs = p.txs[1:] {
		// After any other error, either the index has a transaction or this one's dependency never will.
		if err := e.core.Propose(p.txs[0]); errors.Is(err, core.ErrBusy) || errors.Is(err, core.ErrClosed) {
			return
		}
		p.bytes -= sizeOf(&p.txs[0])
		p.txs[0] = spec.Transaction{}
	}
}

// beginHandovers starts the handover time of each unconvicted key that the change has
// removed. Only a node that was running during the change calls it.
func (e *Engine) beginHandovers(old *epochState) {
	departed := map[string]time.Time{}
	for key, until := range e.departed {
		if until.After(e.now) {
			departed[key] = until
		}
	}
	for v, key := range old.epoch.Keys() {
		if !e.epoch.Has(key) && old.peers[v].proof == nil {
			departed[string(key)] = e.now.Add(2 * handoverTime)
		}
	}
	e.departed = departed
	if _, isRemoved := departed[string(e.publicKey())]; isRemoved && old.self >= 0 {
		e.removedAt = e.now
	}
}

// mayHandOver may be called by a connection's goroutine.
func (e *Engine) mayHandOver(key ed25519.PublicKey) bool {
	return e.departed[string(key)].After(e.config.Now())
}

// takeForHandover stands in for the core's Propose at a node that is no member.
func (e *Engine) takeForHandover(tx spec.Transaction) error {
	p := &e.postponed
	switch {
	case tx.Index.IsReserved() || e.now.Sub(e.removedAt) > handoverTime:
		return errObserver
	case e.core.Status(tx.Index).Decided:
		return core.ErrIndexTaken
	case p.bytes+sizeOf(&tx) > signed.MaxLoad:
		return core.ErrBusy
	}
	p.txs, p.bytes = append(p.txs, tx), p.bytes+sizeOf(&tx)
	return nil
}

// handOver sends postponed transactions to one member after another, until their indexes are
// decided. To see them in a block is not enough, since a faulty member may show that block
// to this node alone. It returns when to run again.
func (e *Engine) handOver() (wake time.Time) {
	p := &e.postponed
	if e.isMember() || len(p.txs) == 0 || e.isKnownOver {
		return time.Time{}
	}
	if e.now.Sub(e.removedAt) > 2*handoverTime {
		p.reset(nil)
		return e.now
	}
	if !e.now.Before(e.recipientUntil) || !e.canReceiveHandover(e.recipient) {
		e.chooseRecipient()
	}
	if e.canReceiveHandover(e.recipient) {
		e.sendToRecipient()
	}
	canSendMore := p.handed < len(p.txs) && e.canReceiveHandover(e.recipient)
	if len(p.txs) == 0 || canSendMore {
		return e.now.Add(time.Millisecond)
	}
	return e.recipientUntil
}

func (e *Engine) canReceiveHandover(v int) bool {
	return v < len(e.peers) && e.peers[v].greeted && e.peers[v].proof == nil && !e.peers[v].link.hasMovedOn
}

// chooseRecipient drops the transactions whose indexes are decided, and offers the rest to the next member.
func (e *Engine) chooseRecipient() {
	isSettled := func(tx spec.Transaction) bool { return e.core.Status(tx.Index).Decided }
	e.postponed.reset(slices.DeleteFunc(e.postponed.txs, isSettled))
	e.recipientUntil = e.now.Add(handoverRetry)
	for range e.peers {
		e.recipient = (e.recipient + 1) % len(e.peers)
		if e.canReceiveHandover(e.recipient) {
			return
		}
	}
}

// sendToRecipient sends one frame, if the link has room.
func (e *Engine) sendToRecipient() {
	p, room := &e.postponed, peer.MaxHandoverBytes
	var data [][]byte
	for _, tx := range p.txs[p.handed:] {
		room -= sizeOf(&tx)
		if room < 0 {
			break
		}
		data = append(data, tx.Data)
	}
	if len(data) == 0 {
		return
	}
	select {
	case e.peers[e.recipient].link.handovers <- data:
		p.handed += len(data)
	default:
	}
}

// receiveHandover runs on the connection's goroutine. It reports no refusal, since the sender tries again.
func (e *Engine) receiveHandover(s *session, payload []byte) error {
	s.account.history.charge(e.config.Now(), requestWork+workOfFrame(payload))
	if !e.mayHandOver(s.key) {
		return nil
	}
	data, err := wire.Decode(payload, peer.HandoverLayout)
	if err != nil {
		return err
	}
	s.account.history.charge(e.config.Now(), 2*txWork*work(len(data)))
	txs, err := e.codec.Transactions(data)
	if err != nil {
		s.account.history.charge(e.config.Now(), signatureWork*work(len(data)))
		return err
	}
	return s.onEngine(context.Background(), func() {
		if e.isMember() && e.unavailable() == nil {
			for _, tx := range txs {
				e.core.Propose(tx)
			}
		}
	})
}
