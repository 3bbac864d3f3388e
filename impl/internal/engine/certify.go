package engine

import (
	"context"
	"crypto/ed25519"
	"encoding/hex"
	"time"

	"casanova/impl/core"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/peer"
	"casanova/spec"
)

// A certificate is collected only when a client asks for one, and costs nothing until then.
// This file has the collector's part, and countersign.go that of the peers which it asks.

const (
	// maxCollections bounds the collections in progress, and the statements that a validator
	// checks at once for one follower.
	maxCollections = 64
	// A collection starts again after firstCollectTimeout, and then after twice as long each time.
	// A peer that has refused may agree by then, and the connections may be those of another epoch.
	firstCollectTimeout = 500 * time.Millisecond
	// refusalPause replaces the time-out once validators weighing more than f have refused.
	refusalPause = 20 * time.Millisecond
)

// Certificate is a statement that validators weighing more than f have signed.
type Certificate struct {
	Epoch *epoch.Epoch
	epoch.Statement
	// Data is the winner's.
	Data       []byte
	Signatures []epoch.Signature
}

// collection is one round of asking the peers.
type collection struct {
	number uint64
	epoch  *epoch.Epoch
	self   int
	// awaited has the peers that have been asked and have not replied. replies has room for all.
	awaited peerSet
	replies chan countersignature
}

// countersignature is unchecked, and empty for a refusal.
type countersignature struct {
	from      int
	signature []byte
}

// Certify reads an index linearizably, waits for its winner's outcome, and has the result signed.
func (e *Engine) Certify(ctx context.Context, i spec.Index, nonce epoch.Nonce) (*Certificate, error) {
	for timeout := firstCollectTimeout; ; timeout = min(2*timeout, signingTime) {
		result, err := e.Read(ctx, i)
		if err == nil && result.Winner.ID != "" && result.Outcome == spec.Pending {
			result, err = e.Await(ctx, i)
		}
		if err != nil {
			return nil, err
		}
		accepted := result.Outcome == spec.Accepted
		statement := epoch.Statement{Index: i, Winner: result.Winner.ID, Accepted: accepted, Nonce: nonce}
		certificate, err := e.collect(ctx, statement, timeout)
		if err != nil {
			return nil, err
		}
		if certificate != nil {
			certificate.Data = result.Winner.Data
			return certificate, nil
		}
	}
}

// collect asks the peers once to sign a statement. It returns no certificate and no error if too few do.
func (e *Engine) collect(ctx context.Context, statement epoch.Statement, timeout time.Duration) (*Certificate, error) {
	c, refusal := new(collection), new(error)
	if err := e.peek(ctx, func() { *refusal = e.beginCollection(c, statement) }); err != nil {
		return nil, err
	} else if *refusal != nil {
		return nil, *refusal
	}
	defer e.post(context.Background(), e.fromClients, func() { delete(e.collections, c.number) })
	certificate, text := &Certificate{Epoch: c.epoch, Statement: statement}, c.epoch.StatementText(statement)
	var signed, refused int64
	add := func(v int, signature []byte) {
		m := c.epoch.Validators[v]
		entry := epoch.Signature{Validator: m.Name, Signature: hex.EncodeToString(signature)}
		certificate.Signatures = append(certificate.Signatures, entry)
		signed += m.Weight
	}
	if c.self >= 0 {
		add(c.self, ed25519.Sign(e.config.Key, text))
	}
	for giveUp := time.After(timeout); signed <= c.epoch.F; {
		select {
		case reply := <-c.replies:
			if c.epoch.HasSigned(reply.from, text, reply.signature) {
				add(reply.from, reply.signature)
				continue
			}
			refused += c.epoch.Validators[reply.from].Weight
			if refused > c.epoch.F {
				// A correct peer is busy, or has found that the index has a winner by now.
				giveUp = time.After(refusalPause)
			}
		case <-giveUp:
			return nil, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return certificate, nil
}

// beginCollection fills in c, and sends the statement to each peer that can sign it.
func (e *Engine) beginCollection(c *collection, statement epoch.Statement) error {
	if len(e.collections) >= maxCollections {
		return core.ErrBusy
	}
	e.lastCollection++
	*c = collection{
		number: e.lastCollection, epoch: e.epoch, self: e.self, replies: make(chan countersignature, len(e.peers)),
	}
	isEnoughAlone, now := e.self >= 0 && e.epoch.Validators[e.self].Weight > e.epoch.F, e.config.Now()
	for v, p := range e.peers {
		canSign := p.greeted && p.link.version2 && !p.link.hasMovedOn && p.proof == nil
		if isEnoughAlone || !canSign || e.accounts[v].endorsing.overdrawnFor(now) > 0 {
			continue
		}
		e.accounts[v].endorsing.charge(now, countersignWork)
		select {
		case p.link.statements <- peer.Endorsement{Number: c.number, Statement: statement}:
			c.awaited.add(v)
			p.link.owedSignatures++
		default:
		}
	}
	var inReach int64
	for v, m := range e.epoch.Validators {
		if v == e.self || c.awaited.has(v) {
			inReach += m.Weight
		}
	}
	if err := e.unavailable(); err != nil && !e.isPausing() && inReach <= e.epoch.F {
		return err
	}
	e.collections[c.number] = c
	return nil
}

// receiveCountersignature passes a peer's reply to its collection. The client's goroutine verifies it.
func (e *Engine) receiveCountersignature(from int, reply peer.Countersignature) {
	if l := e.peers[from].link; l != nil && l.owedSignatures > 0 {
		l.owedSignatures--
		e.chargeWaste(from, -signatureWork)
	}
	if c := e.collections[reply.Number]; c != nil && c.epoch == e.epoch && c.awaited.has(from) {
		c.awaited.remove(from)
		c.replies <- countersignature{from, reply.Signature}
	}
}
