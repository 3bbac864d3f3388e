package referee

import (
	"fmt"
	"slices"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// admission is what the rules of deliver need to remember.
type admission struct {
	delivered map[spec.BlockID]bool
	// waiting are the blocks that could enter a DAG, and were delivered since the
	// last restart and not added.
	waiting map[spec.BlockID]waitingBlock
	// backfill is the one in progress, or nil.
	backfill *backfill
	// keptOut is set once the validator has lacked a block that it could have had.
	keptOut bool
}

type waitingBlock struct {
	*model.Block
	// held is false once the validator has dropped the block.
	held bool
}

type backfill struct {
	// target is the peer's own block. promised are the ancestors that it has sent for it, which the
	// validator may not drop.
	target   *model.Block
	promised map[spec.BlockID]bool
}

func newAdmission() admission {
	return admission{delivered: map[spec.BlockID]bool{}, waiting: map[spec.BlockID]waitingBlock{}}
}

// deliver sends a block, and judges what the validator adds and drops in response.
func (s *Session) deliver(step traces.Request) traces.Reply {
	id, b := step.Block.ID, s.universe.Block(step.Block.ID)
	s.delivered[id] = true
	if b != nil && !s.Has(id) {
		s.waiting[id] = waitingBlock{b, true}
	}
	s.followBackfill(step, b)
	ready := b != nil && !s.suspect[step.From] && s.model.DAG().Contains(b.View())
	reply := s.exchange(step)
	views := []model.DAG{s.model.DAG()}
	for _, added := range reply.Added {
		s.add(added)
		views = append(views, s.model.DAG())
	}
	for _, dropped := range reply.Dropped {
		if !s.delivered[dropped] {
			breach(Breach{Rule: MayAdd}, "it drops block %s, which was never delivered", dropped)
		}
		if !s.waiting[dropped].held {
			continue
		}
		if s.backfill != nil && s.backfill.promised[dropped] {
			breach(Breach{Rule: TakeBackfill}, "it drops block %s, which %s is backfilling for its block %s",
				dropped, s.name(step.From), s.backfill.target.ID)
		}
		// Dropping a block that it could add at once does not excuse the validator from adding it.
		stillOwed := ready && dropped == id && !s.suspect[b.Creator]
		s.waiting[dropped] = waitingBlock{s.universe.Block(dropped), stillOwed}
	}
	if owed := s.firstComplete(func(id spec.BlockID) bool { return s.waiting[id].held }); owed != nil {
		expected, actual := fmt.Sprintf("added includes %s", owed.ID), "added: "+list(reply.Added, text)
		breach(Breach{Rule: MustAdd, Expected: expected, Actual: actual},
			"it does not add block %s, although that is valid, its whole past has been delivered, "+
				"and nothing is known against %s", owed.ID, s.name(owed.Creator))
	}
	s.judgeReads(reply.Reads, views...)
	return reply
}

// followBackfill tracks the backfill in progress. One begins when a peer that is not suspect sends a
// block of its own, and lasts while that peer sends the block's ancestors, parents first.
func (s *Session) followBackfill(step traces.Request, b *model.Block) {
	current := s.backfill
	s.backfill = nil
	switch {
	case b == nil || s.suspect[step.From]:
	case !step.Backfill && b.Creator == step.From:
		s.backfill = &backfill{b, map[spec.BlockID]bool{}}
	case step.Backfill && current != nil && current.target.Creator == step.From && current.target.Past().Has(b):
		missing := func(parent spec.BlockID) bool { return !s.Has(parent) && !current.promised[parent] }
		if !slices.ContainsFunc(b.AllParents(), missing) {
			s.backfill, current.promised[b.ID] = current, true
		}
	}
}

// add checks that the validator may add a block, and adds it to the model.
func (s *Session) add(id spec.BlockID) {
	refuse := func(format string, args ...any) {
		breach(Breach{Rule: MayAdd}, "it adds block %s, %s", id, fmt.Sprintf(format, args...))
	}
	b := s.shown[id]
	switch {
	case s.Has(id):
		refuse("which is in its DAG already")
	case !s.delivered[id]:
		refuse("which was never delivered")
	case b.Validate(s.committee) != nil:
		refuse("which is invalid: %v", b.Validate(s.committee))
	case !s.valid(b):
		refuse("which is invalid: its prev, %s, is by another validator", b.Prev)
	}
	for _, parent := range b.AllParents() {
		if !s.Has(parent) {
			refuse("although the parent %s is not in its DAG", parent)
		}
	}
	s.model.ReceiveBlock(b)
	delete(s.waiting, id)
	for _, tx := range b.Txs {
		delete(s.settled, tx.Index)
	}
	for _, ballot := range b.Ballots {
		delete(s.settled, ballot.Index)
	}
}

// firstComplete is a waiting block by a creator that is not suspect, whose past
// is all in the DAG or at hand. It returns nil if there is none.
func (s *Session) firstComplete(atHand func(spec.BlockID) bool) (first *model.Block) {
	known := map[spec.BlockID]bool{}
	var complete func(spec.BlockID) bool
	complete = func(id spec.BlockID) bool {
		if _, found := known[id]; !found {
			incomplete := func(parent spec.BlockID) bool { return !complete(parent) }
			known[id] = s.Has(id) || atHand(id) && !slices.ContainsFunc(s.shown[id].AllParents(), incomplete)
		}
		return known[id]
	}
	for id, waiting := range s.waiting {
		if !s.suspect[waiting.Creator] && (first == nil || id < first.ID) && complete(id) {
			first = waiting.Block
		}
	}
	return first
}

// resendDropped plays the correct peer that offers its block until it is taken,
// wherever only dropping has kept a block out.
func (s *Session) resendDropped(total *traces.Reply) {
	wasSent := func(id spec.BlockID) bool { _, sent := s.waiting[id]; return sent }
	for target := s.firstComplete(wasSent); target != nil; target = s.firstComplete(wasSent) {
		send := func(b *model.Block, backfill bool) {
			if !s.Has(b.ID) {
				step := traces.Request{Op: traces.OpDeliver, From: target.Creator, Block: b.Block, Backfill: backfill}
				reply := s.deliver(step)
				total.Added, total.Reads = append(total.Added, reply.Added...), append(total.Reads, reply.Reads...)
			}
		}
		send(target, false)
		for b := range s.universe.Blocks(target.View()) {
			send(b, true)
		}
		send(target, false)
		if !s.Has(target.ID) {
			breach(Breach{Rule: TakeBackfill},
				"it does not add block %s, although %s has backfilled its past and sent it again",
				target.ID, s.name(target.Creator))
		}
	}
	for _, b := range s.waiting {
		s.keptOut = s.keptOut || s.model.DAG().Contains(b.View())
	}
}
