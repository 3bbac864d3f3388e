package engine

import (
	"fmt"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"casanova/impl/core"
	"casanova/impl/internal/peer"
	"casanova/spec"
)

// A peer pays for each frame that it sends, and is refunded for a block that
// enters the DAG. So a correct peer's balance stays level at any load, and what
// is of no use comes no faster than the meter refills.

const (
	wastePerSecond, wasteBurst     work = 15_000, 500_000
	historyPerSecond, historyBurst work = 25_000, 500_000
	relayPerSecond, relayBurst     work = 50_000, 500_000
	// A validator may follow a block that ends a layer with one more, or with a few
	// that carry transactions. Any other block is surplus. A correct validator makes
	// one an interval at most, and slows down until it is answered.
	surplusWork                    work = 200
	surplusPerSecond, surplusBurst work = 64 * surplusWork, 256 * surplusWork
	// prematureBallotWork is for storing a ballot that no correct validator would cast.
	prematureBallotWork work = 20
)

// account is what the goroutines of a peer's connections share with the engine.
// It outlasts the connections, so reconnecting gains nothing.
type account struct {
	// name is for the log.
	name string
	// waste and surplus govern the connection that follows the peer, and history the other.
	waste, surplus, history *meter
	// relay bounds what is relayed to it. Past that it fetches, and is not throttled.
	relay *meter
	// signing and signings bound the statements that it has this validator check.
	signing  *meter
	signings *semaphore.Weighted
	// endorsing bounds those that it is asked to check, so that clients cannot get this node throttled.
	endorsing *meter
	throttled throttleLog
	// readAhead is the peer's room in fromPeers.
	readAhead *semaphore.Weighted
	convicted atomic.Bool
	// sweep belongs to the goroutine that serves the peer.
	sweep sweep
}

func newAccount(name string) *account {
	return &account{
		name:  name,
		waste: newMeter(wastePerSecond, wasteBurst), history: newMeter(historyPerSecond, historyBurst),
		surplus: newMeter(surplusPerSecond, surplusBurst), relay: newMeter(relayPerSecond, relayBurst),
		signing: newMeter(signingPerSecond, signingBurst), signings: semaphore.NewWeighted(maxCollections),
		endorsing: newMeter(signingPerSecond, signingBurst),
		readAhead: semaphore.NewWeighted(aheadBytes),
	}
}

// accountOf may be called by any goroutine. Only keys that the node dials or permits get so far.
func (e *Engine) accountOf(conn *peer.Conn) *account {
	if conn.Peer >= 0 {
		return e.accounts[conn.Peer]
	}
	a, _ := e.outsiders.LoadOrStore(string(conn.Key), newAccount(fmt.Sprintf("%x", conn.Key)))
	return a.(*account)
}

func (a *account) meter(reason core.Throttle) *meter {
	switch reason {
	case throttledByHistory:
		return a.history
	case throttledByPace:
		return a.surplus
	}
	return a.waste
}

// delivery is a peer's sending of a block that is not in the DAG yet.
type delivery struct {
	from   int
	refund work
	// isHistory is set for a block of a page that was asked for.
	isHistory bool
	// acknowledgedOn is the connection on which the peer has been told not to send it again.
	acknowledgedOn *link
}

// newDelivery promises a refund only for a block that the peer had reason to send.
func (e *Engine) newDelivery(from int, b *spec.Block, cost work, isBackfill bool) delivery {
	p, d := &e.peers[from], delivery{from: from}
	d.isHistory = isBackfill && p.gap.takeFromPage()
	_, isRelayed := p.relays.askedUntil[b.Creator]
	isShown := b.Creator == e.self || e.peers[b.Creator].proof != nil
	if d.isHistory || b.Creator == from || isRelayed || isShown {
		d.refund = cost
	}
	return d
}

// noteDelivery comes before the core is given the block.
func (e *Engine) noteDelivery(id spec.BlockID, d delivery) {
	switch {
	case e.has(id):
		// Another peer's copy overtook this one.
		if _, isFirstCopy := e.recent.repeat(id, d.from); isFirstCopy {
			e.accounts[d.from].waste.charge(e.now, -d.refund)
		}
	case e.deliveryOf(id, d.from) == nil:
		e.deliveries[id] = append(e.deliveries[id], d)
	}
}

func (e *Engine) deliveryOf(id spec.BlockID, from int) *delivery {
	deliveries := e.deliveries[id]
	if at := slices.IndexFunc(deliveries, func(d delivery) bool { return d.from == from }); at >= 0 {
		return &deliveries[at]
	}
	return nil
}

// settleAccounts refunds the peers that sent an added block, and returns them.
func (e *Engine) settleAccounts(b *spec.Block) (senders peerSet) {
	creator := &e.peers[b.Creator]
	isLive := false
	for _, d := range e.deliveries[b.ID] {
		senders.add(d.from)
		e.accounts[d.from].waste.charge(e.now, -d.refund)
		// History that another peer sends says nothing of the creator's pace today.
		isLive = isLive || !d.isHistory || d.from == b.Creator
	}
	if isSurplus := creator.countBlock(b, e.core.EndsLayer(b.ID, creator.layerStart)); isSurplus && isLive {
		e.accounts[b.Creator].surplus.charge(e.now, surplusWork)
	}
	delete(e.deliveries, b.ID)
	if early := e.core.EarlyBallots(b.Creator); early > creator.earlyBallots {
		e.accounts[b.Creator].waste.charge(e.now, prematureBallotWork*work(early-creator.earlyBallots))
		creator.earlyBallots = early
	}
	return senders
}

func (p *peerState) countBlock(b *spec.Block, endsLayer bool) (isSurplus bool) {
	isSurplus = !endsLayer && p.spareBlocks == 0
	switch {
	case endsLayer:
		p.layerStart, p.spareBlocks = b.ID, freeBlocks+1
	case len(b.Txs) > 0:
		p.spareBlocks = max(p.spareBlocks-1, 0)
	default:
		p.spareBlocks = 0
	}
	return isSurplus
}

// creditCatchingUp follows a fetched block. It pays for the new blocks that correct
// peers meanwhile send in vain, and for their own old ones in their pages.
func (e *Engine) creditCatchingUp(from int, b *spec.Block, cost work) {
	if b.Creator == from {
		return
	}
	for _, a := range e.accounts {
		a.waste.charge(e.now, -cost/2)
	}
	e.accounts[from].surplus.charge(e.now, -surplusWork/2)
}
