package disguise

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"casanova/checker/internal/sim"
	"casanova/model"
	"casanova/spec"
)

func seeded(seed int) *Disguise { return New(rand.New(rand.NewPCG(uint64(seed), 0))) }

// simulatedNames are the ids and the indexes of some runs, each sorted.
func simulatedNames() (ids, indexes []string) {
	plans := sim.Plans(sim.Options{Schedule: spec.Live})
	for seed := 1; seed <= 100; seed++ {
		u := sim.Run(plans.Example(seed)).Universe()
		for b := range u.Blocks(u.All()) {
			for _, tx := range b.Txs {
				ids, indexes = append(ids, string(tx.ID)), append(indexes, string(tx.Index))
			}
			for _, ballot := range b.Ballots {
				ids, indexes = append(ids, string(ballot.Tx)), append(indexes, string(ballot.Index))
			}
		}
	}
	slices.Sort(ids)
	slices.Sort(indexes)
	return slices.Compact(ids), slices.Compact(indexes)
}

func TestTheSimulatorsNamesKeepTheirOrderAndStayLegal(t *testing.T) {
	ids, indexes := simulatedNames()
	longest := 0
	check := func(s spelling, names []string) {
		changed := false
		for at, name := range names {
			spelt := s.of(name)
			changed, longest = changed || spelt != name, max(longest, len(spelt))
			if at > 0 && s.of(names[at-1]) >= spelt {
				t.Fatalf("%q comes before %q, but %q not before %q", names[at-1], name, s.of(names[at-1]), spelt)
			}
			keepsMark := strings.HasSuffix(spelt, "!") == strings.HasSuffix(name, "!")
			if len(spelt) > 32 || !utf8.ValidString(spelt) || strings.ContainsRune(spelt, 0) || !keepsMark {
				t.Fatalf("%q becomes %q", name, spelt)
			}
		}
		if changed != (s.endings != nil) {
			t.Fatalf("the endings %q apply to none of %q", s.endings, names)
		}
	}
	for seed := range 500 {
		d := seeded(seed)
		check(d.ids, ids)
		check(d.indexes, indexes)
	}
	if longest != 32 {
		t.Errorf("the longest name has %d bytes", longest)
	}
}

func TestHeavyCommitteesKeepTheirQuorumsAndReachTheEdges(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var atMaximum, exactlyFTM, oneShort int
	for seed := range 300 {
		var validators []spec.Validator
		for _, name := range "ABCDEFG"[:1+random.IntN(7)] {
			weight := pick(random, []int64{1, 1, 1, 2, 5})
			validators = append(validators, spec.Validator{Name: string(name), Weight: weight})
		}
		plain := spec.NewCommittee(validators...)
		var faulty []int
		if validators[0].Weight <= plain.F {
			faulty = []int{0}
		}
		heavy := seeded(seed).heavy(plain, faulty)
		if heavy.Validate() != nil || faulty != nil && heavy.Validators[0].Weight > heavy.F {
			t.Fatalf("%v becomes %v", plain, heavy)
		}
		for bits := range 1 << len(validators) {
			var set model.Validators
			for v := range validators {
				set[v] = bits>>v&1 == 1
			}
			excess := model.Weight(heavy, set) - model.FTM(heavy)
			if (excess >= 0) != (model.Weight(plain, set) >= model.FTM(plain)) {
				t.Fatalf("the set %b is a quorum in only one of %v and %v", bits, plain, heavy)
			}
			switch excess {
			case 0:
				exactlyFTM++
			case -1:
				oneShort++
			}
		}
		if heavy.Validators[0].Weight == spec.MaxWeight {
			atMaximum++
		}
	}
	if min(atMaximum, exactlyFTM, oneShort) < 20 {
		t.Errorf("%d weights of 2^40, %d sets of FTM, and %d one short", atMaximum, exactlyFTM, oneShort)
	}
}
