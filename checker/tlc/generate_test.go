package tlc

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// generator makes a DAG in which all validators but the last follow the model.
type generator struct {
	*rand.Rand
	dag      *traces.DAG
	universe *model.Universe
	// chains has each validator's blocks, oldest first.
	chains [][]*model.Block
}

var generatedIndexes = []spec.Index{"i", "j", "k"}

// generateDAG has rivals in the first blocks, and a network that is slow for half of the time.
// With early set, a third of its blocks are early.
func generateDAG(random *rand.Rand, committee spec.Committee, blocks int, early bool) *traces.DAG {
	n := len(committee.Validators)
	g := generator{random, &traces.DAG{Committee: committee}, model.NewUniverse(committee), make([][]*model.Block, n)}
	for at := range blocks {
		b := &spec.Block{ID: spec.BlockID(fmt.Sprint("b", at)), Creator: at % n}
		if at >= n && g.IntN(5) == 0 {
			b.Creator = g.IntN(n)
		}
		b.Early = early && g.IntN(3) == 0
		prev, view := g.link(b, at < blocks/2)
		for _, i := range generatedIndexes {
			// Carrying what the view has is no fault, as long as it has no rival.
			tx, alts := g.anyTx(i), g.universe.Alts(view, i)
			if g.IntN(2+at/2) == 0 && (b.Creator == n-1 || len(alts) == 0 || slices.Equal(alts, []spec.TxID{tx.ID})) {
				b.Txs = append(b.Txs, tx)
			}
		}
		b.Ballots = slices.Clone(g.universe.BallotsDue(b.Creator, prev, view, b.Early))
		if b.Creator == n-1 && g.IntN(3) == 0 {
			i := generatedIndexes[g.IntN(len(generatedIndexes))]
			b.Ballots = []spec.Ballot{{Index: i, Round: g.IntN(4), Tx: g.anyTx(i).ID}}
		}
		added, err := g.universe.Add(b)
		if err != nil {
			panic(err)
		}
		g.chains[b.Creator], g.dag.Blocks = append(g.chains[b.Creator], added), append(g.dag.Blocks, b)
	}
	return g.dag
}

func (g generator) anyTx(i spec.Index) spec.Transaction {
	return spec.Transaction{ID: spec.TxID(fmt.Sprint(i, g.IntN(2))), Index: i}
}

// link chooses b's parents. The last validator forks now and then.
func (g generator) link(b *spec.Block, slow bool) (prev *model.Block, view model.DAG) {
	for v, chain := range g.chains {
		if len(chain) == 0 {
			continue
		}
		parent := chain[len(chain)-1]
		switch {
		case v == b.Creator:
			if v == len(g.chains)-1 && g.IntN(5) == 0 {
				parent = chain[g.IntN(len(chain))]
			}
			prev, b.Prev = parent, parent.ID
		case g.IntN(6) == 0 || slow && g.IntN(3) > 0:
			continue
		default:
			b.Parents = append(b.Parents, parent.ID)
		}
		view = view.Union(parent.Past())
	}
	return prev, view
}

// blockCorruptions change a block, and report whether it had what they change. Not every change is a fault.
var blockCorruptions = []func(*rand.Rand, *spec.Block) bool{
	func(_ *rand.Rand, b *spec.Block) bool {
		b.Parents, b.Prev = b.AllParents(), ""
		return true
	},
	func(random *rand.Rand, b *spec.Block) bool {
		b.Txs = []spec.Transaction{generator{Rand: random}.anyTx("i")}
		return true
	},
	func(_ *rand.Rand, b *spec.Block) bool {
		b.Parents = nil
		return true
	},
	func(random *rand.Rand, b *spec.Block) bool {
		b.Ballots = []spec.Ballot{{Index: []spec.Index{"i", "unknown"}[random.IntN(2)]}}
		return true
	},
	changingBallots(func(ballots []spec.Ballot) []spec.Ballot { return ballots[1:] }),
	changingBallots(func(ballots []spec.Ballot) []spec.Ballot {
		ballots[0].Round++
		return ballots
	}),
	changingBallots(func(ballots []spec.Ballot) []spec.Ballot {
		rivals := []spec.TxID{spec.TxID(ballots[0].Index + "0"), spec.TxID(ballots[0].Index + "1")}
		ballots[0].Tx = rivals[(slices.Index(rivals, ballots[0].Tx)+1)%2]
		return ballots
	}),
}

func changingBallots(change func([]spec.Ballot) []spec.Ballot) func(*rand.Rand, *spec.Block) bool {
	return func(_ *rand.Rand, b *spec.Block) bool {
		if len(b.Ballots) == 0 {
			return false
		}
		b.Ballots = change(slices.Clone(b.Ballots))
		return true
	}
}

// corrupted returns a copy of a DAG with one block of a correct validator changed, if one can be.
func corrupted(random *rand.Rand, dag *traces.DAG, corrupt func(*rand.Rand, *spec.Block) bool) *traces.DAG {
	blocks := slices.Clone(dag.Blocks)
	for _, at := range random.Perm(len(blocks)) {
		b := *blocks[at]
		if b.Creator < len(dag.Committee.Validators)-1 && corrupt(random, &b) {
			blocks[at] = &b
			break
		}
	}
	return &traces.DAG{Committee: dag.Committee, Blocks: blocks}
}
