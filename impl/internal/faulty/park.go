package faulty

import (
	"time"

	"casanova/impl/internal/peer"
	"casanova/spec"
)

const (
	// Each block in a run of heldRun has all the earlier ones as parents.
	heldRun       = 640
	heldPerSecond = 320
	// lastRunTime is how long before the end a lone member gets itself convicted.
	lastRunTime = heldRun / heldPerSecond * time.Second

	ballotsPerBlock       = 4096
	ballotBlocksPerSecond = 100
	// ballotRun is how many blocks of ballots come before their indexes are carried.
	ballotRun = 400
)

// parker leaves things with the validators that cost them later: blocks that
// stay held, and ballots for indexes that have no transaction yet.
//
// Held blocks cost most when their creator is convicted, while ballots are
// admitted only if it is not. So the first member sends the former and the last
// the latter. A lone member sends both unconvicted, until near the end.
type parker struct {
	*Coalition
	heldPace, ballotPace pace
	// run has the ids of the held blocks so far in this run.
	run       []spec.BlockID
	convicted bool
	// txs are those whose indexes the ballots name, and round counts the blocks of ballots for them.
	txs     []spec.Transaction
	ballots []spec.Ballot
	round   int
}

func park(c *Coalition) attack {
	p := &parker{Coalition: c}
	p.heldPace.perSecond, p.ballotPace.perSecond = heldPerSecond, ballotBlocksPerSecond
	return attack{step: p.step}
}

func (p *parker) step() {
	holder, voter := p.chains[0].member, p.lastChain()
	alone := len(p.chains) == 1
	// A short attack still gives two thirds of its time to ballots.
	nearEnd := p.config.Duration > 0 && p.now >= p.config.Duration-min(lastRunTime, p.config.Duration/3)
	if !p.convicted && (!alone || nearEnd) {
		p.convicted, p.run = true, nil
	}
	for range p.heldPace.take(p.now) {
		if p.anyReady(holder) {
			p.sendHeld(holder)
		}
	}
	mayVote := !alone || !p.convicted
	for range p.ballotPace.take(p.now) {
		if mayVote && !voter.full() && p.anyReady(voter.member) {
			p.sendBallots(voter)
		}
	}
}

func (p *parker) sendHeld(member int) {
	if len(p.run) == heldRun {
		p.run = nil
	}
	var b sealed
	switch {
	case len(p.run) > 0:
		last := len(p.run) - 1
		parents := p.run[:last]
		if last == 0 {
			parents = []spec.BlockID{p.invent()}
		}
		b = p.seal(member, spec.Block{Prev: p.run[last], Parents: parents})
	case p.convicted:
		// This root lacks nothing, so a validator keeps asking whether a descendant vouches for it.
		p.broadcast(member, peer.Proof, p.proofAgainst(member))
		b = p.uniqueFork(member)
	default:
		// No other block has this prev, so the root does not equivocate.
		b = p.seal(member, spec.Block{Prev: p.invent()})
	}
	p.run = append(p.run, b.id)
	p.broadcast(member, peer.Block, b.encoded)
}

func (p *parker) sendBallots(ch *chain) {
	if p.round == 0 {
		p.txs = p.maker.fresh(min(ballotsPerBlock, p.config.Committee.MaxBallots))
		p.ballots = make([]spec.Ballot, len(p.txs))
	}
	for at := range p.ballots {
		p.ballots[at] = spec.Ballot{Index: p.txs[at].Index, Round: p.round}
	}
	p.broadcast(ch.member, peer.Block, p.extend(ch, spec.Block{Ballots: p.ballots}))
	p.round = (p.round + 1) % ballotRun
	if p.round == 0 {
		// The second carrier gives each index a tally, which loads its early ballots.
		carrier := spec.Block{Txs: p.txs}
		p.broadcast(ch.member, peer.Block, p.extend(ch, carrier), p.extend(ch, carrier))
	}
}
