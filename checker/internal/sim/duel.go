package sim

import (
	"slices"

	"pgregory.net/rapid"

	"casanova/checker/internal/world"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// A validator's lock moves to a rival only if quorums form for both transactions, and few validators
// see each in time. Random delays seldom bring that about. So a duel steers the network for the first
// rounds of one index, and asks the model about each delivery.
//
// The lead is the vote of the highest round to which the faulty can give a quorum. One of its voters,
// the locker, is shown that quorum, and locks. All others are kept from it, and shown older quorums
// for the rival, so that the rival leads in the next round. The episodes start from wherever that ends.

// duelLayers is the number of layers after which a duel that has got stuck ends.
const duelLayers = 60

func (p *Plan) drawDuel(t *rapid.T) {
	anyFaulty := len(p.faulty()) > 0
	// Only tie-break rounds read the lock.
	hasLocks := p.committee.Protocol == spec.Casanova && p.committee.Schedule == spec.Live
	if !anyFaulty || !hasLocks || p.window > 0 || !oneIn(t, 5) {
		return
	}
	p.duelRounds = 1 + uniform(t, 4)
	for v, r := range p.roles {
		if r != correct {
			p.roles[v] = bouncing
		}
	}
}

type duel struct {
	*bouncer
	index spec.Index
	lead  model.Vote
	// locker is the validator that may see the quorum of the lead.
	locker int
}

func (s *simulation) runDuel() {
	d := &duel{bouncer: s.newBouncer(s.membersOf(bouncing)), index: indexNumbered(0)}
	d.open()
	for layer := 0; layer < duelLayers && d.lead.Round < s.duelRounds && s.world.Halt() == nil; layer++ {
		for _, v := range s.correct {
			d.steer(v)
		}
		s.now += basePeriod
	}
}

// open gives the higher id just enough attestations to lead. The lower id then gets the ballot of any
// validator that knows of no quorum.
func (d *duel) open() {
	lower := d.define(spec.Transaction{ID: spec.TxID(d.index) + "x", Index: d.index})
	higher := d.define(spec.Transaction{ID: spec.TxID(d.index) + "y", Index: d.index})
	d.lead = model.Vote{Round: spec.FastRound, Tx: higher.ID}
	for at, number := range d.random.Perm(len(d.correct)) {
		v, tx := d.correct[number], higher
		if at == 0 {
			d.locker = v
		} else if d.completes(d.universe.All(), d.index, d.lead) {
			tx = lower
		}
		d.submit(v, tx)
		d.apply(traces.Event{Kind: traces.Tick, Validator: v})
	}
	// A ballot of the last round counts as entering every round, which starts the tie-break clocks.
	for _, member := range d.members {
		d.extend(member, nil, func(b *spec.Block) {
			b.Txs, b.Ballots = []spec.Transaction{higher}, []spec.Ballot{{Index: d.index, Round: spec.MaxRound}}
		})
	}
}

// steer delivers to v all that suits the duel, and has it make a block. Now and then v crashes first,
// or misses its turn.
func (d *duel) steer(v int) {
	if d.chance(3) {
		d.apply(traces.Event{Kind: traces.Crash, Validator: v})
		d.restart(v, episode{rebuild: d.chance(30)})
	}
	if d.chance(3) {
		return
	}
	d.deliver(v)
	if d.supplyQuorum(v) {
		d.deliver(v)
		d.world.Stats.Counts[world.LateReveals]++
	}
	d.apply(traces.Event{Kind: traces.Tick, Validator: v})
	if d.world.Halt() != nil {
		return
	}
	for _, vote := range d.universe.Votes(d.world.Model(v).Last(), d.index) {
		if vote.Round > d.lead.Round && d.completes(d.universe.All(), d.index, vote) {
			d.lead, d.locker = vote, v
		}
	}
}

func (d *duel) deliver(v int) {
	for b := range d.universe.Blocks(d.universe.All()) {
		view := d.world.Model(v).DAG()
		isNext := b.Prev == "" || view.Has(d.universe.Block(b.Prev))
		if isNext && !view.Has(b) && d.suits(v, view.Union(b.Past())) {
			d.catchUp(b.Creator, v, b)
		}
	}
}

// suits reports whether v may be given this view. Nobody may decide yet, and all but the locker must
// neither see the lead's quorum nor vote for its transaction in a later round.
func (d *duel) suits(v int, view model.DAG) bool {
	u, last := d.universe, d.world.Model(v).Last()
	if _, decided := u.Decide(view, d.index); decided {
		return false
	}
	if v == d.locker {
		// The locker must not see the rival before it has observed the attestations: that would end round -1.
		waits := d.lead.Round == spec.FastRound && len(u.Observes(last, d.index)) == 0
		return !waits || !u.Disputed(view, d.index)
	}
	votesForLead := slices.ContainsFunc(u.Ballots(v, last, view), func(b spec.Ballot) bool {
		return b.Round > d.lead.Round && b.Tx == d.lead.Tx
	})
	return !votesForLead && !u.Quorum(view, d.index, d.lead)
}

// supplyQuorum has the faulty cast the votes that complete the quorum which v is to see. For the locker
// that is the lead's. For the others it is the rival's, of the round before. It reports whether any
// vote was cast.
func (d *duel) supplyQuorum(v int) (cast bool) {
	view := d.world.Model(v).DAG()
	for _, tx := range d.universe.Alts(view, d.index) {
		vote := d.lead
		if v != d.locker {
			vote = model.Vote{Round: d.lead.Round - 1, Tx: tx}
		}
		isHidden := v != d.locker && tx == d.lead.Tx
		if vote.Round < 0 || isHidden || !d.completes(view, d.index, vote) {
			continue
		}
		for _, member := range d.members {
			if !d.universe.Score(d.universe.All(), d.index, vote)[member] {
				ballot := spec.Ballot{Index: d.index, Round: vote.Round, Tx: vote.Tx}
				d.extend(member, nil, func(b *spec.Block) { b.Ballots = []spec.Ballot{ballot} })
				cast = true
			}
		}
	}
	return cast
}
