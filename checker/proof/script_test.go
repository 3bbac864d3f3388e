//go:build coq

package proof

import (
	"fmt"
	"slices"
	"strings"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// sample is a DAG, and what the model says of it.
type sample struct {
	name      string
	committee spec.Committee
	// correct are the validators whose blocks Coq's handlers must make anew.
	correct      []int
	rows         []row
	observedSets []spec.Ballot
}

// row is Tie.v's. A spec.Ballot stands for a vote as well.
type row struct {
	*spec.Block
	votes, observes, due []spec.Ballot
	settlement           []spec.Transaction
	faults               []spec.FaultKind
}

func newSample(name string, dag *traces.DAG, correct []int) (sample, error) {
	s, u := sample{name: name, committee: dag.Committee, correct: correct}, model.NewUniverse(dag.Committee)
	var indexes []spec.Index
	for _, b := range dag.Blocks {
		if _, err := u.Add(b); err != nil {
			return s, fmt.Errorf("%s: %w", name, err)
		}
		// A faulty validator may vote on an index that has no transaction.
		for _, ballot := range b.Ballots {
			indexes = append(indexes, ballot.Index)
		}
	}
	indexes = sortedSet(append(indexes, u.Indexes(u.All())...))
	overIndexes := func(votesOf func(spec.Index) []model.Vote) (votes []spec.Ballot) {
		for _, i := range indexes {
			for _, vote := range votesOf(i) {
				votes = append(votes, spec.Ballot{Index: i, Round: vote.Round, Tx: vote.Tx})
			}
		}
		return votes
	}
	for b := range u.Blocks(u.All()) {
		s.rows = append(s.rows, row{
			Block:      b.WithoutVoid(),
			votes:      overIndexes(func(i spec.Index) []model.Vote { return u.Votes(b, i) }),
			observes:   overIndexes(func(i spec.Index) []model.Vote { return u.Observes(b, i) }),
			due:        u.BallotsDue(b.Creator, u.Block(b.Prev), b.View(), b.Early),
			settlement: settlementOf(u, b),
			faults:     u.Faults(u.All(), b),
		})
	}
	s.observedSets = overIndexes(func(i spec.Index) []model.Vote { return u.ObservedSets(u.All(), i) })
	return s, nil
}

func settlementOf(u *model.Universe, b *model.Block) (winners []spec.Transaction) {
	if u.PossibleCut(b) {
		for _, i := range u.Indexes(b.Past()) {
			winners = append(winners, spec.Transaction{ID: u.Settle(b, i), Index: i})
		}
	}
	return winners
}

func sortedSet[T ~string](items []T) []T { return slices.Compact(slices.Sorted(slices.Values(items))) }

// script is Coq source that asks for the differences of some samples.
type script struct {
	strings.Builder
	// lists names each list of votes once, since reading numbers is most of Coq's time.
	lists map[string]string
}

func newScript() *script {
	s := &script{lists: map[string]string{}}
	s.WriteString("From Casanova Require Import Tie.\n")
	return s
}

func list[T any](items []T, show func(T) string) string {
	shown := make([]string, len(items))
	for at, item := range items {
		shown[at] = show(item)
	}
	return "[" + strings.Join(shown, "; ") + "]"
}

func (s *script) named(kind, list string) string {
	if list == "[]" {
		return list
	}
	if s.lists[list] == "" {
		s.lists[list] = fmt.Sprint("list", len(s.lists))
		fmt.Fprintf(s, "Definition %s : list %s := %s.\n", s.lists[list], kind, list)
	}
	return s.lists[list]
}

// numbering gives blocks their positions, and indexes and ids numbers in the order of their bytes.
type numbering struct {
	blocks map[spec.BlockID]int
	texts  []string
}

func numberingOf(rows []row) numbering {
	n := numbering{blocks: map[spec.BlockID]int{}}
	for at, r := range rows {
		n.blocks[r.ID] = at
		for _, tx := range r.Txs {
			n.texts = append(n.texts, string(tx.Index), string(tx.ID))
		}
		for _, ballot := range r.Ballots {
			n.texts = append(n.texts, string(ballot.Index), string(ballot.Tx))
		}
	}
	n.texts = sortedSet(n.texts)
	return n
}

func (n numbering) of(text string) int { return slices.Index(n.texts, text) }

func (n numbering) block(id spec.BlockID) string { return fmt.Sprint(n.blocks[id]) }

func (n numbering) transaction(tx spec.Transaction) string {
	return fmt.Sprintf("(%d, %d)", n.of(string(tx.Index)), n.of(string(tx.ID)))
}

func (n numbering) vote(v spec.Ballot) string {
	return fmt.Sprintf("(%d, %d, %d)", n.of(string(v.Index)), v.Round, n.of(string(v.Tx)))
}

func (n numbering) ballot(b spec.Ballot) string {
	return fmt.Sprintf("(%d, %d, %s)", n.of(string(b.Index)), b.Round, option(b.Tx != "", n.of(string(b.Tx))))
}

func option(present bool, value int) string {
	if present {
		return fmt.Sprintf("(Some %d)", value)
	}
	return "None"
}

func (s *script) ask(sample sample) {
	n := numberingOf(sample.rows)
	votes := func(votes []spec.Ballot) string { return s.named("vote", list(votes, n.vote)) }
	ballots := func(ballots []spec.Ballot) string { return s.named("ballot", list(ballots, n.ballot)) }
	rows := list(sample.rows, func(r row) string {
		return fmt.Sprintf("\nRow (Build_block %s %d%%nat %s %s %t %s %s) %s %s %s %s (%t, %t, %t)",
			n.block(r.ID), r.Creator, option(r.Prev != "", n.blocks[r.Prev]), list(r.Parents, n.block), r.Early,
			list(r.Txs, n.transaction), ballots(r.Ballots), votes(r.votes), votes(r.observes), ballots(r.due),
			list(r.settlement, n.transaction),
			slices.Contains(r.faults, spec.Equivocation), slices.Contains(r.faults, spec.WrongAttestation),
			slices.Contains(r.faults, spec.WrongBallot))
	})
	c, sets := sample.committee, votes(sample.observedSets)
	fmt.Fprintf(s, "Compute differences (Build_committee %s%%N %d %s (Z.to_nat %d) (%d) (%d)) "+
		"(fun v => negb (member v %s%%nat)) %s %s.\n",
		list(c.Validators, func(v spec.Validator) string { return fmt.Sprint(v.Weight) }),
		c.F, c.Schedule, c.MaxBallots,
		n.of(string(spec.ChangeIndex(0))), n.of(string(spec.CutIndex(0))),
		list(sample.correct, func(v int) string { return fmt.Sprint(v) }), rows, sets)
}
