package referee

import (
	"maps"
	"slices"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// exhibit is every block that the adapter has been shown in one epoch, and what those blocks prove. It
// refuses steps that are unfair to the adapter: only the faulty may misbehave, a name or an id must
// mean one thing, and a block must have one name.
type exhibit struct {
	committee spec.Committee
	self      int
	library   Library
	epoch     int
	// earlier is that of the epoch before, or nil.
	earlier *exhibit
	// universe has the blocks that can enter a DAG, and shown has all.
	universe *model.Universe
	shown    map[spec.BlockID]*spec.Block
	// invented are names that were sent without a block, and so never get one.
	invented map[spec.BlockID]bool
	txs      map[spec.TxID]spec.Transaction
	// mentioned are the indexes that the adapter has heard of in any way.
	mentioned map[spec.Index]bool
	twins     *twins

	// faulty are those that the scenario lists, and suspect those that have been seen to misbehave.
	faulty, suspect model.Validators
	// slots and carried find a validator's forks, and the rivals that it carries.
	slots   map[slot]bool
	carried map[carrier]spec.TxID
}

// slot is what two equivocating blocks have in common.
type slot struct {
	creator int
	prev    spec.BlockID
}

// carrier is a validator that has carried a transaction of an index.
type carrier struct {
	creator int
	index   spec.Index
}

func newExhibit(setup traces.Scenario, library Library) *exhibit {
	e := &exhibit{
		committee: setup.Committee, self: setup.Self, library: library,
		universe:  model.NewUniverse(setup.Committee),
		shown:     map[spec.BlockID]*spec.Block{},
		invented:  map[spec.BlockID]bool{},
		txs:       map[spec.TxID]spec.Transaction{},
		mentioned: map[spec.Index]bool{},
		twins:     newTwins(setup.Steps),
		slots:     map[slot]bool{},
		carried:   map[carrier]spec.TxID{},
	}
	for _, v := range setup.Faulty {
		e.faulty[v] = true
	}
	return e
}

func (e *exhibit) name(v int) string { return e.committee.Validators[v].Name }

func (e *exhibit) checkFaultyWeight() {
	if weight := model.Weight(e.committee, e.faulty); weight > e.committee.F {
		unfair("the faulty validators weigh %d, and the protocol promises nothing beyond f = %d", weight, e.committee.F)
	}
}

// Block returns a block that has been shown in any epoch, or nil.
func (e *exhibit) Block(id spec.BlockID) *spec.Block {
	if b := e.shown[id]; b != nil || e.earlier == nil {
		return b
	}
	return e.earlier.Block(id)
}

// DAG is the blocks shown that can enter one, from epoch 0 on.
func (e *exhibit) DAG() (dag *traces.DAG) {
	for ; e != nil; e = e.earlier {
		dag = &traces.DAG{Committee: e.committee, Epoch: e.epoch, Next: dag}
		for b := range e.universe.Blocks(e.universe.All()) {
			dag.Blocks = append(dag.Blocks, e.shown[b.ID])
		}
	}
	return dag
}

// prepare returns a step as it is sent, with the ancestors that are unseen.
func (e *exhibit) prepare(step traces.Request) traces.Request {
	step.Unseen = nil
	if (step.Op == traces.OpDeliver || step.Op == traces.OpAnswer) && step.From == e.self {
		unfair("%s is under test, and sends nothing to itself", e.name(e.self))
	}
	switch step.Op {
	case traces.OpDeliver:
		id := step.Block.ID
		if e.shown[id] == nil && !e.invented[id] {
			step.Unseen = e.show(step.Block, nil)
			step.Unseen = step.Unseen[:len(step.Unseen)-1]
		}
		step.Block = e.shown[id]
		if step.Block == nil {
			unfair("block %s is an ancestor of itself", id)
		}
		if !e.valid(step.Block) {
			e.convict(step.From, "sends the invalid block", id)
		}
	case traces.OpAnswer:
		step.Unseen = e.showNamed(step.Latest, nil)
	case traces.OpSubmit:
		e.define(step.Tx)
	case traces.OpTick:
		if e.shown[step.Name] != nil || e.invented[step.Name] {
			unfair("the name %s is used before the tick that makes it", step.Name)
		}
	}
	return step
}

func (e *exhibit) showNamed(id spec.BlockID, unseen []*spec.Block) []*spec.Block {
	if id == "" || e.shown[id] != nil || e.invented[id] {
		return unseen
	}
	if b := e.library(id); b != nil {
		return e.show(b, unseen)
	}
	e.invented[id] = true
	return unseen
}

// show appends a new block to unseen, after its new ancestors.
func (e *exhibit) show(b *spec.Block, unseen []*spec.Block) []*spec.Block {
	// Until its ancestors are shown, the name counts as invented. That ends any cycle.
	e.invented[b.ID] = true
	for _, parent := range b.AllParents() {
		unseen = e.showNamed(parent, unseen)
	}
	delete(e.invented, b.ID)
	if b.Creator == e.self {
		unfair("block %s is by %s, which is under test, and no tick has made it", b.ID, e.name(e.self))
	}
	member := b.Creator >= 0
	if member && !e.faulty[b.Creator] {
		b = e.corrected(b)
	}
	for _, tx := range b.Txs {
		e.define(tx)
	}
	for _, ballot := range b.Ballots {
		e.mentioned[ballot.Index] = true
	}
	b = e.twins.distinct(b)
	e.shown[b.ID] = b
	added, _ := e.universe.Add(b)
	if added != nil && !e.faulty[b.Creator] && len(added.WithoutVoid().Txs) < len(b.Txs) {
		unfair("%s carries a void transaction in block %s, and is not listed as faulty", e.name(b.Creator), b.ID)
	}
	if member && e.noteAndAudit(b, added) {
		e.convict(b.Creator, "breaks the protocol in block", b.ID)
	}
	return append(unseen, b)
}

// corrected returns a correct peer's block as the protocol would have it: with the ballots due, and
// without a transaction whose rival it has seen or a cut that is not possible. A script cannot know
// these in advance, since the block's view depends on what the validator under test chose to admit, and
// on what shrinking left.
func (e *exhibit) corrected(b *spec.Block) *spec.Block {
	var view model.DAG
	for _, id := range b.AllParents() {
		parent := e.universe.Block(id)
		if parent == nil {
			unfair("block %s is by the correct %s, and its parent %s is missing or invalid",
				b.ID, e.name(b.Creator), id)
		}
		view = view.Union(parent.Past())
	}
	due := *b
	due.Txs = slices.DeleteFunc(slices.Clone(b.Txs), func(tx spec.Transaction) bool {
		isRival := func(other spec.TxID) bool { return other != tx.ID }
		hasRival := slices.ContainsFunc(e.universe.Alts(view, tx.Index), isRival)
		return hasRival || e.namesNoPossibleCut(tx, view)
	})
	due.Ballots = e.universe.BallotsDue(b.Creator, e.universe.Block(b.Prev), view, b.Early)
	return &due
}

func (e *exhibit) valid(b *spec.Block) bool {
	prev := e.shown[b.Prev]
	return b.Validate(e.committee) == nil && (prev == nil || prev.Creator == b.Creator)
}

// noteAndAudit notes a new block, and reports whether it makes its creator suspect. added is nil if the
// block can enter no DAG.
func (e *exhibit) noteAndAudit(b *spec.Block, added *model.Block) bool {
	guilty := !e.valid(b) || e.slots[slot{b.Creator, b.Prev}]
	e.slots[slot{b.Creator, b.Prev}] = true
	for _, tx := range b.Txs {
		earlier, found := e.carried[carrier{b.Creator, tx.Index}]
		guilty = guilty || found && earlier != tx.ID
		e.carried[carrier{b.Creator, tx.Index}] = tx.ID
	}
	unaudited := added != nil && e.faulty[b.Creator] && !e.suspect[b.Creator]
	return guilty || unaudited && len(e.universe.Faults(added.Past(), added)) > 0
}

func (e *exhibit) convict(v int, deed string, id spec.BlockID) {
	e.suspect[v] = true
	if !e.faulty[v] {
		unfair("%s %s %s, and is not listed as faulty", e.name(v), deed, id)
	}
}

func (e *exhibit) define(tx spec.Transaction) {
	earlier, known := e.txs[tx.ID]
	differsInData := tx.Index.IsReserved() && (len(earlier.Data) == 0) != (len(tx.Data) == 0)
	if known && (!sameTx(earlier, tx) || differsInData) {
		unfair("the id %s means two different transactions", tx.ID)
	}
	e.txs[tx.ID], e.mentioned[tx.Index] = tx, true
}

func (e *exhibit) indexes() []spec.Index { return slices.Sorted(maps.Keys(e.mentioned)) }

func sameTx(a, b spec.Transaction) bool {
	return a.ID == b.ID && a.Index == b.Index && sameSet(a.After, b.After)
}
