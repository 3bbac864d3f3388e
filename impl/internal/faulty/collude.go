package faulty

import (
	"casanova/impl/internal/peer"
	"casanova/spec"
)

const (
	// A turn gives one validator two batches of forks, one in each way.
	turnsPerSecond = 10
	forksPerBatch  = 25
)

// colluder has the last member, the sponsor, bring in forks by the others. The
// sponsor never equivocates. A lone member forks and sponsors itself.
//
// The validators take turns, so each gets different forks first.
type colluder struct {
	*Coalition
	turns pace
	turn  int
}

func collude(c *Coalition) attack {
	k := &colluder{Coalition: c, turns: pace{perSecond: turnsPerSecond}}
	return attack{step: k.step}
}

func (k *colluder) step() {
	sponsor := k.lastChain()
	for range k.turns.take(k.now) {
		target := k.validators[k.turn%len(k.validators)]
		k.turn++
		if !k.ready(sponsor.member, target) {
			continue
		}
		// The forks are no ancestors of this block, which waits for ever.
		k.sendWithForks(target, k.seal(sponsor.member, spec.Block{Prev: k.invent()}).encoded, k.forks())
		if !sponsor.full() {
			forks := k.forks()
			k.sendWithForks(target, k.extend(sponsor, spec.Block{}, forks...), forks)
		}
	}
}

func (k *colluder) forks() []sealed {
	forkers := k.chains[:max(1, len(k.chains)-1)]
	forks := make([]sealed, forksPerBatch)
	for at := range forks {
		forks[at] = k.uniqueFork(forkers[at%len(forkers)].member)
	}
	return forks
}

// sendWithForks sends a block that has to wait, and then forks as its backfill.
func (k *colluder) sendWithForks(to int, block []byte, forks []sealed) {
	sponsor := k.lastChain().member
	k.send(sponsor, to, peer.Block, block)
	for _, fork := range forks {
		k.send(sponsor, to, peer.Backfill, fork.encoded)
	}
}
