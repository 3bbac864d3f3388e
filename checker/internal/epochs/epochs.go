// Package epochs plays committees through several changes, with the core and the model in step, and
// checks the rules of spec/epochs.md. Its runs are short enough for checker/proof to repeat in Coq.
// Package sim has the realistic ones.
package epochs

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
)

// Epoch is what one epoch of a run has made.
type Epoch struct {
	Committee spec.Committee
	// Correct lists the validators that followed the rules.
	Correct []int
	Blocks  []*spec.Block
}

// Run is the epochs that one seed gives.
type Run struct {
	Epochs []Epoch
	// Exercised counts the cases that came up, by name.
	Exercised map[string]int
}

// violation ends a run.
type violation struct{ error }

// Play runs and ends the given number of epochs, or returns the first rule that the core or the model breaks.
func Play(seed uint64, epochs int) (run Run, err error) {
	p := &play{Run: Run{Exercised: map[string]int{}}, random: rand.New(rand.NewPCG(seed, 0))}
	defer func() {
		if failure := recover(); failure != nil {
			broken, ok := failure.(violation)
			if !ok {
				panic(failure)
			}
			run, err = p.Run, fmt.Errorf("seed %d, epoch %d: %w", seed, p.epoch, broken.error)
		}
	}()
	for p.epoch = range epochs {
		p.beginEpoch()
		p.runAtRandom()
		p.runInLayers()
		p.checkEveryCut()
		p.saveEpoch()
	}
	return p.Run, nil
}

// play is a run in progress.
type play struct {
	Run
	random *rand.Rand
	// names counts the ids that have been given out.
	names int
	// indexes has the ordinary indexes of all epochs so far, and transactions what was proposed for them.
	indexes      []spec.Index
	transactions []spec.Transaction

	// The rest concerns the epoch in play.
	epoch     int
	committee spec.Committee
	universe  *model.Universe
	correct   []*node
	twins     []*twin
}

func (p *play) require(holds bool, format string, args ...any) {
	if !holds {
		panic(violation{fmt.Errorf(format, args...)})
	}
}

func (p *play) count(what string, happened bool) {
	if happened {
		p.Exercised[what]++
	}
}

func (p *play) chance(percent int) bool { return p.random.IntN(100) < percent }

func pick[T any](p *play, items []T) T { return items[p.random.IntN(len(items))] }

// newName returns an unused id. It starts with a random letter, so that a later id is as likely to be
// the lower.
func (p *play) newName() string {
	p.names++
	return fmt.Sprintf("%c%d", 'a'+p.random.IntN(26), p.names)
}

// beginEpoch draws a committee. Each member starts from the store of some correct member of the epoch before.
func (p *play) beginEpoch() {
	var validators []spec.Validator
	weights := pick(p, [][]int64{{1, 1, 1, 1}, {1, 1, 1, 1}, {2, 1, 1}, {1, 1, 1, 1, 1}, {3, 2, 2, 1}, {1}})
	for _, weight := range weights {
		validators = append(validators, spec.Validator{Name: p.newName(), Weight: weight})
	}
	p.committee = spec.NewCommittee(validators...)
	p.committee.MaxBallots = pick(p, []int{1, 2, 100})
	before := p.correct
	if p.epoch == 0 {
		p.universe = model.NewUniverse(p.committee)
	} else {
		p.universe = p.universe.NextEpoch(before[0].model.DAG(), p.committee)
	}
	p.correct, p.twins = nil, nil
	for v, member := range validators {
		if v == len(validators)-1 && member.Weight <= p.committee.F {
			p.twins = []*twin{p.newTwin(v), p.newTwin(v)}
			continue
		}
		n := &node{play: p, self: v, model: p.universe.NewValidator(v), store: core.MemoryStore{}}
		if p.epoch > 0 {
			n.inherit(pick(p, before))
		}
		n.open()
		p.correct = append(p.correct, n)
	}
}

// runAtRandom takes random steps at random validators, and proposes the change at one of them.
func (p *play) runAtRandom() {
	// Some of these are what the last cut left out.
	for _, tx := range p.transactions {
		if p.chance(50) {
			pick(p, p.correct).propose(tx)
		}
	}
	steps := 60 + p.random.IntN(120)
	changeAt, deliveries := p.random.IntN(steps), 25+p.random.IntN(30)
	for step := range steps {
		n := pick(p, p.correct)
		if step == changeAt || step > changeAt && p.chance(3) {
			n.propose(p.newChange())
		}
		switch roll := p.random.IntN(100); {
		case roll < deliveries:
			if b := p.recentBlock(); b != nil {
				n.receive(b)
			}
		case roll < 78:
			n.makeBlock(p.chance(20))
		case roll < 88 && len(p.twins) > 0:
			pick(p, p.twins).act()
		case roll < 95:
			n.propose(p.newTransaction())
		case roll < 98:
			n.read(pick(p, append(slices.Clone(p.indexes), "never written")))
		default:
			n.restart()
		}
	}
}

// runInLayers has the correct validators hear everything, until all are idle in an ended epoch.
func (p *play) runInLayers() {
	const patience = 200
	isBusy := func(n *node) bool { return !n.core.Idle() || p.universe.Cut(n.model.DAG()) == nil }
	for layer := 0; slices.ContainsFunc(p.correct, isBusy); layer++ {
		p.require(layer < patience, "the epoch has not ended after %d layers", patience)
		p.correct[0].propose(p.newChange())
		for _, n := range p.correct {
			if !n.core.Idle() {
				n.makeBlock(false)
			}
		}
		for _, n := range p.correct {
			for _, from := range p.correct {
				if from.model.Last() != nil {
					n.receive(from.model.Last())
				}
			}
		}
	}
	p.count("epochs ended", true)
}

// recentBlock draws one of the newest blocks. It returns nil while there is none.
func (p *play) recentBlock() *model.Block {
	blocks := slices.Collect(p.universe.Blocks(p.universe.All()))
	if len(blocks) == 0 {
		return nil
	}
	return pick(p, blocks[max(len(blocks)-6, 0):])
}

func (p *play) newChange() spec.Transaction {
	return spec.Transaction{ID: spec.TxID(p.newName()), Index: spec.ChangeIndex(p.epoch)}
}

// newTransaction draws a transaction of a new index, a rival or a repeat. It may depend on an earlier one.
func (p *play) newTransaction() spec.Transaction {
	tx := spec.Transaction{ID: spec.TxID(p.newName())}
	recent := p.transactions[max(len(p.transactions)-3, 0):]
	switch {
	case len(recent) == 0 || p.chance(40):
		tx.Index = spec.Index(p.newName())
		p.indexes = append(p.indexes, tx.Index)
	case p.chance(30):
		return pick(p, recent)
	case p.chance(30):
		tx.Index = pick(p, p.indexes)
	default:
		tx.Index = pick(p, recent).Index
	}
	if len(recent) > 0 && p.chance(30) {
		other := pick(p, p.transactions)
		tx.After = []spec.Dependency{{Index: other.Index, ID: pick(p, []spec.TxID{"", other.ID})}}
	}
	p.transactions = append(p.transactions, tx)
	return tx
}

// checkEveryCut checks the theorem no_decision_lost, on all blocks that anyone has made.
func (p *play) checkEveryCut() {
	u, all := p.universe, p.universe.All()
	cut := u.Cut(all)
	p.count("rivals on change", len(u.Alts(all, spec.ChangeIndex(p.epoch))) > 1)
	p.count("rivals on cut", len(u.Alts(all, spec.CutIndex(p.epoch))) > 1)
	for _, i := range u.Indexes(all) {
		if i.IsReserved() {
			continue
		}
		decision, decided := u.Decide(all, i)
		p.count("freed indexes", u.Settle(cut, i) == "")
		p.count("indexes that only the cut settles", !decided && u.Settle(cut, i) != "")
		for b := range u.Blocks(all) {
			if decided && u.PossibleCut(b) {
				kept := u.Settle(b, i)
				p.require(kept == decision.Tx, "%q is decided for %q, and the cut %s gives %q",
					i, decision.Tx, b.ID, kept)
				_, cutDecides := u.Decide(b.Past(), i)
				p.count("decisions that a cut keeps without deciding", !cutDecides)
			}
		}
	}
}

// saveEpoch appends the epoch to the run, and checks that no block convicts a correct validator.
func (p *play) saveEpoch() {
	e := Epoch{Committee: p.committee}
	for _, n := range p.correct {
		e.Correct = append(e.Correct, n.self)
	}
	for b := range p.universe.Blocks(p.universe.All()) {
		e.Blocks = append(e.Blocks, b.Block)
		faults := p.universe.Faults(p.universe.All(), b)
		isCorrect := slices.Contains(e.Correct, b.Creator)
		p.require(len(faults) == 0 || !isCorrect, "block %s convicts a correct validator: %v", b.ID, faults)
		p.count("void transactions", len(b.WithoutVoid().Txs) < len(b.Txs))
		p.count("void ballots", len(b.WithoutVoid().Ballots) < len(b.Ballots))
	}
	p.Epochs = append(p.Epochs, e)
}
