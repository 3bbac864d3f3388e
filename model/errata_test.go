package model

import (
	"fmt"
	"slices"
	"testing"

	"casanova/spec"
)

// The errata that the model can show by itself. spec/errata.md says where the
// others are shown.

func (n *network) split() {
	n.propose(a, "y", "coin")
	n.propose(b, "y", "coin")
	n.propose(c, "x", "coin")
	n.layers(1, a, b, c)
}

func TestE3APauseCostsThePaperQuadraticTime(t *testing.T) {
	for _, want := range []struct {
		schedule      spec.Schedule
		pause, layers int
	}{
		{spec.Paper, 5, 22}, {spec.Paper, 10, 67}, {spec.Paper, 20, 232},
		{spec.Live, 5, 11}, {spec.Live, 10, 11}, {spec.Live, 20, 11},
	} {
		n := newNetwork(want.schedule)
		n.split()
		n.layers(want.pause, a, b)
		n.share(a, b, c)
		layers := 0
		for ; !n.decided("coin") && layers < 1000; layers++ {
			n.layers(1, a, b, c)
		}
		if layers != want.layers {
			t.Errorf("%s decides %d layers after a pause of %d, want %d",
				want.schedule, layers, want.pause, want.layers)
		}
	}
}

func TestE3ThePaperStallsAtUnevenRates(t *testing.T) {
	for schedule, want := range map[spec.Schedule]bool{spec.Paper: false, spec.Live: true} {
		n := newNetwork(schedule)
		n.split()
		n.layers(5, a, b)
		for time := 1; time <= 400*5 && !n.decided("coin"); time++ {
			for v, period := range []int{5, 5, 6} {
				if time%period == 0 {
					n.tick(v)
					n.share(a, b, c)
				}
			}
		}
		if n.decided("coin") != want {
			t.Errorf("%s: decided is %t", schedule, !want)
		}
	}
}

func TestE5RulesAreEvaluatedOnTheView(t *testing.T) {
	n := newNetwork(spec.Live)
	n.propose(a, "x", "coin")
	n.propose(b, "y", "coin")
	n.layers(1, a, b)
	n.share(a, c)
	if n.propose(c, "w", "coin") {
		t.Error("a rival of a transaction in the DAG was queued")
	}
	if ballots := n.tick(c).Ballots; len(ballots) != 1 {
		t.Errorf("a validator that only saw the conflict casts %v", ballots)
	}
}

func TestE8AWinnerThatFollowsALoserIsRejected(t *testing.T) {
	n := newNetwork(spec.Live)
	n.propose(a, "y", "coin")
	n.propose(a, "spend", "next", spec.Dependency{Index: "coin", ID: "y"})
	n.propose(a, "carry-on", "later", spec.Dependency{Index: "next"})
	n.propose(b, "x", "coin")
	n.layers(3, a, b, c)
	if got := fmt.Sprint(n.Outcomes(n.All(), nil)); got != "map[coin:accepted later:accepted next:rejected]" {
		t.Error(got)
	}
}

func TestE9TwoDecisionsNeedNoEquivocation(t *testing.T) {
	n := newNetwork(spec.Live)
	add := func(block spec.Block) {
		if _, err := n.Add(&block); err != nil {
			t.Fatal(err)
		}
	}
	// A, C and Z decide y on the fast path.
	n.propose(a, "y", "coin")
	n.layers(3, a, c, z)
	// B has seen only the first carrier of y, and x. C and Z ignore their locks.
	n.propose(b, "x", "coin")
	n.tick(b)
	n.validators[b].ReceiveBlock(n.blocks[0].Block)
	vote := n.tick(b)
	for _, v := range []int{c, z} {
		add(spec.Block{
			ID: spec.BlockID(fmt.Sprint("votes", v)), Creator: v, Prev: n.validators[v].Last().ID,
			Parents: []spec.BlockID{vote.ID}, Ballots: vote.Ballots,
		})
	}
	votes := []spec.BlockID{"votes2", "votes3"}
	add(spec.Block{ID: "seesB", Creator: b, Prev: vote.ID, Parents: votes})
	add(spec.Block{ID: "seesC", Creator: c, Prev: votes[0], Parents: votes[1:]})
	add(spec.Block{ID: "seesZ", Creator: z, Prev: votes[1], Parents: votes[:1]})
	if got := n.ObservedSets(n.All(), "coin"); !slices.Equal(got, []Vote{{-1, "y"}, {0, "x"}}) {
		t.Fatalf("observed sets %v", got)
	}
	var faults []string
	for block := range n.Blocks(n.All()) {
		for _, kind := range n.Faults(n.All(), block) {
			faults = append(faults, fmt.Sprint(block.ID, " ", kind))
		}
	}
	if !slices.Equal(faults, []string{"votes2 ballot", "votes3 ballot"}) {
		t.Errorf("faults %v", faults)
	}
}
