package engine

import (
	"errors"
	"slices"
	"time"

	"casanova/impl/internal/peer"
	"casanova/spec"
)

// A block whose ancestors are missing opens a gap for the peer that sent it. If they do not arrive by
// themselves, the node asks that peer for backfill, one page at a time, until the gap has closed.

const (
	// A page of backfill ends at whichever limit comes first.
	pageBlocks = 256
	pageBytes  = 4 << 20
	// retryDelay is the pause after a page that brought nothing new. When several peers send the
	// same history, all but the fastest thus drop out.
	retryDelay = 250 * time.Millisecond
	// maxMissing bounds the missing parents of one block that are asked for, or timed.
	maxMissing = 16
)

// gap tracks the blocks from one peer that wait for ancestors, and the pages that are asked of that peer.
type gap struct {
	// oldest and newest are the first and the last block that waited. oldest is empty if there is no gap.
	oldest, newest spec.BlockID
	// missing has parents that oldest lacked.
	missing []spec.BlockID
	// requestAt is when the next page may be asked for.
	requestAt time.Time
	// fallbackPeers is how many other peers are left to ask while this one is disconnected. They
	// are tried by number, from the highest down.
	fallbackPeers int

	// The other fields describe the pages that this peer sends, whichever peer's gap they are
	// for. inFlight is set from a request until the end of its page.
	inFlight bool
	// room is how many more blocks the page in flight may have.
	room int
	// paged are the blocks of the last page, which the next request acknowledges.
	paged []spec.BlockID
	// madeProgress is set if the last page added a block to the DAG.
	madeProgress bool
}

// open notes a block that waits. If there was no gap, the first request is to go out at requestAt.
func (g *gap) open(id spec.BlockID, missing []spec.BlockID, requestAt time.Time) {
	if g.oldest == "" {
		g.oldest, g.missing, g.requestAt = id, missing[:min(len(missing), maxMissing)], requestAt
	}
	g.newest = id
}

// takeFromPage counts a block of backfill against the page in flight, and reports whether there was room.
func (g *gap) takeFromPage() bool {
	g.room--
	return g.inFlight && g.room >= 0
}

func (g *gap) notePaged(id spec.BlockID, isNew bool) {
	if len(g.paged) < pageBlocks {
		g.paged = append(g.paged, id)
	}
	g.madeProgress = g.madeProgress || isNew
}

// fetchDelay gives a missing parent time to arrive from its own creator.
func (e *Engine) fetchDelay() time.Duration { return min(2*e.config.Interval, retryDelay) }

// backfill gives the core a block of a page, and reports whether the DAG has grown by it.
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

var errEvicted = errors.New("blocks that it had sent were dropped, " +
	"and it will send them again only on a new connection")

// forgetDeliveries is called when the core evicts a held block. A peer that has been told not
// to send the block again is disconnected, since only a new connection makes it forget that.
func (e *Engine) forgetDeliveries(id spec.BlockID) {
	for _, d := range e.deliveries[id] {
		if d.acknowledgedOn != nil && d.acknowledgedOn == e.peers[d.from].link {
			d.acknowledgedOn.drop(errEvicted)
		}
	}
	delete(e.deliveries, id)
}

// endPage takes the frame that ends a page. The next request goes out at once if the page made progress.
func (e *Engine) endPage(from int) {
	p := &e.peers[from]
	if !p.gap.inFlight {
		return
	}
	e.chargeWaste(from, -signatureWork)
	p.gap.inFlight, p.gap.requestAt = false, e.now.Add(retryDelay)
	if p.gap.madeProgress {
		p.gap.requestAt = e.now
	}
	// Offer the lost own blocks to the core again. It may have evicted them, and a peer that
	// only holds them will not put them in a page.
	for _, b := range p.lostOwnBlocks {
		out, _ := e.core.Receive(from, b)
		e.absorb(out)
	}
}

// updateGap drops from a peer's gap what has arrived or no longer matters.
func (e *Engine) updateGap(p *peerState) {
	g := &p.gap
	if g.oldest != "" && e.has(g.oldest) {
		g.oldest, g.missing = "", nil
		if !e.has(g.newest) {
			g.open(g.newest, nil, e.now.Add(e.fetchDelay()))
		}
	}
	if g.oldest != "" && p.proof == nil && g.oldest != g.newest && e.has(g.newest) {
		// The peer has moved on, so the older block is an abandoned fork.
		g.oldest, g.missing = "", nil
	}
}

// wanted lists the blocks to ask for on a peer's account: those of its gap, and the lost own ones.
func (p *peerState) wanted() (ids []spec.BlockID) {
	// A shunned validator's blocks come with those of whoever builds on them.
	if g := &p.gap; g.oldest != "" && p.proof == nil {
		ids = append(slices.Clone(g.missing), g.oldest, g.newest)
	}
	for _, b := range p.lostOwnBlocks {
		parents := b.AllParents()
		ids = append(append(ids, b.ID), parents[:min(len(parents), maxMissing)]...)
	}
	return ids
}

// requestMissing sends the requests that are due, and returns when the next is.
func (e *Engine) requestMissing() (wake time.Time) {
	for v := range e.peers {
		p := &e.peers[v]
		e.updateGap(p)
		g, want := &p.gap, p.wanted()
		hasSource := p.greeted || g.fallbackPeers > 0
		if len(want) == 0 || g.inFlight || !hasSource {
			continue
		}
		if !g.requestAt.After(e.now) {
			g.requestAt = e.now.Add(retryDelay)
			if e.requestPage(v, want) {
				continue
			}
			for !p.greeted && g.fallbackPeers > 0 {
				g.fallbackPeers--
				if e.requestPage(g.fallbackPeers, want) {
					break
				}
			}
		}
		wake = earliest(wake, g.requestAt)
	}
	return wake
}

// requestPage asks a peer for a page, unless it is not connected or is already sending one.
func (e *Engine) requestPage(of int, want []spec.BlockID) (sent bool) {
	p := &e.peers[of]
	if !p.greeted || p.gap.inFlight {
		return false
	}
	have := append(p.gap.paged, e.core.Tips()...)
	select {
	case p.link.requests <- peer.SyncRequest{Want: want, Have: have[:min(len(have), peer.MaxSyncIDs)]}:
		p.gap.inFlight, p.gap.room, p.gap.paged, p.gap.madeProgress = true, pageBlocks, nil, false
	default: // The peer ended a page before it had read the request.
	}
	return p.gap.inFlight
}
