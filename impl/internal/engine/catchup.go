package engine

import (
	"errors"
	"slices"
	"time"

	"casanova/impl/internal/peer"
	"casanova/spec"
)

const (
	// A page of backfill ends at whichever limit comes first.
	pageBlocks = 256
	pageBytes  = 4 << 20
	// retryDelay follows a page that brought nothing new. Of several peers that
	// send the same history, all but the fastest thus drop out.
	retryDelay = 250 * time.Millisecond
	maxMissing = 16
)

// gap is the blocks from a peer that wait for ancestors.
type gap struct {
	// oldest is what the next request is timed by, and newest what it aims at.
	oldest, newest spec.BlockID
	missing        []spec.BlockID
	due            time.Time
	// standIns counts down the other peers to try while this one is gone.
	standIns int

	// The rest is about pages that this peer sends, for any gap.
	inFlight bool
	// room is how many more blocks the page in flight may have.
	room int
	// paged are the blocks of the last page, which the next request acknowledges.
	paged    []spec.BlockID
	fruitful bool
}

func (g *gap) open(id spec.BlockID, missing []spec.BlockID, due time.Time) {
	if g.oldest == "" {
		g.oldest, g.missing, g.due = id, missing[:min(len(missing), maxMissing)], due
	}
	g.newest = id
}

// takeFromPage reports whether a block of backfill was asked for.
func (g *gap) takeFromPage() bool {
	g.room--
	return g.inFlight && g.room >= 0
}

func (g *gap) notePaged(id spec.BlockID, isNew bool) {
	if len(g.paged) < pageBlocks {
		g.paged = append(g.paged, id)
	}
	g.fruitful = g.fruitful || isNew
}

// fetchDelay gives a missing parent time to arrive from its own creator.
func (e *Engine) fetchDelay() time.Duration { return min(2*e.config.Interval, retryDelay) }

// backfill reports whether it has added the block.
func (e *Engine) backfill(from int, b *spec.Block) (isNew bool) {
	out, err := e.admit(from, b, e.core.Backfill)
	e.absorb(out)
	e.refuseIfInvalid(from, b, err)
	e.counters.BackfilledBlocks += uint64(len(out.Added))
	// History is no reason to hurry a block.
	e.resting = false
	p := &e.peers[from]
	if e.has(b.ID) {
		p.gap.notePaged(b.ID, len(out.Added) > 0)
		return len(out.Added) > 0
	}
	if d := e.deliveryOf(b.ID, from); d != nil {
		// It waits for a sponsor, which a later page may bring.
		d.acknowledgedOn = p.link
		p.gap.notePaged(b.ID, false)
	}
	return false
}

var errEvicted = errors.New("blocks that it had sent were dropped, and it will send them again only on a new connection")

// forgetDeliveries follows the eviction of a held block.
func (e *Engine) forgetDeliveries(id spec.BlockID) {
	for _, d := range e.deliveries[id] {
		if d.acknowledgedOn != nil && d.acknowledgedOn == e.peers[d.from].link {
			d.acknowledgedOn.drop(errEvicted)
		}
	}
	delete(e.deliveries, id)
}

func (e *Engine) endPage(from int) {
	p := &e.peers[from]
	if !p.gap.inFlight {
		return
	}
	e.chargeWaste(from, -signatureWork)
	p.gap.inFlight, p.gap.due = false, e.now.Add(retryDelay)
	if p.gap.fruitful {
		p.gap.due = e.now
	}
	// They may have been evicted, and a peer that only holds them will not page them.
	for _, b := range p.forgotten {
		out, _ := e.core.Receive(from, b)
		e.absorb(out)
	}
}

// wanted is what a peer's gap still lacks.
func (e *Engine) wanted(v int) []spec.BlockID {
	p := &e.peers[v]
	g := &p.gap
	if g.oldest != "" && e.has(g.oldest) {
		g.oldest, g.missing = "", nil
		if !e.has(g.newest) {
			g.open(g.newest, nil, e.now.Add(e.fetchDelay()))
		}
	}
	var ids []spec.BlockID
	// A shunned validator's blocks come with whoever builds on them.
	if g.oldest != "" && p.proof == nil {
		if g.oldest != g.newest && e.has(g.newest) {
			// The peer has moved on, so the older block is an abandoned fork.
			g.oldest, g.missing = "", nil
		} else {
			ids = append(slices.Clone(g.missing), g.oldest, g.newest)
		}
	}
	for _, b := range p.forgotten {
		parents := b.AllParents()
		ids = append(append(ids, b.ID), parents[:min(len(parents), maxMissing)]...)
	}
	return ids
}

// requestMissing sends the requests that are due, and returns when the next is.
func (e *Engine) requestMissing() (wake time.Time) {
	for v := range e.peers {
		g, want := &e.peers[v].gap, e.wanted(v)
		if len(want) == 0 || g.inFlight || !e.peers[v].greeted && g.standIns == 0 {
			continue
		}
		if !g.due.After(e.now) {
			g.due = e.now.Add(retryDelay)
			if e.request(v, want) {
				continue
			}
			for sent := e.peers[v].greeted; !sent && g.standIns > 0; {
				g.standIns--
				sent = e.request(g.standIns, want)
			}
		}
		wake = earliest(wake, g.due)
	}
	return wake
}

func (e *Engine) request(of int, want []spec.BlockID) (sent bool) {
	p := &e.peers[of]
	if !p.greeted || p.gap.inFlight {
		return false
	}
	have := append(p.gap.paged, e.core.Tips()...)
	select {
	case p.link.requests <- peer.SyncRequest{Want: want, Have: have[:min(len(have), peer.MaxSyncIDs)]}:
		p.gap.inFlight, p.gap.room, p.gap.paged, p.gap.fruitful = true, pageBlocks, nil, false
	default: // The peer ended a page before it had read the request.
	}
	return p.gap.inFlight
}
