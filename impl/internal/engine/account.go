package engine

import (
	"slices"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"casanova/impl/core"
	"casanova/spec"
)

// A peer pays for each frame that it sends, and is refunded for a block that
// enters the DAG. So a correct peer's balance stays level at any load, and what
// is of no use comes no faster than the meter refills.

const (
	wastePerSecond, wasteBurst     work = 15_000, 500_000
	historyPerSecond, historyBurst work = 50_000, 500_000
	// blocksPerLayer is how many of its own a peer is refunded for. A correct one
	// makes one, or two if it starts a layer after a rest.
	blocksPerLayer = 2
	// earlyBallotWork is for storing a ballot that no correct validator would cast.
	earlyBallotWork work = 20
)

// account is what the goroutines of a peer's connections share with the engine.
// It outlasts the connections, so reconnecting gains nothing.
type account struct {
	waste, history *meter
	throttled      throttleLog
	// readAhead is the peer's room in fromPeers.
	readAhead *semaphore.Weighted
	convicted atomic.Bool
	// sweep belongs to the goroutine that serves the peer.
	sweep sweep
}

func newAccount() *account {
	return &account{
		waste: newMeter(wastePerSecond, wasteBurst), history: newMeter(historyPerSecond, historyBurst),
		readAhead: semaphore.NewWeighted(aheadBytes),
	}
}

func (a *account) meter(reason core.Throttle) *meter {
	if reason == throttledByHistory {
		return a.history
	}
	return a.waste
}

// delivery is a peer's sending of a block that is not in the DAG yet.
type delivery struct {
	from int
	cost work
	// acknowledgedOn is the connection on which the peer has been told not to send it again.
	acknowledgedOn *link
}

// noteDelivery comes before the core is given the block.
func (e *Engine) noteDelivery(from int, id spec.BlockID, cost work) {
	switch {
	case e.has(id):
		// Another peer's copy overtook this one.
		if _, isFirstCopy := e.recent.repeat(id, from); isFirstCopy {
			e.accounts[from].waste.charge(e.now, -cost)
		}
	case e.deliveryOf(id, from) == nil:
		e.deliveries[id] = append(e.deliveries[id], delivery{from: from, cost: cost})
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
	creator.blocksInLayer++
	for _, d := range e.deliveries[b.ID] {
		senders.add(d.from)
		// Whoever passes a surplus block on is not to blame for it.
		if d.from != b.Creator || creator.blocksInLayer <= blocksPerLayer {
			e.accounts[d.from].waste.charge(e.now, -d.cost)
		}
	}
	delete(e.deliveries, b.ID)
	if early := e.core.EarlyBallots(b.Creator); early > creator.earlyBallots {
		e.accounts[b.Creator].waste.charge(e.now, earlyBallotWork*work(early-creator.earlyBallots))
		creator.earlyBallots = early
	}
	if creator.blocksInLayer == 1 && e.core.Enough(func(v int) bool { return e.peers[v].blocksInLayer > 0 }) {
		for v := range e.peers {
			e.peers[v].blocksInLayer = 0
		}
	}
	return senders
}

// creditCatchingUp pays for the new blocks that correct peers send in vain while
// this validator fetches their ancestors.
func (e *Engine) creditCatchingUp(fetched work) {
	for _, a := range e.accounts {
		a.waste.charge(e.now, -fetched/2)
	}
}
