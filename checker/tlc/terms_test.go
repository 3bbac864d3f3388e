package tlc

import (
	"fmt"
	"slices"
	"strconv"

	"casanova/checker/tlc/internal/value"
	"casanova/model"
	"casanova/spec"
)

// terms translates between the values of Steps.tla and those of the Go code.
type terms struct {
	correctSet
	committee    spec.Committee
	transactions []spec.Transaction
	indexes      []spec.Index
}

func newTerms(settings value.Value) terms {
	t := terms{
		correctSet:   value.Map(settings.Get("correct").Items(), value.Value.Int),
		transactions: value.Map(settings.Get("transactions").Items(), goTx),
		indexes:      value.Map(settings.Get("indexes").Items(), goIndex),
		committee: spec.Committee{
			F: int64(settings.Get("f").Int()), Schedule: spec.Schedule(settings.Get("schedule").Str()),
			MaxBallots: settings.Get("maxBallots").Int(),
		},
	}
	for v, weight := range settings.Get("weights").Items() {
		validator := spec.Validator{Name: t.name(v), Weight: int64(weight.Int())}
		t.committee.Validators = append(t.committee.Validators, validator)
	}
	return t
}

func (t terms) faulty() (faulty []int) {
	for v := range t.committee.Validators {
		if !slices.Contains(t.correctSet, v) {
			faulty = append(faulty, v)
		}
	}
	return faulty
}

func goIndex(i value.Value) spec.Index { return spec.Index(fmt.Sprint("k", i.Int())) }
func goTxID(id value.Value) spec.TxID  { return spec.TxID(txName(id)) }

func goTx(tx value.Value) spec.Transaction {
	return spec.Transaction{ID: goTxID(tx.Get("id")), Index: goIndex(tx.Get("index")),
		After: value.Map(tx.Get("after").Items(), func(d value.Value) spec.Dependency {
			return spec.Dependency{Index: goIndex(d.Get("index")), ID: goTxID(d.Get("tx"))}
		})}
}

func goBallot(b value.Value) spec.Ballot {
	return spec.Ballot{Index: goIndex(b.Get("index")), Round: b.Get("round").Int(), Tx: goTxID(b.Get("tx"))}
}

func (t terms) goBlockID(id value.Value) spec.BlockID { return spec.BlockID(t.blockName(id)) }

// numberIn is the number that follows the letter of a name.
func numberIn[Name ~string](name Name) value.Value {
	n, _ := strconv.Atoi(string(name[1:]))
	return value.Int(n)
}

func tlaTxID(id spec.TxID) value.Value {
	if at := slices.Index([]spec.TxID{"", "x", "y", "z"}, id); at >= 0 {
		return value.Int(at)
	}
	return numberIn(id)
}

func tlaTx(tx spec.Transaction) value.Value {
	return value.Record(value.Fields{"id": tlaTxID(tx.ID), "index": numberIn(tx.Index),
		"after": setOf(tx.After, func(d spec.Dependency) value.Value {
			return value.Record(value.Fields{"index": numberIn(d.Index), "tx": tlaTxID(d.ID)})
		})})
}

func tlaBallot(b spec.Ballot) value.Value {
	return value.Record(value.Fields{"index": numberIn(b.Index), "round": value.Int(b.Round), "tx": tlaTxID(b.Tx)})
}

func tlaVote(v model.Vote) value.Value {
	return value.Record(value.Fields{"round": value.Int(v.Round), "tx": tlaTxID(v.Tx)})
}

func tlaSituation(s model.Situation) value.Value {
	return value.Record(value.Fields{
		"alts": setOf(s.Alts, tlaTxID), "quorums": setOf(s.Quorums, tlaVote), "quorumRound": value.Int(s.QuorumRound),
		"coordinated": setOf(s.Coordinated, tlaVote), "observed": setOf(s.Observed, tlaVote),
		"early": value.Bool(s.Early),
	})
}

func (t terms) tlaBlockID(id spec.BlockID) value.Value {
	creator := slices.IndexFunc(t.committee.Validators, func(v spec.Validator) bool { return v.Name == string(id[:1]) })
	return value.Seq(value.Int(creator), numberIn(id))
}

func (t terms) tlaBlockIDs(ids ...spec.BlockID) value.Value {
	return setOf(slices.DeleteFunc(slices.Clone(ids), func(id spec.BlockID) bool { return id == "" }), t.tlaBlockID)
}

func (t terms) perIndex(of func(spec.Index) value.Value) value.Value {
	return value.Seq(value.Map(t.indexes, of)...)
}

// tlaBlock is a block, with the votes and observations that the model gives it.
func (t terms) tlaBlock(u *model.Universe, b *model.Block) value.Fields {
	return value.Fields{
		"id": t.tlaBlockID(b.ID), "creator": value.Int(b.Creator),
		"prev": t.tlaBlockIDs(b.Prev), "parents": t.tlaBlockIDs(b.Parents...),
		"txs": setOf(b.Txs, tlaTx), "ballots": setOf(b.Ballots, tlaBallot), "early": value.Bool(b.Early),
		"votes":    t.perIndex(func(i spec.Index) value.Value { return setOf(u.Votes(b, i), tlaVote) }),
		"observes": t.perIndex(func(i spec.Index) value.Value { return setOf(u.Observes(b, i), tlaVote) }),
	}
}

func (t terms) tlaDAG(u *model.Universe, d model.DAG) value.Value {
	return setOf(slices.Collect(u.Blocks(d)), func(b *model.Block) value.Value { return t.tlaBlockID(b.ID) })
}

func (t terms) tlaDecisions(u *model.Universe, d model.DAG) value.Value {
	var decisions []value.Value
	for _, i := range t.indexes {
		if decision, decided := u.Decide(d, i); decided {
			decisions = append(decisions, tlaBallot(spec.Ballot{Index: i, Round: decision.Round, Tx: decision.Tx}))
		}
	}
	return value.Set(decisions...)
}
