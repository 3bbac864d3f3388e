// Package disguise shows a run to an adapter under unusual values: long or
// non-ASCII ids and indexes, huge weights, and rounds at the edges.
//
// The simulator knows only short names and small numbers. A disguise keeps the
// order of names and the sets that are quorums, so the adapter owes the same
// blocks and decisions as a validator that sees the plain run.
package disguise

import (
	"math/rand/v2"
	"slices"

	"casanova/spec"
	"casanova/traces"
)

// Disguise translates the values of one run.
type Disguise struct {
	random       *rand.Rand
	ids, indexes spelling
	plainIDs     map[spec.TxID]spec.TxID
}

// New draws a disguise.
func New(random *rand.Rand) *Disguise {
	return &Disguise{
		random: random,
		// The simulator's indexes are k0 to k5, and their ids add a letter from v to z.
		indexes:  drawSpelling(random, 1, '0'),
		ids:      drawSpelling(random, 2, 'v'),
		plainIDs: map[spec.TxID]spec.TxID{},
	}
}

// Setup returns the settings of a run as an adapter with these features gets them.
func (d *Disguise) Setup(plain traces.Scenario, features []traces.Feature) traces.Scenario {
	if slices.Contains(features, traces.FeatureWeights) && d.random.IntN(2) == 0 {
		plain.Committee = d.heavy(plain.Committee, plain.Faulty)
	}
	return plain
}

// Index returns an index as the adapter knows it.
func (d *Disguise) Index(plain spec.Index) spec.Index {
	return spec.Index(d.indexes.of(string(plain)))
}

func (d *Disguise) id(plain spec.TxID) spec.TxID {
	id := spec.TxID(d.ids.of(string(plain)))
	d.plainIDs[id] = plain
	return id
}

// PlainID returns the id behind one that the adapter has been shown.
func (d *Disguise) PlainID(id spec.TxID) spec.TxID { return d.plainIDs[id] }

// Request returns a step as the adapter gets it.
func (d *Disguise) Request(step traces.Request) traces.Request {
	step.Tx, step.Index, step.Block = d.transaction(step.Tx), d.Index(step.Index), d.Block(step.Block)
	return step
}

func (d *Disguise) transaction(tx spec.Transaction) spec.Transaction {
	tx.ID, tx.Index, tx.After = d.id(tx.ID), d.Index(tx.Index), slices.Clone(tx.After)
	for at, dependency := range tx.After {
		tx.After[at] = spec.Dependency{Index: d.Index(dependency.Index), ID: d.id(dependency.ID)}
	}
	return tx
}

// Block returns a disguised copy of a block, or nil for nil. Two copies may
// differ in rounds that are invalid or out of reach, so keep the first.
func (d *Disguise) Block(plain *spec.Block) *spec.Block {
	if plain == nil {
		return nil
	}
	b := *plain
	b.Txs, b.Ballots = slices.Clone(b.Txs), slices.Clone(b.Ballots)
	for at, tx := range b.Txs {
		b.Txs[at] = d.transaction(tx)
	}
	for at, ballot := range b.Ballots {
		b.Ballots[at] = spec.Ballot{Index: d.Index(ballot.Index), Round: d.round(ballot.Round), Tx: d.id(ballot.Tx)}
	}
	return &b
}

var (
	// farRounds are valid, and beyond the end of any run. They come before 2 as
	// text, are 0 or 1 in a narrow integer, or overflow when counted on.
	farRounds = []int64{100, 1 << 8, 1 << 16, 1<<16 + 1, 1e9, spec.MaxRound - 1, spec.MaxRound, spec.MaxRound}
	// invalidRounds are mostly valid once cut to 32 bits, or read without a sign.
	invalidRounds = []int64{-1, -1 << 31, -1 << 32, 1 << 31, 1<<32 - 1, 1 << 32, 1<<32 + 1, 1<<32 + 2, 1 << 52}
)

// round swaps a round that only a faulty validator names for another of its kind.
func (d *Disguise) round(plain int) int {
	switch {
	case plain == spec.MaxRound:
		return int(pick(d.random, farRounds))
	case plain < 0:
		return int(pick(d.random, invalidRounds))
	}
	return plain
}

func pick[T any](random *rand.Rand, options []T) T { return options[random.IntN(len(options))] }
