package sim

import (
	"slices"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// vandal signs anything: arbitrary ballots, forged evidence, rival transactions,
// forks, invalid blocks and blocks with invented ancestors. It also accuses the
// innocent.
type vandal struct {
	*simulation
	self  int
	chain []*model.Block
	// reckless vandals do what gets them shunned. The others stay in the game.
	reckless bool
	carried  []spec.Index
}

func (z *vandal) tick() {
	if len(z.chain) == 0 {
		z.reckless = z.chance(40)
	}
	draft := z.compose()
	if z.reckless && z.chance(15) {
		z.spoil(draft)
	}
	if b := z.forge(draft); b != nil {
		z.chain = append(z.chain, b)
	}
	z.sendToSome(z.self, draft.ID)
	if z.chance(10) {
		z.accuseFalsely()
	}
}

func (z *vandal) compose() *spec.Block {
	var prev *model.Block
	if len(z.chain) > 0 {
		prev = z.chain[len(z.chain)-1]
	}
	if z.reckless && z.chance(15) {
		prev = pick(z.simulation, append([]*model.Block{nil}, z.chain...))
	}
	var parents []*model.Block
	for _, leaf := range z.universe.Leaves(z.universe.All()) {
		if z.chance(60) {
			parents = append(parents, leaf)
		}
	}
	b, _ := z.draft(z.self, prev, parents...)
	b.Early = z.drawEarly()
	anyIndex := z.randomIndex()
	for _, i := range z.undecided() {
		if i != anyIndex && z.chance(70) {
			z.addVotes(b, i)
		}
	}
	if z.chance(50) {
		z.addVotes(b, anyIndex)
	}
	if z.chance(20) && (z.reckless || !slices.Contains(z.carried, anyIndex)) {
		b.Txs, z.carried = []spec.Transaction{z.transaction(anyIndex)}, append(z.carried, anyIndex)
	}
	return b
}

// addVotes adds whatever the protocol's blocks can say about an index.
func (z *vandal) addVotes(b *spec.Block, i spec.Index) {
	if z.features.SideConsensus {
		z.addMessages(b, i)
	} else if z.features.Decides {
		b.Ballots = append(b.Ballots, z.ballot(i))
	}
}

// ballot mostly aims at the round that some correct validator is in.
func (z *vandal) ballot(i spec.Index) spec.Ballot {
	round := 0
	if last := z.world.Model(pick(z.simulation, z.correct)).Last(); last != nil {
		round = slices.Max(append(z.universe.InRound(last, i), 0))
	}
	round = max(0, round+pick(z.simulation, []int{0, 0, 0, 0, 0, 1, 1, -1, -2, 2}))
	if z.chance(2) {
		round = pick(z.simulation, []int{round + 7, spec.MaxRound})
	}
	alts := z.universe.Alts(z.universe.All(), i)
	tx := pick(z.simulation, slices.Concat(alts, alts, []spec.TxID{"", spec.TxID(i) + "-unknown"}))
	return spec.Ballot{Index: i, Round: round, Tx: tx}
}

// transaction may depend on anything, itself and the unknown included.
func (z *vandal) transaction(i spec.Index) spec.Transaction {
	tx := spec.Transaction{ID: spec.TxID(i) + pick(z.simulation, []spec.TxID{"x", "y", "v"}), Index: i}
	if z.chance(40) {
		tx.After = []spec.Dependency{{Index: z.randomIndex()}}
	}
	return z.define(tx)
}

// spoil makes a block invalid, or gives it an ancestor that it cannot have.
func (z *vandal) spoil(b *spec.Block) {
	tx := z.transaction(indexNumbered(0))
	switch z.random.IntN(5) {
	case 0:
		b.Txs = []spec.Transaction{tx, tx}
	case 1:
		b.Ballots = []spec.Ballot{z.ballot(tx.Index), z.ballot(tx.Index)}
		if z.features.SideConsensus {
			b.Ballots, b.Messages = nil, []spec.Message{{Index: tx.Index}, {Index: tx.Index, Phase: 1}}
		}
	case 2:
		b.Ballots = []spec.Ballot{{Index: tx.Index, Round: -1, Tx: tx.ID}}
	case 3:
		b.Parents = append(b.Parents, "invented-"+b.ID)
	case 4:
		if stolen := z.world.Model(pick(z.simulation, z.correct)).Last(); stolen != nil {
			b.Prev = stolen.ID
		}
	}
}

// accuseFalsely sends a correct validator a false proof against a correct one.
func (z *vandal) accuseFalsely() {
	to, accused := pick(z.simulation, z.correct), z.world.Model(pick(z.simulation, z.correct)).Last()
	if accused != nil && z.world.Running(to) {
		other := pick(z.simulation, append([]spec.BlockID{accused.ID}, accused.AllParents()...))
		z.apply(traces.Event{Kind: traces.Accuse, Validator: to, BlockID: accused.ID, OtherID: other})
	}
}
