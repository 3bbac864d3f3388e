package engine

import (
	"context"
	"crypto/ed25519"

	"casanova/impl/internal/epoch"
)

// Committee is the current committee, as this node sees it.
type Committee struct {
	*epoch.Epoch
	// InReach has the keys of the nodes that could take part in the next epoch at once: this one, the
	// validators that it follows, and the observers that follow it and have caught up. Convicted
	// ones are left out, and so are those whose release cannot follow a change.
	InReach []ed25519.PublicKey
	// Outdated names the validators that run such a release.
	Outdated []string
	// Convicted is by validator number.
	Convicted []bool
}

// Committee returns a snapshot.
func (e *Engine) Committee(ctx context.Context) (Committee, error) { return query(ctx, e, e.committee) }

func (e *Engine) committee() Committee {
	c := Committee{Epoch: e.epoch}
	for v, p := range e.peers {
		c.Convicted = append(c.Convicted, p.proof != nil)
		switch {
		case p.proof != nil:
		case v == e.self || p.greeted && p.link.version2:
			c.InReach = append(c.InReach, e.epoch.Validators[v].PublicKey())
		case p.greeted:
			c.Outdated = append(c.Outdated, e.name(v))
		}
	}
	if !e.isMember() {
		c.InReach = append(c.InReach, e.publicKey())
	}
	for _, s := range e.observers {
		if !s.lagsUntil.After(e.now) {
			c.InReach = append(c.InReach, s.key)
		}
	}
	return c
}
