package core

import (
	"errors"
	"slices"

	"casanova/spec"
)

// This file and cut.go are the end of an epoch: spec/epochs.md. Until a block carries a change,
// they only keep void transactions and ballots out.
//
// A block is closed once its own past decides the change. The change's ordinary tally cannot tell
// that, since it ends as soon as the whole DAG decides. So the votes on the change are counted a
// second time here, for each block that has no closed ancestor.

// ErrClosed means that the epoch is ending. Propose the transaction again in the next.
var ErrClosed = errors.New("the committee is changing")

type closing struct {
	// votes is nil until a block carries a change.
	votes *tally
	// observations has the first block of each chain to observe a vote on the change.
	observations []observation
	// firstClosed has the first closed block of each chain.
	firstClosed []position
	// selfClosed is set once the latest own block is closed, and ended once the DAG decides the cut.
	selfClosed, ended bool

	// followsClosed is set if the prev of the newest block is closed. It is not stored.
	followsClosed bool
}

type observation struct {
	vote
	at position
}

// advanceClosing comes before all else that is derived from the newest block.
func (c *Core) advanceClosing(b *spec.Block, h *header, own bool) {
	s := &c.closing
	s.followsClosed = slices.ContainsFunc(s.firstClosed, h.hasInChain)
	isClosed := slices.ContainsFunc(s.firstClosed, h.past.covers) || c.countChange(b, h)
	if isClosed && !s.followsClosed {
		s.firstClosed = append(s.firstClosed, h.at)
	}
	s.selfClosed = s.selfClosed || own && isClosed
}

// countChange takes in what h says of the change, and reports whether its past decides it.
func (c *Core) countChange(b *spec.Block, h *header) (decides bool) {
	s := &c.closing
	for at := range b.Txs {
		if b.Txs[at].Index != c.changeIndex {
			continue
		}
		if s.votes == nil {
			s.votes = &tally{reached: make([]uint64, len(c.weights.of))}
		}
		if !s.votes.isCarriedBy(h, b.Txs[at].ID) {
			s.votes.addCarrier(carrier{tx: b.Txs[at].ID, at: h.at})
		}
	}
	if !c.hasSeenChange(h) {
		return false
	}
	for _, ballot := range b.Ballots {
		if ballot.Index == c.changeIndex {
			c.countBallot(s.votes, ballot, h)
		}
	}
	if sole := s.votes.soleAlt(h.past); sole != "" {
		c.countVote(s.votes, vote{spec.FastRound, sole}, h)
		c.observeChange(spec.FastRound, h)
	}
	if round := c.chainRound(s.votes, h); round != spec.FastRound {
		c.observeChange(round, h)
	}
	observers := map[vote]validatorSet{}
	for _, o := range s.observations {
		if h.past.covers(o.at) {
			set := observers[o.vote]
			set.add(c.graph.creator(o.at))
			observers[o.vote] = set
			decides = decides || c.weights.isQuorum(set)
		}
	}
	return decides
}

func (c *Core) hasSeenChange(h *header) bool {
	votes := c.closing.votes
	return votes != nil && votes.isCarriedWithin(h.past)
}

func (c *Core) observeChange(round int, h *header) {
	s := &c.closing
	for _, score := range s.votes.scoresOf(round) {
		isRepeat := slices.ContainsFunc(s.observations, func(o observation) bool {
			return o.vote == score.vote && h.hasInChain(o.at)
		})
		if !isRepeat && c.quorumWithin(h.past, score) {
			s.observations = append(s.observations, observation{score.vote, h.at})
		}
	}
}

// isEnding reports whether the DAG decides the change.
func (c *Core) isEnding() bool { return c.closing.votes != nil && c.Status(c.changeIndex).Decided }

// mayObserve reports whether the newest block observes anything of an index.
func (c *Core) mayObserve(i spec.Index) bool { return !c.closing.followsClosed || i == c.cutIndex }

// mayServe reports whether the next own block may serve an index.
func (c *Core) mayServe(i spec.Index) bool { return !c.closing.selfClosed || i == c.cutIndex }

// isVoidTx reports whether the rules pass over a transaction. Those of an index that an earlier
// epoch settled are void too, but the caller sees that in the index's record.
func (c *Core) isVoidTx(tx *spec.Transaction, h *header) bool {
	if tx.Index != c.cutIndex {
		return tx.Index.IsReserved() && tx.Index != c.changeIndex
	}
	named, found := c.graph.find(spec.BlockID(tx.ID))
	isInView := found && named != h.at && h.past.covers(named)
	return len(tx.After)+len(tx.Data) > 0 || !isInView || !c.isPossibleCut(named)
}

func (c *Core) isVoidBallot(i spec.Index, h *header) bool {
	if i == c.changeIndex {
		return !c.hasSeenChange(h)
	}
	return i.IsReserved() && i != c.cutIndex
}

// checkOpen returns an error if the epoch takes no transaction of an index from a client.
func (c *Core) checkOpen(i spec.Index) error {
	switch {
	case i.IsReserved() && i != c.changeIndex:
		return errors.New("the index is reserved, and is not that of this epoch's change")
	case c.closing.selfClosed || c.closing.ended:
		return ErrClosed
	}
	return c.config.Committee.CheckReserved(i)
}
