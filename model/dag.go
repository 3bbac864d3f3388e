// Package model is the protocol of spec/protocol.md, one definition at a time.
// It is the oracle for the production core, and shares no logic with it. docs/overview.md defines the terms.
//
// Everything is a function of a set of blocks. The only concession to speed is
// that facts about one block, which can never change, are computed once.
//
// Start with decision.go, which says what a DAG decides. schedule.go says which ballot is due,
// and validator.go has the handlers of a correct validator.
package model

import (
	"fmt"
	"iter"

	"casanova/spec"
)

// Universe is every block made so far in one epoch, by anyone. A DAG is a subset of it.
// It is not safe for concurrent use.
type Universe struct {
	committee spec.Committee
	features  Features
	blocks    []*Block // parents before children
	all       DAG
	byID      map[spec.BlockID]*Block
	indexes   []spec.Index // those with a transaction, sorted
	facts     map[spec.Index]*facts
	epoch     epoch
	// mayEnd is set once a block carries a change. Until then no block is closed.
	mayEnd bool
}

// Block is a block of a Universe.
type Block struct {
	*spec.Block
	// counted is the block without what is void: see epochs.go.
	counted    *spec.Block
	number     int
	prev       *Block
	view, past DAG
	agenda     *agenda
}

// NewUniverse returns a universe without blocks, for a valid committee.
func NewUniverse(c spec.Committee) *Universe {
	return &Universe{
		committee: c, features: FeaturesOf(c.Protocol), epoch: newEpoch(0, nil),
		byID: map[spec.BlockID]*Block{}, facts: map[spec.Index]*facts{},
	}
}

// Add makes a valid block part of the universe. Its parents must be there
// already. An ID that is known returns the known block.
func (u *Universe) Add(block *spec.Block) (*Block, error) {
	if known := u.byID[block.ID]; known != nil {
		return known, nil
	}
	if err := block.Validate(u.committee); err != nil {
		return nil, err
	}
	b := &Block{Block: block, number: len(u.blocks), prev: u.byID[block.Prev]}
	if b.prev != nil && b.prev.Creator != b.Creator {
		return nil, fmt.Errorf("prev %q is by another validator", b.Prev)
	}
	for _, id := range b.AllParents() {
		parent := u.byID[id]
		if parent == nil {
			return nil, fmt.Errorf("missing parent %q", id)
		}
		b.view = b.view.Union(parent.past)
	}
	b.counted, b.past = u.withoutVoid(block, b.view), b.view.with(b)
	u.all = u.all.with(b)
	u.blocks = append(u.blocks, b)
	u.byID[b.ID] = b
	u.listIndexes(b)
	return b, nil
}

// Block returns the block with this ID, or nil.
func (u *Universe) Block(id spec.BlockID) *Block { return u.byID[id] }

// All is the DAG of every block.
func (u *Universe) All() DAG { return u.all }

// Blocks yields the members of d, parents before children.
func (u *Universe) Blocks(d DAG) iter.Seq[*Block] {
	return func(yield func(*Block) bool) {
		for _, b := range u.blocks {
			if d.Has(b) && !yield(b) {
				return
			}
		}
	}
}

// Leaves are the blocks of d that are no ancestor of another.
func (u *Universe) Leaves(d DAG) []*Block {
	var leaves []*Block
	var covered DAG
	for number := len(u.blocks) - 1; number >= 0; number-- {
		if b := u.blocks[number]; d.Has(b) && !covered.Has(b) {
			leaves = append(leaves, b)
			covered = covered.Union(b.Past())
		}
	}
	return leaves
}

// Past is the block and all its ancestors.
func (b *Block) Past() DAG { return b.past }

// View is the block's ancestors: what its creator knew before making it.
func (b *Block) View() DAG { return b.view }
