package model

import (
	"slices"

	"casanova/spec"
)

// firstTieBreak is the first round of schedule live that has a coordinator. The steps named
// below are those of spec/protocol.md.
const firstTieBreak = 2

// Situation is all that a schedule reads about one contested index.
type Situation struct {
	// Alts are the view's transactions, sorted.
	Alts []spec.TxID
	// Quorums are the view's quorums.
	Quorums     []Vote
	QuorumRound int
	// Coordinated are the votes that each round's coordinator cast in the view.
	Coordinated []Vote
	// Observed are the votes that the validator's earlier blocks observe.
	Observed []Vote
	// Early is set if the block is early.
	Early bool
}

// Progress is where a validator stands in the schedule of one index. The zero
// value is an index that no block has served.
type Progress struct {
	Started bool
	Round   int
	Clock   int
	Running bool
	Voted   bool
}

// highest is the vote of the highest round, and of several the lowest id.
func highest(votes []Vote) (best Vote, found bool) {
	for _, vote := range votes {
		outranks := vote.Round > best.Round || vote.Round == best.Round && vote.Tx < best.Tx
		if !found || outranks {
			best, found = vote, true
		}
	}
	return best, found
}

// Choice is the transaction of the highest quorum, or else the lowest id.
func (s Situation) Choice() spec.TxID {
	if quorum, ok := highest(s.Quorums); ok {
		return quorum.Tx
	}
	return s.Alts[0]
}

// Lock is the highest vote that the validator has observed.
func (s Situation) Lock() (Vote, bool) { return highest(s.Observed) }

// LockAllows reports whether the validator may copy a vote for tx.
func (s Situation) LockAllows(tx spec.TxID) bool {
	lock, locked := s.Lock()
	return !locked || lock.Tx == tx || slices.ContainsFunc(s.Quorums, func(quorum Vote) bool {
		return quorum.Tx == tx && quorum.Round > lock.Round
	})
}

// RoundLength is the number of clock steps that a round lasts.
func RoundLength(schedule spec.Schedule, round int) int {
	if schedule == spec.Paper || round < firstTieBreak {
		return round + 2
	}
	return 6 * unit(round)
}

func unit(round int) int { return round - 1 }

// Serve is what one block of validator self does for a contested index: it
// returns the new progress, and the block's ballot if one is due. The Tx of
// that ballot is empty if it only announces the round.
func Serve(c spec.Committee, self int, p Progress, s Situation) (next Progress, ballot Vote, due bool) {
	// Step 1: enter round 0, or advance the clock.
	entered := !p.Started
	if p.Running && !s.Early {
		p.Clock++
	}
	// Step 2: leave a round that has run out, or that a quorum has left.
	if p.Running && p.Clock >= RoundLength(c.Schedule, p.Round) {
		p.Round, entered = p.Round+1, true
	}
	if c.Schedule == spec.Live && s.QuorumRound > p.Round {
		p.Round, entered = s.QuorumRound, true
	}
	if c.Schedule == spec.Live && p.Round >= firstTieBreak {
		return tieBreak(c, self, p, s, entered)
	}
	// Step 3: a plain round gets its vote on entering.
	if entered {
		return Progress{Started: true, Round: p.Round, Running: true, Voted: true}, Vote{p.Round, s.Choice()}, true
	}
	return p, Vote{}, false
}

func tieBreak(c spec.Committee, self int, p Progress, s Situation, entered bool) (Progress, Vote, bool) {
	// Step 4: a tie-break clock starts once a quorum has entered.
	if entered {
		p = Progress{Started: true, Round: p.Round}
	}
	if s.QuorumRound >= p.Round {
		p.Running = true
	}
	// Step 5: copy the coordinator if the lock allows it, or else vote after a wait.
	patience := 4 * unit(p.Round)
	if self == Coordinator(c, p.Round) {
		patience = 2 * unit(p.Round)
	}
	if !p.Voted {
		for _, tx := range s.Alts {
			if vote := (Vote{p.Round, tx}); slices.Contains(s.Coordinated, vote) && s.LockAllows(tx) {
				p.Voted = true
				return p, vote, true
			}
		}
		if p.Clock >= patience {
			p.Voted = true
			return p, Vote{p.Round, s.Choice()}, true
		}
	}
	// Step 6: entering without a vote takes an empty ballot.
	return p, Vote{Round: p.Round}, entered
}

// ServedBy takes the queue of contested indexes through one block: contested are
// those of the block's view. It returns the indexes that the block serves, and
// the queue that it leaves.
func ServedBy(c spec.Committee, queue, contested []spec.Index, early bool) (served, next []spec.Index) {
	waiting := map[spec.Index]bool{}
	for _, i := range contested {
		waiting[i] = true
	}
	for _, i := range slices.Concat(queue, slices.Sorted(slices.Values(contested))) {
		if waiting[i] {
			next = append(next, i)
			delete(waiting, i)
		}
	}
	count := min(len(next), c.MaxBallots)
	if early {
		return next[:count:count], next
	}
	return next[:count], slices.Concat(next[count:], next[:count])
}

// Served is ServedBy for a block that is not early.
func Served(c spec.Committee, queue, contested []spec.Index) (served, next []spec.Index) {
	return ServedBy(c, queue, contested, false)
}
