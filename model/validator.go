package model

import (
	"slices"

	"casanova/spec"
)

// Validator is a correct validator: the three event handlers of Algorithms 1 to 4.
// A copy of the struct is an independent snapshot.
type Validator struct {
	universe *Universe
	self     int
	dag      DAG
	last     *Block
	pending  []*spec.Block
	queue    []spec.Transaction
	requests []spec.Index
}

// NewValidator returns validator number self before it has seen anything.
func (u *Universe) NewValidator(self int) Validator { return Validator{universe: u, self: self} }

// DAG is the blocks that the validator has added.
func (v *Validator) DAG() DAG { return v.dag }

// Last is the validator's latest own block, or nil.
func (v *Validator) Last() *Block { return v.last }

// Queue is the transactions that wait for the next block.
func (v *Validator) Queue() []spec.Transaction { return slices.Clone(v.queue) }

// Restart forgets everything but the DAG.
func (v *Validator) Restart() { v.pending, v.queue, v.requests = nil, nil, nil }

// ReceiveBlock holds a block until its parents are in the DAG, and then adds
// it if it is valid. It returns the blocks added, in order.
func (v *Validator) ReceiveBlock(block *spec.Block) []*Block {
	v.pending = append(slices.Clone(v.pending), block)
	var added []*Block
	for {
		at := slices.IndexFunc(v.pending, v.hasParents)
		if at < 0 {
			return added
		}
		b, err := v.universe.Add(v.pending[at])
		v.pending = slices.Delete(v.pending, at, at+1)
		if err == nil && !v.dag.Has(b) {
			v.dag = v.dag.Union(b.Past())
			added = append(added, b)
		}
	}
}

func (v *Validator) hasParents(block *spec.Block) bool {
	lacks := func(id spec.BlockID) bool { return !v.dag.Has(v.universe.Block(id)) }
	return (block.Prev == "" || !lacks(block.Prev)) && !slices.ContainsFunc(block.Parents, lacks)
}

// ReceiveEvent queues a transaction whose index is new and whose dependencies
// are known, and reports whether it did.
func (v *Validator) ReceiveEvent(tx spec.Transaction) bool {
	if tx.Validate() != nil || !v.mayCarry(tx, v.queue) {
		return false
	}
	v.queue = append(slices.Clone(v.queue), tx)
	return true
}

// TimeExpire makes the validator's next block, under an ID not used before,
// and adds it to the DAG. Its parents are sorted.
func (v *Validator) TimeExpire(id spec.BlockID) *Block { return v.MakeBlock(id, false) }

// MakeBlock is TimeExpire, or else makes an early block.
func (v *Validator) MakeBlock(id spec.BlockID, early bool) *Block {
	block, agenda := v.draft(id, early)
	b := v.Extend(block)
	if b.Block != block {
		panic("model: TimeExpire needs a new block ID")
	}
	b.agenda = agenda
	return b
}

// Draft is the first half of MakeBlock: it empties the queue into the block that is due.
func (v *Validator) Draft(id spec.BlockID, early bool) *spec.Block {
	block, _ := v.draft(id, early)
	return block
}

// Extend is the second half: it makes a valid block the validator's latest. That
// may also be one that it made before it lost its data.
func (v *Validator) Extend(block *spec.Block) *Block {
	b, err := v.universe.Add(block)
	if err != nil {
		panic("model: the validator's own block is invalid: " + err.Error())
	}
	v.dag, v.last = v.dag.Union(b.Past()), b
	return b
}

func (v *Validator) draft(id spec.BlockID, early bool) (*spec.Block, *agenda) {
	agenda := v.universe.nextAgenda(v.self, v.last, v.dag, early)
	block := &spec.Block{ID: id, Creator: v.self, Early: early}
	block.Ballots, block.Messages = slices.Clone(agenda.due), slices.Clone(agenda.messages)
	if v.last != nil {
		block.Prev = v.last.ID
	}
	for _, leaf := range v.universe.Leaves(v.dag) {
		if leaf != v.last {
			block.Parents = append(block.Parents, leaf.ID)
		}
	}
	slices.Sort(block.Parents)
	for _, tx := range v.queue {
		if v.mayCarry(tx, block.Txs) {
			block.Txs = append(block.Txs, tx)
		}
	}
	block.Txs = append(block.Txs, v.dueCut()...)
	v.addRequests(block)
	v.queue = nil
	return block, agenda
}

func (v *Validator) mayCarry(tx spec.Transaction, earlier []spec.Transaction) bool {
	known := func(d spec.Dependency) bool {
		ids := v.universe.Alts(v.dag, d.Index)
		for _, other := range earlier {
			if other.Index == d.Index {
				ids = append(ids, other.ID)
			}
		}
		_, isSettled := v.universe.epoch.settled[d.Index]
		return isSettled || slices.Contains(ids, d.ID) || d.ID == "" && len(ids) > 0
	}
	for _, d := range tx.After {
		if !known(d) {
			return false
		}
	}
	return v.takes(tx.Index) && !known(spec.Dependency{Index: tx.Index})
}

// Idle reports whether the validator may stop making blocks.
func (v *Validator) Idle() bool {
	// announced is what the peers can learn from its blocks.
	var announced DAG
	if v.last != nil {
		announced = v.last.Past()
	}
	u := v.universe
	if u.decides(v.dag, u.epoch.change) {
		return len(v.queue) == 0 && u.decides(announced, u.epoch.cut)
	}
	isUnannounced := func(i spec.Index) bool { return u.Owed(v.dag, i) && len(u.Decisions(announced, i)) == 0 }
	return len(v.queue)+len(v.requests) == 0 && !slices.ContainsFunc(u.indexes, isUnannounced) &&
		len(u.Recorded(v.dag)) == len(u.Recorded(announced))
}
