package referee

import (
	"fmt"
	"slices"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

func (s *Session) submit(step traces.Request) traces.Reply {
	reply, queue := s.exchange(step), s.model.Queue()
	if due := s.model.ReceiveEvent(step.Tx); due != reply.Queued {
		deed := "queues"
		if due {
			deed = "refuses"
		}
		breach(Breach{
			Rule: Queue, Index: step.Tx.Index,
			Expected: fmt.Sprint("queued: ", due), Actual: fmt.Sprint("queued: ", reply.Queued),
			Grounds: s.describeQueue(queue, s.model.DAG(), step.Tx),
		}, "it %s the transaction %s", deed, showTx(step.Tx))
	}
	return reply
}

func (s *Session) tick(step traces.Request) traces.Reply {
	reply := s.exchange(step)
	made, prev, view, queue := reply.Block, s.model.Last(), s.model.DAG(), s.model.Queue()
	due := s.model.MakeBlock(step.Name, step.Early).Block
	s.defineCut(due)
	s.shown[due.ID] = due
	s.judgeParents(due, made)
	judgeEarly(due, made)
	// The model's block stays in the universe. The two differ in nothing that counts.
	if made.Validate(s.committee) == nil {
		s.shown[due.ID] = made
	}
	s.judgeTransactions(due, made, view, queue)
	s.judgeBallots(due, made, prev, view)
	if err := made.Validate(s.committee); err != nil {
		breach(Breach{Rule: Framing}, "its block %s is invalid: %v", made.ID, err)
	}
	s.durable = s.model
	s.judgeReads(reply.Reads, s.model.DAG())
	return reply
}

func (s *Session) judgeParents(due, made *spec.Block) {
	if made.ID != due.ID || made.Creator != due.Creator {
		breach(Breach{
			Rule:     Framing,
			Expected: fmt.Sprintf("%s by %s", due.ID, s.name(due.Creator)),
			Actual:   fmt.Sprintf("%s by %s", made.ID, s.name(made.Creator)),
		}, "the block of a tick has the wrong name or creator")
	}
	links := func(b *spec.Block) string {
		return fmt.Sprintf("prev %s; other parents %s", orNone(b.Prev), list(b.Parents, text))
	}
	if made.Prev != due.Prev {
		breach(Breach{Rule: Parents, Expected: links(due), Actual: links(made)},
			"the prev of its block %s is not its latest block", due.ID)
	}
	if !sameSet(due.AllParents(), made.AllParents()) {
		breach(Breach{Rule: Parents, Expected: links(due), Actual: links(made)},
			"the parents of its block %s are not prev and the other leaves of its DAG", due.ID)
	}
}

func judgeEarly(due, made *spec.Block) {
	if made.Early != due.Early {
		breach(Breach{
			Rule: Early, Expected: fmt.Sprint("early: ", due.Early), Actual: fmt.Sprint("early: ", made.Early),
		}, "its block %s does not have the flag early as the tick gave it", due.ID)
	}
}

func (s *Session) judgeTransactions(due, made *spec.Block, view model.DAG, queue []spec.Transaction) {
	among := func(txs []spec.Transaction, tx spec.Transaction) bool {
		return slices.ContainsFunc(txs, func(other spec.Transaction) bool { return sameTx(tx, other) })
	}
	wrong := func(tx spec.Transaction, deed string) {
		breach(Breach{
			Rule: Transactions, Index: tx.Index, Expected: list(due.Txs, showTx), Actual: list(made.Txs, showTx),
			Grounds: s.describeQueue(queue, view, tx),
		}, "its block %s %s the transaction %s", due.ID, deed, showTx(tx))
	}
	for _, tx := range due.Txs {
		if !among(made.Txs, tx) {
			wrong(tx, "lacks")
		}
	}
	for at, tx := range made.Txs {
		// A block may carry a queued transaction that its view has already, without a rival, until the epoch ends.
		isRepeat := among(queue, tx) && slices.Equal(s.universe.Alts(view, tx.Index), []spec.TxID{tx.ID})
		isOptional := isRepeat && s.universe.Cut(view) == nil
		if !isOptional && !among(due.Txs, tx) {
			wrong(tx, "must not carry")
		}
		if among(made.Txs[:at], tx) {
			wrong(tx, "repeats")
		}
	}
}

func (s *Session) judgeBallots(due, made *spec.Block, prev *model.Block, view model.DAG) {
	for _, ballot := range slices.Concat(due.Ballots, made.Ballots) {
		on := func(b *spec.Block) []spec.Ballot {
			isElsewhere := func(other spec.Ballot) bool { return other.Index != ballot.Index }
			return slices.DeleteFunc(slices.Clone(b.Ballots), isElsewhere)
		}
		if !slices.Equal(on(due), on(made)) {
			schedule := s.describeSchedule(prev, view, due.Early, ballot.Index)
			breach(Breach{
				Rule: Ballots, Index: ballot.Index,
				Expected: list(on(due), showBallot), Actual: list(on(made), showBallot),
				Grounds: append(s.describeVotes(view, ballot.Index), schedule...),
			}, "its block %s does not carry the ballot due for index %s", due.ID, ballot.Index)
		}
	}
}
