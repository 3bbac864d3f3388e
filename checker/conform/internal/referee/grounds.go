package referee

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// roundsShown is how many of the latest votes are described.
const roundsShown = 8

func (s *Session) names(set model.Validators) string {
	var names []string
	for v, validator := range s.committee.Validators {
		if set[v] {
			names = append(names, validator.Name)
		}
	}
	if len(names) == 0 {
		return "nobody"
	}
	return fmt.Sprintf("%s (weight %d)", strings.Join(names, " "), model.Weight(s.committee, set))
}

func (s *Session) describeQueue(queue []spec.Transaction, dag model.DAG, tx spec.Transaction) []string {
	lines := []string{"The queue had: " + list(queue, showTx), s.describeKnown(dag, tx)}
	return append(lines, s.describeEnding(dag, tx.Index)...)
}

func (s *Session) describeKnown(dag model.DAG, tx spec.Transaction) string {
	indexes := map[spec.Index]bool{tx.Index: true}
	for _, d := range tx.After {
		indexes[d.Index] = true
	}
	var parts []string
	for _, i := range slices.Sorted(maps.Keys(indexes)) {
		parts = append(parts, sprintf("of %s, %s", i, list(s.universe.Alts(dag, i), text)))
	}
	return "Its DAG had: " + strings.Join(parts, "; ")
}

func (s *Session) describeVotes(dag model.DAG, i spec.Index) []string {
	var votes []model.Vote
	for b := range s.universe.Blocks(dag) {
		votes = append(votes, s.universe.Votes(b, i)...)
	}
	slices.SortFunc(votes, func(a, b model.Vote) int {
		return cmp.Or(cmp.Compare(a.Round, b.Round), cmp.Compare(a.Tx, b.Tx))
	})
	votes = slices.Compact(votes)
	alts := list(s.universe.Alts(dag, i), text)
	lines := []string{sprintf("FTM is %d. The transactions of %s in its DAG: %s.", model.FTM(s.committee), i, alts)}
	if hidden := len(votes) - roundsShown; hidden > 0 {
		lines, votes = append(lines, fmt.Sprintf("  ... %d earlier votes ...", hidden)), votes[hidden:]
	}
	for _, vote := range votes {
		line := sprintf("  round %2d: %s by %s", vote.Round, vote.Tx, s.names(s.universe.Score(dag, i, vote)))
		if s.universe.Quorum(dag, i, vote) {
			line += ", a quorum, observed by " + s.names(s.universe.Observers(dag, i, vote))
		}
		lines = append(lines, line)
	}
	return append(lines, s.describeEnding(dag, i)...)
}

// describeSchedule gives the terms that the schedule reads, for the own block
// that follows prev.
func (s *Session) describeSchedule(prev *model.Block, view model.DAG, early bool, i spec.Index) []string {
	if !s.isContested(prev, view, i) {
		return []string{"The index is not contested, so no ballot is due."}
	}
	var chain []*model.Block
	for b := prev; b != nil; b = s.universe.Block(b.Prev) {
		chain = append(chain, b)
	}
	var turns, served []spec.Index
	var before, after model.Progress
	var situation model.Situation
	serve := func(prev *model.Block, view model.DAG, early bool) {
		isUncontested := func(other spec.Index) bool { return !s.isContested(prev, view, other) }
		contested := slices.DeleteFunc(s.indexes(), isUncontested)
		served, turns = model.ServedBy(s.committee, turns, contested, early)
		if slices.Contains(served, i) {
			before, situation = after, s.universe.Situation(prev, view, i)
			situation.Early = early
			after, _, _ = model.Serve(s.committee, s.self, before, situation)
		}
	}
	for _, b := range slices.Backward(chain) {
		serve(s.universe.Block(b.Prev), b.View(), b.Early)
	}
	serve(prev, view, early)
	var lines []string
	if early || slices.ContainsFunc(chain, func(b *model.Block) bool { return b.Early }) {
		lines = append(lines, "An early block adds nothing to a clock, and moves no index to the end of the list.")
	}
	if !slices.Contains(served, i) {
		const format = "With max_ballots %d, this block serves only %s."
		return append(lines, fmt.Sprintf(format, s.committee.MaxBallots, list(served, text)))
	}
	lock := "none"
	if vote, locked := situation.Lock(); locked {
		lock = sprintf("%s in round %d", vote.Tx, vote.Round)
	}
	terms := sprintf("choice is %s, and the lock is %s", situation.Choice(), lock)
	if s.committee.Schedule == spec.Live {
		terms += fmt.Sprintf("; quorumRound is %d", situation.QuorumRound)
	}
	if s.committee.Schedule == spec.Live && after.Round >= 2 {
		terms += "; the coordinator is " + s.name(model.Coordinator(s.committee, after.Round))
	}
	return append(lines,
		"Before this block: "+showProgress(before),
		"After this block:  "+showProgress(after),
		"In its view, "+terms+".")
}

func showProgress(p model.Progress) string {
	if !p.Started {
		return "no block has served the index"
	}
	clock := "clock stopped"
	if p.Running {
		clock = fmt.Sprintf("clock at %d", p.Clock)
	}
	voted := "not voted"
	if p.Voted {
		voted = "voted"
	}
	return fmt.Sprintf("round %d, %s, %s", p.Round, clock, voted)
}

func (s *Session) describeOutcome(winner spec.TxID, outcomes map[spec.Index]spec.Outcome) []string {
	if winner == "" || !s.adapter.Supports(traces.FeatureOutcomes) {
		return []string{`An outcome needs a winner, and the feature "outcomes" in the reply to hello.`}
	}
	lines := []string{"The winner is " + showTx(s.txs[winner]) + "."}
	for _, d := range s.txs[winner].After {
		state := "is undecided"
		if winner := s.universe.Winner(s.model.DAG(), d.Index); winner != "" {
			state = fmt.Sprintf("has the winner %s, which is %s", showTx(s.txs[winner]), outcomes[d.Index])
		}
		lines = append(lines, sprintf("  %s %s", d.Index, state))
	}
	return lines
}

func (s *Session) describeAnswers(read *openRead) []string {
	var counted, waiting model.Validators
	for v, latest := range read.answers {
		counted[v] = latest == "" || s.Has(latest)
		waiting[v] = !counted[v]
	}
	return append(s.describeVotes(s.model.DAG(), read.index),
		fmt.Sprintf("Answers that count: %s. Answers whose block is not in its DAG: %s.",
			s.names(counted), s.names(waiting)))
}
