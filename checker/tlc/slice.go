package tlc

import (
	"slices"

	"casanova/checker/tlc/internal/value"
	"casanova/spec"
)

// slice is what a DAG says of one index. Blocks are positions in the log's entries.
type slice struct {
	index    spec.Index
	mentions []mention
	// txs numbers the ids of this slice alone, so that indexes of one shape get the same value.
	txs numbering[spec.TxID]
	// skips are the blocks in which ChainTrace.tla has the index wait for its turn.
	skips []int
}

// mention is a block's transaction or ballot for an index, or both.
type mention struct {
	block  int
	tx     spec.TxID
	ballot *spec.Ballot
}

// slices returns a slice for each index with a transaction or a ballot.
func (l *Log) slices() map[spec.Index]*slice {
	all := map[spec.Index]*slice{}
	note := func(i spec.Index, block int, id spec.TxID) *mention {
		if all[i] == nil {
			all[i] = &slice{index: i}
		}
		s := all[i]
		s.txs = append(s.txs, id)
		if len(s.mentions) == 0 || s.mentions[len(s.mentions)-1].block != block {
			s.mentions = append(s.mentions, mention{block: block})
		}
		return &s.mentions[len(s.mentions)-1]
	}
	for at, e := range l.entries {
		for _, tx := range e.block.Txs {
			note(tx.Index, at, tx.ID).tx = tx.ID
		}
		for _, ballot := range e.block.Ballots {
			note(ballot.Index, at, ballot.Tx).ballot = &ballot
		}
	}
	for _, s := range all {
		s.txs = newNumbering(s.txs)
	}
	return all
}

// value is a slice of IndexTrace.tla, where every index is number 1.
func (s *slice) value(graph int) value.Value {
	index := value.Int(1)
	mentions := setOf(s.mentions, func(m mention) value.Value {
		fields := value.Fields{"block": fromOne(m.block), "txs": value.Set(), "ballots": value.Set()}
		if m.tx != "" {
			fields["txs"] = value.Set(value.Record(value.Fields{"id": s.txs.of(m.tx), "index": index}))
		}
		if m.ballot != nil {
			fields["ballots"] = value.Set(value.Record(value.Fields{
				"index": index, "round": value.Int(m.ballot.Round), "tx": s.txs.of(m.ballot.Tx),
			}))
		}
		return value.Record(fields)
	})
	return value.Record(value.Fields{"graph": fromOne(graph), "mentions": mentions, "skips": setOf(s.skips, fromOne)})
}

// chainBlock returns a block as ChainTrace.tla takes it. That module checks dependencies, so a block with any gets
// its transactions and, as known, those in its view for the indexes that they name. Other blocks get neither.
func (l *Log) chainBlock(at int, contested []spec.Index, all map[spec.Index]*slice) value.Value {
	b := l.entries[at].block
	var txs, known []spec.Transaction
	if slices.ContainsFunc(b.Txs, func(tx spec.Transaction) bool { return len(tx.After) > 0 }) {
		txs = b.Txs
	}
	named := map[*slice]bool{}
	for _, tx := range txs {
		named[all[tx.Index]] = true
		for _, dependency := range tx.After {
			named[all[dependency.Index]] = true
		}
	}
	delete(named, nil)
	for s := range named {
		for _, m := range s.mentions {
			if m.tx != "" && l.graph.hasInView(at, m.block) {
				known = append(known, spec.Transaction{ID: m.tx, Index: s.index})
			}
		}
	}
	return value.Record(value.Fields{
		"id": l.blocks.of(b.ID), "prev": l.prevValue(b), "contested": setOf(contested, l.indexes.of),
		"txs": setOf(txs, l.txValue), "known": setOf(known, l.txValue), "early": value.Bool(b.Early),
	})
}
