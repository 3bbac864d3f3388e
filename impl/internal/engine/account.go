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

// A peer is charged for each frame that it sends, and refunded for each block that enters the DAG. So a correct
// peer's balance stays level at any load, while useless frames are read no faster than its meter refills.

const (
	wastePerSecond, wasteBurst     work = 15_000, 500_000
	historyPerSecond, historyBurst work = 25_000, 500_000
	relayPerSecond, relayBurst     work = 50_000, 500_000
	// After a block that ends a layer, a validator may make one more block, or a few that carry
	// transactions. Any other block is surplus, and costs surplusWork. A correct validator makes
	// at most one surplus block in each interval, and slows down until its blocks are answered.
	surplusWork                    work = 200
	surplusPerSecond, surplusBurst work = 64 * surplusWork, 256 * surplusWork
	// prematureBallotWork is for storing a ballot that no correct validator would cast.
	prematureBallotWork work = 20
)

// account has one peer's meters. The goroutines of its connections share it with the engine.
// It outlasts the connections, so reconnecting gains the peer nothing.
type account struct {
	// name is for the log.
	name string
	// While waste or surplus is overdrawn, the connection that follows the peer is not read.
	// history does the same for the connection that serves it.
	waste, surplus, history *meter
	// relay bounds the blocks that are relayed to the peer. Past that, the peer must fetch them,
	// but is not throttled.
	relay *meter
	// signing and signings bound the rate and the number of statements that this node checks for the peer.
	signing  *meter
	signings *semaphore.Weighted
	// endorsing bounds the statements that this node asks the peer to check, so that clients
	// cannot get this node throttled.
	endorsing *meter
	throttled throttleLog
	// readAhead bounds the bytes of the peer's frames that wait in Engine.fromPeers.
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

// accountOf may be called by any goroutine. The accounts of outsiders are bounded, since
// only a key that the node dials or permits gets a connection.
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

// delivery records that a peer has sent a block which is not in the DAG yet.
type delivery struct {
	from int
	// refund is what the peer gets back if the block enters the DAG.
	refund work
	// isHistory is set for a block of a page that was asked for.
	isHistory bool
	// acknowledgedOn is the connection on which the peer has been told not to send it again.
	acknowledgedOn *link
}

// newDelivery promises a refund only for a block that the peer had reason to send. A block
// of backfill uses up a place in the page that was asked for.
func (e *Engine) newDelivery(from int, b *spec.Block, cost work, isBackfill bool) delivery {
	p, d := &e.peers[from], delivery{from: from}
	d.isHistory = isBackfill && p.gap.takeFromPage()
	_, isRelayed := p.relays.askedUntil[b.Creator]
	isOwnOrShunned := b.Creator == e.self || e.peers[b.Creator].proof != nil
	if d.isHistory || b.Creator == from || isRelayed || isOwnOrShunned {
		d.refund = cost
	}
	return d
}

// noteDelivery remembers who has sent a block. Call it before the core is given the block.
func (e *Engine) noteDelivery(id spec.BlockID, d delivery) {
	switch {
	case e.has(id):
		// Another peer's copy overtook this one.
		if _, isFirstCopy := e.recent.noteRepeat(id, d.from); isFirstCopy {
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

// settleAccounts refunds the peers that sent a newly added block, and returns them. It
// charges the block's creator if the block is surplus, or has premature ballots.
func (e *Engine) settleAccounts(b *spec.Block) (senders peerSet) {
	creator := &e.peers[b.Creator]
	isLive := false
	for _, d := range e.deliveries[b.ID] {
		senders.add(d.from)
		e.accounts[d.from].waste.charge(e.now, -d.refund)
		// History that another peer sends says nothing of the creator's pace today.
		isLive = isLive || !d.isHistory || d.from == b.Creator
	}
	isSurplus := creator.countBlock(b, e.core.EndsLayer(b.ID, creator.layerStart))
	if isSurplus && isLive {
		e.accounts[b.Creator].surplus.charge(e.now, surplusWork)
	}
	delete(e.deliveries, b.ID)
	if premature := e.core.EarlyBallots(b.Creator); premature > creator.prematureBallots {
		e.accounts[b.Creator].waste.charge(e.now, prematureBallotWork*work(premature-creator.prematureBallots))
		creator.prematureBallots = premature
	}
	return senders
}

// countBlock renews or uses up the validator's spare blocks, and reports whether b is surplus.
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

// creditCatchingUp gives every peer some credit for a block that this node has fetched. While the
// node catches up, correct peers send new blocks that it cannot use yet, and their pages have old
// blocks of their own that count as surplus. The credit keeps them from being throttled for either.
func (e *Engine) creditCatchingUp(from int, b *spec.Block, cost work) {
	if b.Creator == from {
		return
	}
	for _, a := range e.accounts {
		a.waste.charge(e.now, -cost/2)
	}
	e.accounts[from].surplus.charge(e.now, -surplusWork/2)
}
