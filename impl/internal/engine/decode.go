package engine

import (
	"crypto/ed25519"
	"fmt"
	"time"

	"casanova/impl/internal/peer"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// decode checks a frame from a followed peer, and charges the peer for it. It
// returns an input for the engine, or nil if there is nothing to do. It runs on
// the connection's goroutine.
func (e *Engine) decode(from int, frame peer.Frame) (func(), error) {
	switch frame.Kind {
	case peer.Block, peer.Backfill:
		return e.decodeBlock(from, frame)
	case peer.Proof:
		return e.decodeProof(from, frame.Payload)
	}
	// Any other frame costs the engine a turn, at worst. The charge is refunded if the frame was asked for.
	e.chargeWaste(from, signatureWork)
	switch frame.Kind {
	case peer.Answer:
		reply, err := wire.Decode(frame.Payload, peer.ReplyLayout)
		return func() { e.receiveAnswer(from, reply) }, err
	case peer.Countersigned:
		reply, err := wire.Decode(frame.Payload, peer.CountersignatureLayout)
		return func() { e.receiveCountersignature(from, reply) }, err
	case peer.PageEnd:
		return func() { e.endPage(from) }, nil
	}
	// The only kind left is peer.Greeted.
	var interval time.Duration
	var err error
	if len(frame.Payload) > 0 {
		interval, err = wire.Decode(frame.Payload, peer.IntervalLayout)
	}
	return func() { e.receiveGreeting(from, interval) }, err
}

func (e *Engine) chargeWaste(from int, cost work) {
	e.accounts[from].waste.charge(e.config.Now(), cost)
}

// decodeBlock is decode for a block, whether it is new or backfill. It verifies none that it has seen lately.
func (e *Engine) decodeBlock(from int, frame peer.Frame) (func(), error) {
	cost := workOfFrame(frame.Payload)
	envelope, err := e.codec.Envelope(frame.Payload)
	if err != nil {
		return nil, err
	}
	if wasAdded, isFirstCopy := e.recent.noteRepeat(envelope.ID, from); wasAdded {
		e.repeatedBlocks.Add(1)
		if !isFirstCopy {
			e.chargeWaste(from, cost)
		}
		if frame.Kind == peer.Block {
			return nil, nil
		}
		return func() { e.peers[from].gap.notePaged(envelope.ID, false) }, nil
	}
	b := e.recent.findChecked(envelope.ID)
	if b == nil {
		if b, err = e.codec.Open(envelope); err != nil {
			// Any number of its transactions may have been checked.
			e.chargeWaste(from, signatureWork+16*cost)
			return nil, fmt.Errorf("it sent an invalid block: %w", err)
		}
		if len(frame.Payload) <= smallBlockBytes {
			e.recent.keepChecked(b)
		}
	}
	cost += workOfChecking(b)
	e.chargeWaste(from, cost)
	return func() {
		d := e.newDelivery(from, b, cost, frame.Kind == peer.Backfill)
		e.noteDelivery(b.ID, d)
		if frame.Kind == peer.Backfill {
			isNew := e.backfill(from, b)
			if isNew && d.isHistory {
				e.creditCatchingUp(from, b, cost)
			}
		} else {
			e.receive(from, b)
		}
	}, nil
}

func workOfChecking(b *spec.Block) work {
	otherItems := len(b.Parents) + len(b.Ballots) + len(b.Messages)
	return signatureWork + workOfChange(b) + txWork*work(len(b.Txs)) + work(otherItems)
}

// workOfChange is for the signatures of a change, each of which takes at least 64 of its bytes.
func workOfChange(b *spec.Block) (cost work) {
	for _, tx := range signed.ReservedOf(b) {
		cost += signatureWork * work(len(tx.Data)/ed25519.SignatureSize)
	}
	return cost
}
