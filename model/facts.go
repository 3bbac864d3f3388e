package model

import (
	"slices"

	"casanova/spec"
)

// facts remembers, for one index, what the definitions in decision.go say of
// each block. It is an index into the blocks, and decides nothing.
type facts struct {
	examined  int // how many of the universe's blocks are covered
	busy      bool
	carriers  []carrier
	balloters []*Block
	voters    relation
	observers relation
	// round is the highest round of a ballot in each block's chain.
	round []int

	requests []*Block
	// heard are the messages that count, and leaders the decisions among them.
	heard, leaders []sentIn
	counted        map[*Block][]Sent
}

type carrier struct {
	block *Block
	tx    spec.Transaction
}

// relation lists the blocks that stand in some relation to each vote, by round
// and then id.
type relation []related

type related struct {
	vote   Vote
	blocks []*Block
}

func (r relation) search(vote Vote) (int, bool) {
	return slices.BinarySearchFunc(r, vote, func(entry related, vote Vote) int {
		return compareVotes(entry.vote, vote)
	})
}

func (r relation) blocks(vote Vote) []*Block {
	if at, listed := r.search(vote); listed {
		return r[at].blocks
	}
	return nil
}

func (r *relation) add(vote Vote, b *Block) {
	at, listed := r.search(vote)
	if !listed {
		*r = slices.Insert(*r, at, related{vote: vote})
	}
	(*r)[at].blocks = append((*r)[at].blocks, b)
}

// where returns the votes for whose blocks a condition holds.
func (r relation) where(holds func(Vote, []*Block) bool) []Vote {
	var votes []Vote
	for _, entry := range r {
		if holds(entry.vote, entry.blocks) {
			votes = append(votes, entry.vote)
		}
	}
	return votes
}

func (u *Universe) listIndexes(b *Block) {
	for _, tx := range b.counted.Txs {
		if at, listed := slices.BinarySearch(u.indexes, tx.Index); !listed {
			u.indexes = slices.Insert(u.indexes, at, tx.Index)
		}
	}
}

// factsOf brings the facts of an index up to date. The definitions that it
// applies to a block call it again, but ask only about that block's past.
func (u *Universe) factsOf(i spec.Index) *facts {
	f := u.facts[i]
	if f == nil {
		f = &facts{}
		u.facts[i] = f
	}
	if f.busy {
		return f
	}
	f.busy = true
	for ; f.examined < len(u.blocks); f.examined++ {
		u.examine(f, u.blocks[f.examined], i)
	}
	f.busy = false
	return f
}

func (u *Universe) examine(f *facts, b *Block, i spec.Index) {
	for _, tx := range b.counted.Txs {
		if tx.Index == i {
			f.carriers = append(f.carriers, carrier{b, tx})
		}
	}
	round := spec.FastRound
	if b.prev != nil {
		round = f.round[b.prev.number]
	}
	if ballot, ok := ballotOf(b, i); ok {
		f.balloters, round = append(f.balloters, b), max(round, ballot.Round)
	}
	f.round = append(f.round, round)
	// Without a fast path nobody votes, so there is no quorum and no observed set.
	if u.features.FastPath {
		u.examineVotes(f, b, i)
	}
	u.examineMessages(f, b, i)
}

func (u *Universe) examineVotes(f *facts, b *Block, i spec.Index) {
	for _, vote := range u.Votes(b, i) {
		f.voters.add(vote, b)
	}
	for _, vote := range u.Observes(b, i) {
		f.observers.add(vote, b)
	}
}

func ballotOf(b *Block, i spec.Index) (spec.Ballot, bool) {
	for _, ballot := range b.counted.Ballots {
		if ballot.Index == i {
			return ballot, true
		}
	}
	return spec.Ballot{}, false
}
