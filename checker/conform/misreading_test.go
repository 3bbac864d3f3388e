package conform_test

import (
	"slices"
	"strings"

	"casanova/checker/conform/adapter"
	"casanova/spec"
	"casanova/traces"
)

// misreading is the core behind a decoder that spoils values. A nil field spoils nothing.
type misreading struct {
	id, index func(string) string
	round     func(int) int
	weight    func(int64) int64
}

// misreader remembers what each spoilt name stood for, so that a reply is wrong
// only where the spoiling has changed an order or merged two names.
type misreader[T ~string] struct {
	spoil    func(string) string
	original map[T]T
}

func (m misreader[T]) in(name T) T {
	if m.spoil == nil || name == "" {
		return name
	}
	spoilt := T(m.spoil(string(name)))
	// The application's check must still see its mark.
	if strings.HasSuffix(string(name), "!") {
		spoilt += "!"
	}
	m.original[spoilt] = name
	return spoilt
}

func (m misreader[T]) out(name T) T {
	if original, found := m.original[name]; found {
		return original
	}
	return name
}

func renamedTx(tx spec.Transaction, id func(spec.TxID) spec.TxID, index func(spec.Index) spec.Index) spec.Transaction {
	renamed := spec.Transaction{ID: id(tx.ID), Index: index(tx.Index)}
	for _, d := range tx.After {
		renamed.After = append(renamed.After, spec.Dependency{ID: id(d.ID), Index: index(d.Index)})
	}
	return renamed
}

func renamedBlock(b *spec.Block, id func(spec.TxID) spec.TxID, index func(spec.Index) spec.Index) *spec.Block {
	if b == nil {
		return nil
	}
	renamed := &spec.Block{ID: b.ID, Creator: b.Creator, Prev: b.Prev, Parents: b.Parents, Early: b.Early}
	for _, tx := range b.Txs {
		renamed.Txs = append(renamed.Txs, renamedTx(tx, id, index))
	}
	for _, ballot := range b.Ballots {
		ballot.Index, ballot.Tx = index(ballot.Index), id(ballot.Tx)
		renamed.Ballots = append(renamed.Ballots, ballot)
	}
	return renamed
}

func (m misreading) handler() adapter.Handler {
	handle := adapter.Core()
	ids := misreader[spec.TxID]{m.id, map[spec.TxID]spec.TxID{}}
	indexes := misreader[spec.Index]{m.index, map[spec.Index]spec.Index{}}
	return func(r traces.Request) (traces.Reply, error) {
		r.Tx, r.Index = renamedTx(r.Tx, ids.in, indexes.in), indexes.in(r.Index)
		r.Block = renamedBlock(r.Block, ids.in, indexes.in)
		if r.Block != nil && m.round != nil {
			for at, ballot := range r.Block.Ballots {
				r.Block.Ballots[at].Round = m.round(ballot.Round)
			}
		}
		if r.Op == traces.OpStart && m.weight != nil {
			c := &r.Committee
			c.Validators = slices.Clone(c.Validators)
			for at, v := range c.Validators {
				c.Validators[at].Weight = m.weight(v.Weight)
			}
			c.F = min(m.weight(c.F), (c.TotalWeight()-1)/3)
		}
		reply, err := handle(r)
		reply.Block, reply.Decided = renamedBlock(reply.Block, ids.out, indexes.out), ids.out(reply.Decided)
		for at, read := range reply.Reads {
			reply.Reads[at].Winner = ids.out(read.Winner)
		}
		return reply, err
	}
}
