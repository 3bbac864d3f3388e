package epochs

import (
	"flag"
	"testing"
)

var runs = flag.Int("runs", 150, "how many seeds to play")

func TestTheCoreEndsEachEpochAsTheModelDoesAndNoCutLosesADecision(t *testing.T) {
	exercised := map[string]int{}
	for seed := range uint64(*runs) {
		run, err := Play(seed, 3)
		if err != nil {
			t.Fatal(err)
		}
		for what, count := range run.Exercised {
			exercised[what] += count
		}
	}
	t.Log(exercised)
	for _, what := range []string{
		"epochs ended", "rivals on change", "rivals on cut", "freed indexes", "indexes that only the cut settles",
		"decisions that a cut keeps without deciding", "void transactions", "void ballots", "restarts while closed",
		"reads that wait for the end",
	} {
		if exercised[what] == 0 {
			t.Errorf("there were no %s", what)
		}
	}
}
