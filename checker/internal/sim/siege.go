package sim

import (
	"fmt"
	"slices"

	"pgregory.net/rapid"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// In a siege the faulty validators try to cost the others as much as they can.
// The cores' limits are scaled down, so that a short run reaches them all.

const (
	siegeWindow = 8
	// siegeTicks is the shortest siege, in block intervals.
	siegeTicks = 36
)

// drawLimits turns flow control on in some plans, and makes sieges of others.
func (p *Plan) drawLimits(t *rapid.T) {
	sliced := !model.FeaturesOf(p.committee.Protocol).Records
	anyFaulty := len(p.faulty()) > 0
	switch {
	case anyFaulty && p.committee.Schedule == spec.Live && oneIn(t, 10):
		p.window, p.heldBlocks, p.backlog = siegeWindow, 64, oneOf(t, 0, 4)
		anyTactic := func() tactic { return oneOf(t, flood, withhold, repeat, park, collude, collude) }
		p.tactics = each(oneOf(t, 1, 1, 2), anyTactic)
		p.delay, p.periods = min(p.delay, 3), slices.Repeat([]int{basePeriod}, len(p.roles))
		for v, r := range p.roles {
			if r != correct {
				p.roles[v] = besieging
			}
		}
	case p.heldBlocks == 0 && p.committee.Schedule == spec.Live && oneIn(t, 2):
		p.window = 2 * siegeWindow
	default:
		return
	}
	if sliced {
		p.slice = oneOf(t, 2, 1)
	}
}

// outlastSiege goes on without the faulty, until nothing that they sent may cost any more. It then has
// a client write, which must cost no more than it would have without the siege.
func (s *simulation) outlastSiege() {
	for layers := 0; layers < 5*s.window && slices.ContainsFunc(s.correct, s.world.Holds); layers++ {
		s.runLayer()
	}
	for range s.window {
		s.runLayer()
	}
	// Blocks that were held until now may have brought work with them.
	s.settleInLayers()
	s.apply(traces.Event{Kind: traces.Calm})
	s.submit(s.correct[0], spec.Transaction{ID: "after-w", Index: "after"})
	for range 4 {
		s.runLayer()
	}
	// A protocol without a fast path takes longer.
	s.settleInLayers()
}

// settleInLayers is settle with the correct validators in step, and no timer firing.
func (s *simulation) settleInLayers() {
	for layers := 0; layers < 1000 && s.world.Halt() == nil && !s.world.Settled(); layers++ {
		s.runLayer()
	}
}

type tactic int

const (
	// flood feeds one validator a chain of empty blocks.
	flood tactic = iota
	// withhold builds on everybody, and shows each block to one validator.
	withhold
	// repeat carries the clients' transactions again, and releases a long chain of
	// pending ones from large blocks.
	repeat
	// park leaves ballots for unused indexes and later contests those, and leaves
	// densely linked blocks that can never be added.
	park
	// collude has one member fork, and another sponsor the forks or lie about them.
	collude
)

// besiegers is a coalition. Only its forker ever gets convicted.
type besiegers struct {
	*simulation
	members []int
	tips    map[int]*model.Block
	ticks   int
}

func (s *simulation) newBesiegers(members []int) *besiegers {
	return &besiegers{simulation: s, members: members, tips: map[int]*model.Block{}}
}

func (z *besiegers) tick() {
	z.ticks++
	if z.ticks > siegeTicks || z.world.Halt() != nil {
		return
	}
	tactics := [...]func(){flood: z.flood, withhold: z.withhold, repeat: z.repeat, park: z.park, collude: z.collude}
	for _, t := range slices.Compact(slices.Clone(z.tactics)) {
		tactics[t]()
	}
}

// leader is the member that stays unconvicted.
func (z *besiegers) leader() int { return z.members[0] }

// extend adds a block to a member's one chain.
func (z *besiegers) extend(member int, adjust func(*spec.Block), parents ...*model.Block) *model.Block {
	draft, _ := z.draft(member, z.tips[member], parents...)
	adjust(draft)
	b := z.forge(draft)
	if b != nil {
		z.tips[member] = b
	}
	return b
}

func empty(*spec.Block) {}

// show delivers a block at once, past the network, so that a burst of blocks arrives as one.
func (z *besiegers) show(kind traces.EventKind, from int, id spec.BlockID, audience ...int) {
	for _, to := range audience {
		if z.world.Halt() == nil && z.world.Running(to) {
			z.apply(traces.Event{Kind: kind, Validator: to, From: from, BlockID: id})
		}
	}
}

// announce is show for a block of the leader's, with the ancestors that it lacks.
func (z *besiegers) announce(b *model.Block, audience ...int) {
	for _, to := range audience {
		if z.world.Running(to) {
			z.catchUp(z.leader(), to, b)
		}
	}
}

func (z *besiegers) flood() {
	if z.ticks%6 != 1 {
		return
	}
	for range 2 * z.window {
		for _, member := range z.members {
			// Members that answer each other's blocks need the fewest correct answers.
			if b := z.extend(member, empty, z.tips[z.leader()]); b != nil {
				z.show(traces.Receive, member, b.ID, z.correct[0])
			}
		}
	}
}

func (z *besiegers) withhold() {
	var latest []*model.Block
	for _, v := range z.correct {
		latest = append(latest, z.world.Model(v).Last())
	}
	z.announce(z.extend(z.leader(), empty, latest...), z.correct[z.ticks%len(z.correct)])
}

func (z *besiegers) repeat() {
	const chain, padding = 9, 400
	link := func(number int) spec.Transaction {
		i := spec.Index(fmt.Sprint("link", number))
		tx := spec.Transaction{ID: spec.TxID(i) + "x", Index: i}
		if number > 0 {
			tx.After = []spec.Dependency{{Index: spec.Index(fmt.Sprint("link", number-1))}}
		}
		return z.define(tx)
	}
	b := z.extend(z.leader(), func(b *spec.Block) {
		switch {
		case z.ticks == 2 || z.ticks == 6 || z.ticks == 10:
			// Consecutive links lie in different large blocks.
			for number := 1 + z.ticks/4; number <= chain; number += 3 {
				b.Txs = append(b.Txs, link(number))
			}
			if b.Prev != "" {
				b.Parents = slices.Repeat([]spec.BlockID{b.Prev}, padding)
			}
		case z.ticks == siegeTicks-2:
			b.Txs = []spec.Transaction{link(0)}
		default:
			b.Txs = z.repeats(b)
		}
	})
	z.announce(b, z.correct...)
}

// repeats returns the transactions that b can carry again without convicting its creator. For each
// undecided index, that is the only transaction in the past of b's predecessor or, if it has none, in
// all blocks.
func (z *besiegers) repeats(b *spec.Block) (txs []spec.Transaction) {
	for _, i := range z.undecided() {
		alts := z.universe.Alts(z.universe.All(), i)
		if prev := z.universe.Block(b.Prev); prev != nil && len(z.universe.Alts(prev.Past(), i)) > 0 {
			alts = z.universe.Alts(prev.Past(), i)
		}
		if len(alts) == 1 {
			txs = append(txs, z.txs[alts[0]])
		}
	}
	return txs
}

func (z *besiegers) park() {
	unused := []spec.Index{"unused0", "unused1", "unused2", "unused3"}
	switch {
	case z.ticks < siegeTicks-6 && z.committee.Protocol == spec.Casanova:
		for step := range 3 {
			z.extend(z.leader(), func(b *spec.Block) {
				for _, i := range unused {
					tx := pick(z.simulation, []spec.TxID{"", spec.TxID(i) + "x", spec.TxID(i) + "y"})
					b.Ballots = append(b.Ballots, spec.Ballot{Index: i, Round: (3*z.ticks + step) / 2 % 40, Tx: tx})
				}
			})
		}
		z.announce(z.tips[z.leader()], z.correct...)
	case z.ticks == siegeTicks-5:
		// The members are clients too.
		for at, v := range z.correct[:min(2, len(z.correct))] {
			for _, i := range unused {
				z.submit(v, spec.Transaction{ID: spec.TxID(i) + []spec.TxID{"x", "y"}[at], Index: i})
			}
		}
	case z.ticks == siegeTicks:
		z.parkBlocks()
	}
}

// parkBlocks makes the correct validators hold many forks of one member, each of which names all the
// earlier ones and an invented parent. A block of the leader's sponsors them, and so can never be added
// either.
func (z *besiegers) parkBlocks() {
	forker := z.members[len(z.members)-1]
	linked := []spec.BlockID{"invented"}
	for range 48 {
		b := &spec.Block{ID: z.newForgedID(forker), Creator: forker, Parents: slices.Clone(linked)}
		z.forge(b)
		z.show(traces.Receive, forker, b.ID, z.correct...)
		linked = append(linked, b.ID)
	}
	if forker != z.leader() {
		draft, _ := z.draft(z.leader(), z.tips[z.leader()])
		draft.Parents = linked[len(linked)-1:]
		z.forge(draft)
		z.show(traces.Receive, z.leader(), draft.ID, z.correct...)
	}
}

func (z *besiegers) collude() {
	if z.ticks%2 != 1 {
		return
	}
	forker, victim := z.members[len(z.members)-1], pick(z.simulation, z.correct)
	var forks []*model.Block
	for range pick(z.simulation, []int{6, 24, 32, 32}) {
		var prev *model.Block
		if len(forks) > 0 && z.chance(30) {
			prev = pick(z.simulation, forks)
		}
		draft, _ := z.draft(forker, prev)
		if z.chance(10) {
			z.carryAndVote(draft)
		}
		if b := z.forge(draft); b != nil {
			forks = append(forks, b)
		}
	}
	if z.chance(70) {
		z.announce(z.extend(z.leader(), empty, forks...), victim)
		return
	}
	lie := &spec.Block{ID: z.newForgedID(z.leader()), Creator: z.leader(), Prev: "invented-" + forks[0].ID}
	z.forge(lie)
	z.show(traces.Receive, z.leader(), lie.ID, victim)
	for _, b := range forks {
		z.show(traces.Backfill, z.leader(), b.ID, victim)
	}
}

// carryAndVote gives a fork a part in the clients' conflicts.
func (z *besiegers) carryAndVote(b *spec.Block) {
	i := z.randomIndex()
	tx := z.define(spec.Transaction{ID: spec.TxID(i) + pick(z.simulation, []spec.TxID{"x", "y"}), Index: i})
	if z.committee.Protocol == spec.Casanova && z.chance(50) {
		b.Ballots = []spec.Ballot{{Index: i, Round: z.random.IntN(3), Tx: tx.ID}}
	} else {
		b.Txs = []spec.Transaction{tx}
	}
}
