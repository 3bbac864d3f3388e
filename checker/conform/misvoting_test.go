package conform_test

import (
	"cmp"
	"slices"

	"casanova/checker/conform/adapter"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// misvoting is a reference validator that gets one term of the schedule wrong.
// The zero value is correct.
type misvoting struct {
	// quorumOrder, lockOrder and reachedOrder compare rounds for choice, the lock and quorumRound.
	quorumOrder, lockOrder, reachedOrder func(a, b int) int
	// isQuorum weighs the validators that have reached a round.
	isQuorum func(weight, ftm int64) bool
	// locksWhenServing overlooks what a block observes unless it serves the index.
	locksWhenServing bool

	// inEarly spoils what an early block reads.
	inEarly func(*model.Situation)
	// earlyTakesTurn moves what an early block serves to the end, and earlyListsNothing forgets what it appends.
	earlyTakesTurn, earlyListsNothing bool
	// earlyStartsNoClock leaves a tie-break clock stopped.
	earlyStartsNoClock bool
	// earlyTakesNoLock overlooks what an early block observes.
	earlyTakesNoLock bool
	// replays says how a restart goes through the chain again. If it is nil, all progress survives.
	replays *misvoting
}

type misvoter struct {
	misvoting
	reference
	turns    []spec.Index
	progress map[spec.Index]model.Progress
	observed map[spec.Index][]model.Vote
}

func (m misvoting) handler() adapter.Handler {
	v := &misvoter{misvoting: m}
	return func(r traces.Request) (traces.Reply, error) {
		reply, err := v.handle(r)
		switch r.Op {
		case traces.OpHello:
			// Its schedule knows nothing of closing.
			reply.Features = append(traces.Features(), traces.FeatureEarly)
		case traces.OpStart:
			v.forget()
		case traces.OpRestart:
			v.replay()
		case traces.OpTick:
			reply.Block.Ballots = v.ballots(v.state.Last())
		}
		return reply, err
	}
}

func (v *misvoter) forget() {
	v.turns, v.progress, v.observed = nil, map[spec.Index]model.Progress{}, map[spec.Index][]model.Vote{}
}

func (v *misvoter) replay() {
	usual := v.misvoting
	if usual.replays == nil {
		return
	}
	v.forget()
	v.misvoting = *usual.replays
	for b := range v.universe.Blocks(v.state.DAG()) {
		if b.Creator == v.self {
			v.ballots(b)
		}
	}
	v.misvoting = usual
}

// serve moves the list of indexes on by one block.
func (v *misvoter) serve(contested []spec.Index, early bool) []spec.Index {
	served, rotated := model.Served(v.committee, v.turns, contested)
	switch {
	case !early || v.earlyTakesTurn:
		v.turns = rotated
	case !v.earlyListsNothing:
		_, v.turns = model.ServedBy(v.committee, v.turns, contested, true)
	}
	return served
}

func (v *misvoter) ballots(b *model.Block) (ballots []spec.Ballot) {
	u, view := v.universe, b.View()
	contested := slices.DeleteFunc(u.Indexes(view), func(i spec.Index) bool { return !u.Contested(view, i) })
	for _, i := range v.serve(contested, b.Early) {
		s := u.Situation(u.Block(b.Prev), view, i)
		if v.locksWhenServing || v.earlyTakesNoLock {
			// Before the conflict no block serves the index, and that lock is easy to remember.
			s.Observed = slices.DeleteFunc(s.Observed, func(vote model.Vote) bool {
				return vote.Round >= 0 && !slices.Contains(v.observed[i], vote)
			})
			if !b.Early || !v.earlyTakesNoLock {
				v.observed[i] = append(v.observed[i], u.Observes(b, i)...)
			}
		}
		s.Quorums, s.Observed = upToHighest(s.Quorums, v.quorumOrder), upToHighest(s.Observed, v.lockOrder)
		s.QuorumRound, s.Early = v.quorumRound(view, i), b.Early
		if b.Early && v.inEarly != nil {
			v.inEarly(&s)
		}
		progress, vote, due := model.Serve(v.committee, v.self, v.progress[i], s)
		if b.Early && v.earlyStartsNoClock && progress.Round >= 2 {
			progress.Running = progress.Running && v.progress[i].Running
		}
		v.progress[i] = progress
		if due {
			ballots = append(ballots, spec.Ballot{Index: i, Round: vote.Round, Tx: vote.Tx})
		}
	}
	return ballots
}

// upToHighest drops the votes after the one that is highest in an order.
func upToHighest(votes []model.Vote, order func(a, b int) int) []model.Vote {
	if order == nil || len(votes) == 0 {
		return votes
	}
	highest := slices.MaxFunc(votes, func(a, b model.Vote) int { return order(a.Round, b.Round) })
	return votes[:slices.Index(votes, highest)+1]
}

func (v *misvoter) quorumRound(view model.DAG, i spec.Index) int {
	order, isQuorum := v.reachedOrder, v.isQuorum
	if order == nil {
		order = cmp.Compare[int]
	}
	if isQuorum == nil {
		isQuorum = func(weight, ftm int64) bool { return weight >= ftm }
	}
	reached := map[int]int{}
	for b := range v.universe.Blocks(view) {
		for _, ballot := range b.Ballots {
			if ballot.Index == i && order(ballot.Round, reached[b.Creator]) >= 0 {
				reached[b.Creator] = ballot.Round
			}
		}
	}
	best := spec.FastRound
	for _, round := range reached {
		var there model.Validators
		for creator, other := range reached {
			there[creator] = order(other, round) >= 0
		}
		if isQuorum(model.Weight(v.committee, there), model.FTM(v.committee)) && order(round, best) > 0 {
			best = round
		}
	}
	return best
}
