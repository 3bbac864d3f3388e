package sim

import (
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// adversary drives one or more faulty validators. It may look at everything,
// and sign only for its own. It is built on the model, never on the core, so a
// defect in the core cannot blunt it.
type adversary interface {
	// beforeTick is the adversary's last chance to shape the next block of the correct validator v.
	beforeTick(v int, early bool)
	// overhear tells it of a block that a correct validator sends out.
	overhear(from int, b *model.Block)
	// hearRivals tells it of a race between clients.
	hearRivals(lower, higher spec.Transaction)
}

// indifferent is an adversary that ignores everything.
type indifferent struct{}

func (indifferent) beforeTick(int, bool)             {}
func (indifferent) overhear(int, *model.Block)       {}
func (indifferent) hearRivals(_, _ spec.Transaction) {}

// newAdversaries sets every faulty validator to work. It returns the adversaries that react to the
// correct validators. The others only run on their own timers.
func (s *simulation) newAdversaries() []adversary {
	for _, v := range s.membersOf(arbitrary) {
		s.every(v, (&vandal{simulation: s, self: v}).tick)
	}
	for _, v := range s.membersOf(undercutting) {
		s.every(v, (&undercutter{simulation: s, self: v}).tick)
	}
	for _, v := range append(s.membersOf(lingering), s.membersOf(miscutting)...) {
		s.every(v, s.newSpoiler(v).tick)
	}
	if members := s.membersOf(besieging); len(members) > 0 {
		s.every(members[0], s.newBesiegers(members).tick)
	}
	if s.features.SideConsensus {
		return []adversary{s.newUsurper(s.membersOf(bouncing)), s.newTwins(s.membersOf(twinned))}
	}
	return []adversary{s.newBouncer(s.membersOf(bouncing)), s.newTwins(s.membersOf(twinned))}
}

func (s *simulation) membersOf(r role) (members []int) {
	for v := range s.roles {
		if s.roles[v] == r {
			members = append(members, v)
		}
	}
	return members
}

// newForgedID uses up the next block name of a faulty validator.
func (s *simulation) newForgedID(v int) spec.BlockID {
	s.forgeries[v]++
	return s.world.BlockName(v, s.forgeries[v])
}

// draft starts a faulty validator's block, and returns it with its view. prev and any parent may be nil.
func (s *simulation) draft(creator int, prev *model.Block, parents ...*model.Block) (*spec.Block, model.DAG) {
	b := &spec.Block{ID: s.newForgedID(creator), Creator: creator}
	var view model.DAG
	if prev != nil {
		b.Prev, view = prev.ID, prev.Past()
	}
	for _, parent := range parents {
		if parent != nil && !view.Has(parent) {
			b.Parents, view = append(b.Parents, parent.ID), view.Union(parent.Past())
		}
	}
	return b, view
}

// forge signs a block. It returns nil for one that can never enter a DAG.
func (s *simulation) forge(b *spec.Block) *model.Block {
	s.apply(traces.Event{Kind: traces.Forge, Block: b})
	return s.universe.Block(b.ID)
}

// sendToSome sends a faulty validator's block to all the correct ones, or to a random share of them.
func (s *simulation) sendToSome(from int, id spec.BlockID) {
	percent := pick(s, []int{100, 100, 50, 25})
	for _, to := range s.correct {
		if s.chance(percent) {
			s.sendBlock(from, to, id)
		}
	}
}

// learn adds a block and its past to the DAG of a faulty validator that runs the model.
func (s *simulation) learn(v *model.Validator, newest *model.Block) {
	for b := range s.universe.Blocks(newest.Past()) {
		if !v.DAG().Has(b) {
			v.ReceiveBlock(b.Block)
		}
	}
}

// randomIndex draws one of the indexes that the epoch's clients use.
func (s *simulation) randomIndex() spec.Index {
	return indexNumbered(s.firstIndex + s.random.IntN(indexCount))
}

// undecided are the indexes that have a transaction and no decision anywhere.
func (s *simulation) undecided() []spec.Index {
	var open []spec.Index
	for _, i := range s.universe.Indexes(s.universe.All()) {
		if !s.world.Decided(i) {
			open = append(open, i)
		}
	}
	return open
}
