package engine

import (
	"errors"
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
	// Each costs the engine a turn, at worst. One that was asked for is refunded.
	e.chargeWaste(from, signatureWork)
	switch frame.Kind {
	case peer.Answer:
		reply, err := wire.Decode(frame.Payload, peer.ReplyLayout)
		return func() { e.answer(from, reply) }, err
	case peer.PageEnd:
		return func() { e.endPage(from) }, nil
	}
	var interval time.Duration
	var err error
	if len(frame.Payload) > 0 {
		interval, err = wire.Decode(frame.Payload, peer.IntervalLayout)
	}
	return func() { e.greet(from, interval) }, err
}

func (e *Engine) chargeWaste(from int, cost work) {
	e.accounts[from].waste.charge(e.config.Now(), cost)
}

func (e *Engine) decodeBlock(from int, frame peer.Frame) (func(), error) {
	cost := workOfFrame(frame.Payload)
	envelope, err := e.config.Codec.Envelope(frame.Payload)
	if err != nil {
		return nil, err
	}
	if wasAdded, isFirstCopy := e.recent.repeat(envelope.ID, from); wasAdded {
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
		if b, err = e.config.Codec.Open(envelope); err != nil {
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
	return signatureWork + txWork*work(len(b.Txs)) + work(len(b.Parents)+len(b.Ballots)+len(b.Messages))
}

func (e *Engine) decodeProof(from int, payload []byte) (func(), error) {
	cost := workOfFrame(payload)
	e.chargeWaste(from, cost)
	pair, err := wire.Decode(payload, peer.PairLayout)
	if err != nil {
		return nil, err
	}
	// Each peer passes each proof on, and one is enough.
	if culprit := signed.CreatorOf(pair[0]); culprit >= 0 && culprit < len(e.accounts) && e.accounts[culprit].convicted.Load() {
		return nil, nil
	}
	first, firstErr := e.config.Codec.Decode(pair[0])
	second, secondErr := e.config.Codec.Decode(pair[1])
	if err := errors.Join(firstErr, secondErr); err != nil {
		e.chargeWaste(from, signatureWork+16*cost)
		return nil, err
	}
	return func() {
		out, err := e.core.ReceiveProof(spec.Proof{First: first, Second: second})
		e.absorb(out)
		if err != nil {
			e.chargeWaste(from, workOfChecking(first)+workOfChecking(second))
			e.dropIfInvalid(from, "proof", err)
		}
	}, nil
}
