package engine

import (
	"context"
	"crypto/ed25519"
	"time"

	"casanova/impl/internal/epoch"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

const (
	// signingTime is how long a validator waits for a statement to come true at its own end.
	signingTime = 5 * time.Second
	// A follower past this budget is refused, and not throttled: its connection also carries its reads.
	signingPerSecond, signingBurst work = 100_000, 100_000
	countersignWork                work = 100
	// refutingWork is for a false statement, which may make the validator load the true winner.
	refutingWork work = 400
)

// countersign takes a follower's request for a signature, on the connection's goroutine. It either
// returns a refusal, or checks the statement in the background and replies through the feed.
func (e *Engine) countersign(s *session, payload []byte) ([]peer.Frame, error) {
	a, now := s.account, e.config.Now()
	a.history.charge(now, askWork)
	request, err := wire.Decode(payload, peer.EndorsementLayout)
	if err == nil {
		err = signed.CheckIndex(request.Statement.Index)
	}
	if err != nil {
		return nil, err
	}
	reply := func(signature []byte) peer.Frame {
		answer := peer.Countersignature{Number: request.Number, Signature: signature}
		return peer.Frame{Kind: peer.Countersigned, Payload: wire.Append(nil, peer.CountersignatureLayout, &answer)}
	}
	// A refusal is written at once, so a follower that does not read is not read either.
	isUnread := s.feed.unsentFrames() >= maxCollections
	if s.epoch != e.epoch || a.signing.overdrawnFor(now) > 0 || isUnread || !a.signings.TryAcquire(1) {
		return []peer.Frame{reply(nil)}, nil
	}
	a.signing.charge(now, countersignWork)
	go func() {
		defer a.signings.Release(1)
		var signature []byte
		if e.confirms(request.Statement) {
			signature = ed25519.Sign(e.config.Key, s.epoch.StatementText(request.Statement))
		} else {
			a.signing.charge(e.config.Now(), refutingWork)
		}
		s.feed.send(reply(signature))
	}()
	return nil, nil
}

// confirms checks a statement against this node's own DAG. A statement that the index has no
// winner takes a linearizable read, which begins after the client chose its nonce.
func (e *Engine) confirms(s epoch.Statement) bool {
	if e.Verified() != nil || e.config.Genesis.Protocol == spec.Attest {
		return false
	}
	ctx, cancel := context.WithTimeout(context.Background(), signingTime)
	defer cancel()
	if s.Winner == "" {
		result, err := e.Read(ctx, s.Index)
		return err == nil && result.Winner.ID == ""
	}
	result, err := e.awaitOutcome(ctx, spec.Transaction{ID: s.Winner, Index: s.Index})
	return err == nil && result.Winner.ID == s.Winner && (result.Outcome == spec.Accepted) == s.Accepted
}
