package model

import (
	"cmp"
	"slices"

	"casanova/spec"
)

// Vote is a transaction in a round, from spec.FastRound on.
type Vote struct {
	Round int
	Tx    spec.TxID
}

func compareVotes(a, b Vote) int {
	return cmp.Or(cmp.Compare(a.Round, b.Round), cmp.Compare(a.Tx, b.Tx))
}

// Indexes are the indexes with a transaction in d, sorted.
func (u *Universe) Indexes(d DAG) []spec.Index {
	var indexes []spec.Index
	for _, i := range u.indexes {
		if u.altCount(d, i) > 0 {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// Alts are the alternatives for index i: its transactions in d, sorted.
func (u *Universe) Alts(d DAG, i spec.Index) []spec.TxID {
	var alts []spec.TxID
	for _, c := range u.factsOf(i).carriers {
		if d.Has(c.block) {
			alts = append(alts, c.tx.ID)
		}
	}
	slices.Sort(alts)
	return slices.Compact(alts)
}

// altCount is min(len(Alts), 2), which is all that most rules ask.
func (u *Universe) altCount(d DAG, i spec.Index) int {
	var first spec.TxID
	for _, c := range u.factsOf(i).carriers {
		if d.Has(c.block) && c.tx.ID != first {
			if first != "" {
				return 2
			}
			first = c.tx.ID
		}
	}
	if first != "" {
		return 1
	}
	return 0
}

// Votes are the votes of b: its attestation if it has seen just one
// transaction of i, and its ballot if that names a transaction.
func (u *Universe) Votes(b *Block, i spec.Index) []Vote {
	var votes []Vote
	if u.altCount(b.Past(), i) == 1 {
		votes = append(votes, Vote{spec.FastRound, u.Alts(b.Past(), i)[0]})
	}
	if ballot, ok := ballotOf(b, i); ok && ballot.Tx != "" {
		votes = append(votes, Vote{ballot.Round, ballot.Tx})
	}
	return votes
}

// InRound are the rounds that b is in. Only a faulty validator, by casting a
// ballot before it sees a conflict, can be in two.
func (u *Universe) InRound(b *Block, i spec.Index) []int {
	var rounds []int
	if u.altCount(b.Past(), i) == 1 {
		rounds = append(rounds, spec.FastRound)
	}
	if highest := u.factsOf(i).round[b.number]; highest >= 0 {
		rounds = append(rounds, highest)
	}
	return rounds
}

// Score is the creators of the blocks of d that cast this vote.
func (u *Universe) Score(d DAG, i spec.Index, vote Vote) Validators {
	return creators(d, u.factsOf(i).voters.blocks(vote))
}

// Quorum reports whether the score of a vote in d weighs FTM.
func (u *Universe) Quorum(d DAG, i spec.Index, vote Vote) bool {
	return u.isFTM(u.Score(d, i, vote))
}

// Quorums are the votes with a quorum in d, by round and then id.
func (u *Universe) Quorums(d DAG, i spec.Index) []Vote {
	return u.factsOf(i).voters.where(func(_ Vote, voters []*Block) bool { return u.isFTM(creators(d, voters)) })
}

// Observes are the votes that b observes: b is in their round, and its past
// holds their quorum.
func (u *Universe) Observes(b *Block, i spec.Index) []Vote {
	if !u.mayObserve(b.prev, i) {
		return nil
	}
	rounds := u.InRound(b, i)
	return u.factsOf(i).voters.where(func(vote Vote, _ []*Block) bool {
		return slices.Contains(rounds, vote.Round) && u.Quorum(b.Past(), i, vote)
	})
}

// Observers is the creators of the blocks of d that observe this vote.
func (u *Universe) Observers(d DAG, i spec.Index, vote Vote) Validators {
	return creators(d, u.factsOf(i).observers.blocks(vote))
}

// ObservedSets are the votes whose observers in d weigh FTM, by round and
// then id. With at most f faults they all name one transaction.
func (u *Universe) ObservedSets(d DAG, i spec.Index) []Vote {
	return u.factsOf(i).observers.where(func(_ Vote, observers []*Block) bool {
		return u.isFTM(creators(d, observers))
	})
}

// Decide is the first of the decisions of d, if there is one.
func (u *Universe) Decide(d DAG, i spec.Index) (spec.Decision, bool) {
	observed := u.Decisions(d, i)
	if len(observed) == 0 {
		return spec.Decision{}, false
	}
	return spec.Decision{Index: i, Tx: observed[0].Tx, Round: observed[0].Round}, true
}

// Contested reports whether d holds a dispute on i and no decision.
func (u *Universe) Contested(d DAG, i spec.Index) bool {
	return u.Disputed(d, i) && len(u.Decisions(d, i)) == 0
}
