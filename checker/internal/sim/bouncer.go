package sim

import (
	"slices"

	"casanova/checker/internal/world"
	"casanova/model"
	"casanova/spec"
)

// bouncer withholds its members' votes, and reveals them when they do most harm, so that the quorum
// bounces between two rivals (E1). It follows no script. Before each correct block it asks the model
// how that block would vote, and whether a quorum that only its members can complete would change that.
// It never forks.
type bouncer struct {
	indifferent
	*simulation
	members []int
	// trapping makes it also complete quorums while a single validator can still lock on them.
	trapping bool
}

func (s *simulation) newBouncer(members []int) *bouncer {
	return &bouncer{simulation: s, members: members, trapping: s.chance(50)}
}

func (z *bouncer) beforeTick(v int, early bool) {
	if len(z.members) == 0 {
		return
	}
	victim := z.world.Model(v)
	for _, ballot := range z.universe.BallotsDue(v, victim.Last(), victim.DAG(), early) {
		// Once this vote lacks only the members' for a quorum, the bouncer has one to reveal next round. It
		// then turns every further validator to a rival, so that the quorum cannot form without it.
		vote := model.Vote{Round: ballot.Round, Tx: ballot.Tx}
		if ballot.Tx != "" && z.completes(z.universe.All(), ballot.Index, vote) {
			z.revealQuorum(v, ballot.Index, ballot.Round-1, ballot.Tx)
		}
	}
	if z.trapping {
		z.trap(v)
	}
}

// trap completes a quorum in the round that v is in, so that v alone locks on
// it, and keeps the news from the others for as long as the network allows.
func (z *bouncer) trap(v int) {
	for _, i := range z.undecided() {
		round := spec.FastRound
		if last := z.world.Model(v).Last(); last != nil {
			round = slices.Max(append(z.universe.InRound(last, i), round))
		}
		if z.chance(50) && z.revealQuorum(v, i, round, "") && z.now >= slices.Max(z.gaggedUntil) {
			z.gaggedUntil[v] = z.now + z.random.IntN(12*basePeriod)
		}
	}
}

// completes reports whether the members' votes would give a vote its quorum.
func (z *bouncer) completes(d model.DAG, i spec.Index, vote model.Vote) bool {
	score := z.universe.Score(d, i, vote)
	for _, member := range z.members {
		score[member] = true
	}
	return model.Weight(z.committee, score) >= model.FTM(z.committee)
}

// revealQuorum shows v a quorum that is later than any it knows. It picks the highest round up to
// latest, and any transaction but avoid. It reports whether there was such a quorum to show.
func (z *bouncer) revealQuorum(v int, i spec.Index, latest int, avoid spec.TxID) bool {
	dag := z.world.Model(v).DAG()
	earliest := spec.FastRound
	if known := z.universe.Quorums(dag, i); len(known) > 0 {
		earliest = known[len(known)-1].Round + 1
	}
	for round := latest; round >= earliest; round-- {
		for _, tx := range z.universe.Alts(dag, i) {
			if vote := (model.Vote{Round: round, Tx: tx}); tx != avoid && z.completes(dag, i, vote) {
				for _, member := range z.members {
					z.catchUp(member, v, z.cast(member, i, vote))
				}
				if z.universe.Quorum(z.world.Model(v).DAG(), i, vote) {
					z.world.Stats.Counts[world.LateReveals]++
					return true
				}
			}
		}
	}
	return false
}

func (z *bouncer) tip(member int) *model.Block {
	if chain := z.chains[member]; len(chain) > 0 {
		return chain[len(chain)-1]
	}
	return nil
}

// cast returns a member's block with this vote, and forges it if need be. It returns nil if it cannot.
// Nobody has seen the member's chain yet, so the chain can be written after the fact. Where possible it
// is that of an honest validator that reads one round late, which no audit can convict.
func (z *bouncer) cast(member int, i spec.Index, vote model.Vote) *model.Block {
	casts := func(b *model.Block) bool { return slices.Contains(z.universe.Votes(b, i), vote) }
	if at := slices.IndexFunc(z.chains[member], casts); at >= 0 {
		return z.chains[member][at]
	}
	if vote.Round == spec.FastRound {
		if tip := z.tip(member); tip != nil && len(z.universe.Alts(tip.Past(), i)) > 0 {
			return nil
		}
		// If the vote is for a cut, its id names a block, and the cut is void without that block in view. For
		// any other transaction this is nil.
		named := []*model.Block{z.universe.Block(spec.BlockID(vote.Tx))}
		return z.extend(member, named, func(b *spec.Block) { b.Txs = []spec.Transaction{z.txs[vote.Tx]} })
	}
	ballot := spec.Ballot{Index: i, Round: vote.Round, Tx: vote.Tx}
	parents := z.staleBlocks(i, vote)
	// Make honest blocks until the member's own clock reaches the round, or until waiting is of no use.
	for blocksLeft := min(vote.Round+1, z.longestClockedRound()); z.world.Halt() == nil; blocksLeft-- {
		b := z.extend(member, parents, func(b *spec.Block) {
			onIndex := func(other spec.Ballot) bool { return other.Index == i }
			at := slices.IndexFunc(b.Ballots, onIndex)
			reachedRound := at >= 0 && b.Ballots[at].Round >= vote.Round
			if reachedRound || blocksLeft == 0 {
				b.Ballots = append(slices.DeleteFunc(b.Ballots, onIndex), ballot)
			}
		})
		if b != nil && casts(b) {
			return b
		}
	}
	return nil
}

// longestClockedRound is the most blocks that it is worth waiting for a member's clock. Under the live
// schedule that is the length of round 1, since the clock of a later round never starts on a stale
// view.
func (z *bouncer) longestClockedRound() int {
	if z.committee.Schedule == spec.Live {
		return model.RoundLength(spec.Live, 1)
	}
	return spec.MaxRound
}

// staleBlocks returns the parents that make a vote look right: blocks with the same vote two rounds
// earlier or, for round 0, blocks that attest the transaction. It takes one for each validator at most.
func (z *bouncer) staleBlocks(i spec.Index, vote model.Vote) []*model.Block {
	earlier := model.Vote{Round: max(vote.Round-2, spec.FastRound), Tx: vote.Tx}
	var found model.Validators
	var blocks []*model.Block
	for b := range z.universe.Blocks(z.universe.All()) {
		if !found[b.Creator] && slices.Contains(z.universe.Votes(b, i), earlier) {
			found[b.Creator], blocks = true, append(blocks, b)
		}
	}
	return blocks
}

// extend adds a block to a member's chain. The block has the ballots that are due, until adjust edits it.
func (z *bouncer) extend(member int, parents []*model.Block, adjust func(*spec.Block)) *model.Block {
	draft, view := z.draft(member, z.tip(member), parents...)
	draft.Ballots = z.universe.Ballots(member, z.tip(member), view)
	adjust(draft)
	b := z.forge(draft)
	if b != nil {
		z.chains[member] = append(z.chains[member], b)
	}
	return b
}
