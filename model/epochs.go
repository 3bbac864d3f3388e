package model

import (
	"maps"
	"slices"

	"casanova/spec"
)

// This file is spec/epochs.md. In epoch 0, until a block carries a change, none of it has any effect.

// epoch is what a universe inherits from the epochs before it.
type epoch struct {
	number      int
	change, cut spec.Index
	settled     map[spec.Index]spec.Transaction
}

func newEpoch(number int, settled map[spec.Index]spec.Transaction) epoch {
	return epoch{number, spec.ChangeIndex(number), spec.CutIndex(number), settled}
}

// NextEpoch returns the universe that follows, for a valid committee, or nil if d does not end this one.
func (u *Universe) NextEpoch(d DAG, c spec.Committee) *Universe {
	if u.Cut(d) == nil {
		return nil
	}
	next := NewUniverse(c)
	next.epoch = newEpoch(u.epoch.number+1, u.winners(d))
	return next
}

// Closed reports whether b's past decides the change. It is false if b is nil.
func (u *Universe) Closed(b *Block) bool { return b != nil && u.decides(b.Past(), u.epoch.change) }

func (u *Universe) decides(d DAG, reserved spec.Index) bool {
	return u.mayEnd && len(u.ObservedSets(d, reserved)) > 0
}

// mayObserve reports whether a block with this prev observes anything of i.
func (u *Universe) mayObserve(prev *Block, i spec.Index) bool {
	return i == u.epoch.cut || !u.Closed(prev)
}

// mayServe reports whether i can be contested in a block with this prev and view.
func (u *Universe) mayServe(prev *Block, view DAG, i spec.Index) bool {
	return u.mayObserve(prev, i) && !u.decides(view, u.epoch.cut)
}

// PossibleCut reports whether b's past has closed blocks by validators weighing FTM.
func (u *Universe) PossibleCut(b *Block) bool {
	if !u.Closed(b) {
		return false
	}
	var closed Validators
	for member := range u.Blocks(b.Past()) {
		closed[member.Creator] = closed[member.Creator] || u.Closed(member)
	}
	return u.isFTM(closed)
}

// Cut is the block that the winner of the cut names, or nil if d does not end the epoch.
func (u *Universe) Cut(d DAG) *Block {
	if !u.decides(d, u.epoch.cut) {
		return nil
	}
	decision, _ := u.Decide(d, u.epoch.cut)
	if !slices.Contains(u.Alts(d, u.epoch.cut), decision.Tx) {
		return nil
	}
	return u.Block(spec.BlockID(decision.Tx))
}

// Settle is the winner that a cut gives an ordinary index, or empty if it leaves the index free.
func (u *Universe) Settle(cut *Block, i spec.Index) spec.TxID {
	s := Situation{Alts: u.Alts(cut.Past(), i), Quorums: u.Quorums(cut.Past(), i)}
	if len(s.Alts) == 0 {
		return ""
	}
	return s.Choice()
}

// Winner is the transaction that has won i: in an earlier epoch, by a decision of d, or by d's cut.
// It is empty if none has.
func (u *Universe) Winner(d DAG, i spec.Index) spec.TxID {
	if tx, found := u.epoch.settled[i]; found {
		return tx.ID
	}
	if decision, decided := u.Decide(d, i); decided {
		return decision.Tx
	}
	if cut := u.Cut(d); cut != nil {
		return u.Settle(cut, i)
	}
	return ""
}

// winners returns the winner of each index. One that no block of d carries, which takes a quorum
// of faulty validators, is the zero transaction.
func (u *Universe) winners(d DAG) map[spec.Index]spec.Transaction {
	winners := map[spec.Index]spec.Transaction{}
	maps.Copy(winners, u.epoch.settled)
	for _, i := range u.Indexes(d) {
		id := u.Winner(d, i)
		if id == "" {
			continue
		}
		winners[i] = spec.Transaction{}
		for _, c := range u.factsOf(i).carriers {
			if d.Has(c.block) && c.tx.ID == id {
				winners[i] = c.tx
			}
		}
	}
	return winners
}

// isLive reports whether an index can still be decided in this epoch. Blocks may name others, to no effect.
func (u *Universe) isLive(i spec.Index) bool {
	_, settled := u.epoch.settled[i]
	return !settled && (!i.IsReserved() || i == u.epoch.change || i == u.epoch.cut)
}

// withoutVoid is a block as the rules read it.
func (u *Universe) withoutVoid(block *spec.Block, view DAG) *spec.Block {
	isVoidTx := func(tx spec.Transaction) bool {
		named := u.Block(spec.BlockID(tx.ID))
		if tx.Index != u.epoch.cut {
			return !u.isLive(tx.Index)
		}
		isBare := len(tx.After)+len(tx.Data) == 0
		return !u.isLive(tx.Index) || !isBare || !view.Has(named) || !u.PossibleCut(named)
	}
	isChange := func(tx spec.Transaction) bool { return tx.Index == u.epoch.change }
	isVoidBallot := func(ballot spec.Ballot) bool {
		isTooSoon := ballot.Index == u.epoch.change &&
			!slices.ContainsFunc(block.Txs, isChange) && u.altCount(view, ballot.Index) == 0
		return !u.isLive(ballot.Index) || isTooSoon
	}
	u.mayEnd = u.mayEnd || slices.ContainsFunc(block.Txs, isChange)
	if !slices.ContainsFunc(block.Txs, isVoidTx) && !slices.ContainsFunc(block.Ballots, isVoidBallot) {
		return block
	}
	counted := *block
	counted.Txs = slices.DeleteFunc(slices.Clone(block.Txs), isVoidTx)
	counted.Ballots = slices.DeleteFunc(slices.Clone(block.Ballots), isVoidBallot)
	return &counted
}

// WithoutVoid is the block as the rules read it.
func (b *Block) WithoutVoid() *spec.Block { return b.counted }

// takes reports whether the validator takes transactions of i from its clients.
func (v *Validator) takes(i spec.Index) bool {
	u := v.universe
	return u.committee.CheckReserved(i) == nil && u.isLive(i) && i != u.epoch.cut && u.mayServe(v.last, v.dag, i)
}

// dueCut is the transaction of the cut that the next block carries, if any.
func (v *Validator) dueCut() []spec.Transaction {
	u := v.universe
	if !u.PossibleCut(v.last) || u.altCount(v.dag, u.epoch.cut) > 0 {
		return nil
	}
	return []spec.Transaction{{ID: spec.TxID(v.last.ID), Index: u.epoch.cut}}
}
