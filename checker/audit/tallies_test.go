package audit_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"casanova/checker/audit"
	"casanova/model"
	"casanova/spec"
)

// A tally lists only the first block of a run, so it is held to the model in
// the past of every block.
func TestTalliesCountAsTheModelDoesInEveryPast(t *testing.T) {
	var observers, latecomers int
	for seed := range uint64(300) {
		dag := lawlessDAG(rand.New(rand.NewPCG(seed, 0)))
		u := model.NewUniverse(dag.Committee)
		for _, b := range dag.Blocks {
			if _, err := u.Add(b); err != nil {
				t.Fatal(err)
			}
		}
		tallies, err := audit.Tallies(dag)
		if err != nil {
			t.Fatal(err)
		}
		for _, tally := range tallies {
			for b := range u.Blocks(u.All()) {
				if problem := checkTallyAt(u, tally, b); problem != "" {
					t.Fatalf("seed %d, block %s: wrong %s in %+v", seed, b.ID, problem, tally)
				}
			}
			for _, support := range tally.Votes {
				observers, latecomers = observers+len(support.Observers), latecomers+len(support.Latecomers)
			}
		}
	}
	if observers == 0 || latecomers == 0 {
		t.Errorf("%d observers and %d latecomers", observers, latecomers)
	}
}

func checkTallyAt(u *model.Universe, tally audit.Tally, b *model.Block) (problem string) {
	i := tally.Index
	creators := func(ids []spec.BlockID) (set model.Validators) {
		for _, id := range ids {
			if listed := u.Block(id); b.Past().Has(listed) {
				set[listed.Creator] = true
			}
		}
		return set
	}
	for _, vote := range u.Votes(b, i) {
		if !slices.ContainsFunc(tally.Votes, func(s audit.Support) bool { return s.Vote == vote }) {
			return "votes"
		}
	}
	for _, s := range tally.Votes {
		prev, rounds := u.Block(b.Prev), u.InRound(b, i)
		firstSees := u.Quorum(b.Past(), i, s.Vote) && (prev == nil || !u.Quorum(prev.Past(), i, s.Vote))
		isInLaterRound := len(rounds) > 0 && slices.Max(rounds) > s.Round
		left := !slices.Contains(rounds, s.Round) && (s.Round == spec.FastRound || isInLaterRound)
		switch {
		case creators(s.Voters) != u.Score(b.Past(), i, s.Vote):
			return "voters"
		case creators(s.Observers) != u.Observers(b.Past(), i, s.Vote):
			return "observers"
		case slices.Contains(s.Latecomers, b.ID) != (firstSees && left):
			return "latecomers"
		}
	}
	return ""
}
