package epochs

import (
	"slices"

	"casanova/model"
	"casanova/spec"
)

// twin is one of two chains under the faulty validator's key. Its blocks are those of a correct
// validator, with additions that the end of an epoch must withstand.
type twin struct {
	*play
	model model.Validator
}

func (p *play) newTwin(v int) *twin { return &twin{p, p.universe.NewValidator(v)} }

func (t *twin) act() {
	// A twin that hears nothing never closes.
	if newest := t.recentBlock(); newest != nil && t.chance(70) {
		for b := range t.universe.Blocks(newest.Past()) {
			t.model.ReceiveBlock(b.Block)
		}
	}
	b := t.model.Draft(spec.BlockID(t.newName()), false)
	if t.chance(50) {
		tx := t.forgedTransaction()
		b.Txs = slices.DeleteFunc(b.Txs, func(other spec.Transaction) bool { return other.Index == tx.Index })
		b.Txs = append(b.Txs, tx)
	}
	if t.chance(30) && len(t.transactions) > 0 {
		ballot := t.forgedBallot()
		b.Ballots = slices.DeleteFunc(b.Ballots, func(other spec.Ballot) bool { return other.Index == ballot.Index })
		b.Ballots = append(b.Ballots, ballot)
	}
	t.model.Extend(b)
}

// forgedTransaction never returns a change of this epoch, since a faulty validator cannot sign one.
func (t *twin) forgedTransaction() spec.Transaction {
	named := t.recentBlock()
	switch {
	case named != nil && t.chance(50):
		cut := spec.Transaction{ID: spec.TxID(named.ID), Index: spec.CutIndex(t.epoch)}
		if t.chance(10) {
			cut.After = []spec.Dependency{{Index: "never written"}}
		} else if t.chance(20) {
			cut.Data = []byte("another body")
		}
		return cut
	case t.chance(20):
		id := spec.TxID(t.newName())
		return spec.Transaction{ID: id, Index: spec.ChangeIndex(t.epoch + pick(t.play, []int{-1, 1}))}
	case t.chance(40):
		// It follows a transaction that nobody has carried yet.
		awaited, tx := t.newTransaction(), spec.Transaction{ID: spec.TxID(t.newName()), Index: spec.Index(t.newName())}
		tx.After, t.indexes = []spec.Dependency{{Index: awaited.Index}}, append(t.indexes, tx.Index)
		return tx
	}
	return t.newTransaction()
}

func (t *twin) forgedBallot() spec.Ballot {
	ordinary := pick(t.play, t.indexes)
	reserved := []spec.Index{spec.ChangeIndex(t.epoch), spec.CutIndex(t.epoch), spec.CutIndex(t.epoch + 1)}
	i := pick(t.play, append(reserved, ordinary))
	txs := append(t.universe.Alts(t.universe.All(), i), "", "unheard of")
	return spec.Ballot{Index: i, Round: t.random.IntN(3), Tx: pick(t.play, txs)}
}
