package tlc

import (
	"slices"
	"strings"
	"testing"

	"casanova/checker/tlc/internal/engine"
	"casanova/checker/tlc/internal/value"
	"casanova/model"
	"casanova/spec"
)

// votesOfLasso goes round the loop, and returns each round's vote of each
// correct validator.
func votesOfLasso(report engine.Report, laps int) map[[2]int]spec.TxID {
	behaviour := slices.Concat(report.Behaviour, slices.Repeat(report.Behaviour[report.Loop-1:], laps))
	votes := map[[2]int]spec.TxID{}
	for at, state := range behaviour {
		for _, v := range state["cast"].Keys() {
			for _, vote := range state["cast"].At(v).Items() {
				round := vote.Get("round").Int() - baseRound + closedRounds(behaviour[:at+1])
				votes[[2]int{round, v.Int()}] = goTxID(vote.Get("tx"))
			}
		}
	}
	return votes
}

// The lasso has relative rounds and no blocks. Here Z makes real cores, in real
// and growing rounds on a perfect network, cast exactly its votes.
func TestBounceReplays(t *testing.T) {
	t.Parallel()
	const rounds, z = 8, 3
	c := config(t, "bounce")
	report := runJob(t, runner(t).job(c))
	expect(t, c, report)
	if story := strings.Join(c.result(report, nil).Explanation, "\n"); !strings.Contains(story, "repeat for ever") {
		t.Fatalf("the counterexample is no lasso:\n%s", story)
	}
	votes := votesOfLasso(report, rounds)

	x, y := spec.Transaction{ID: "x", Index: "k1"}, spec.Transaction{ID: "y", Index: "k1"}
	terms := terms{correctSet: correctSet{0, 1, 2}, indexes: []spec.Index{x.Index}}
	validator := func(v int) spec.Validator { return spec.Validator{Name: terms.name(v), Weight: 1} }
	terms.committee = spec.NewCommittee(value.Map([]int{0, 1, 2, z}, validator)...)
	terms.committee.Schedule = spec.Paper
	play := newModelAndCores(t, terms)
	for v, tx := range []spec.Transaction{y, y, x} {
		play.submit(v, tx)
		play.tick(v)
	}
	play.forge(spec.Block{Creator: z, Txs: []spec.Transaction{y}})

	for round := range rounds {
		for layer := range model.RoundLength(spec.Paper, round) {
			var public model.DAG
			for _, n := range play.nodes {
				public = public.Union(n.model.Last().Past())
			}
			for _, v := range play.correctSet {
				play.catchUp(v, public)
				var want []spec.Ballot
				if n := &play.nodes[v].model; layer == 0 {
					want = []spec.Ballot{{Index: x.Index, Round: round, Tx: votes[[2]int{round, v}]}}
					if !slices.Equal(play.universe.Ballots(v, n.Last(), n.DAG()), want) {
						play.catchUp(v, play.universe.Block(play.latest(z)).Past())
					}
				}
				if b := play.tick(v); !slices.Equal(b.Ballots, want) {
					t.Fatalf("%s has the ballots %v, and TLC's lasso %v", b.ID, b.Ballots, want)
				}
			}
		}
		// The middle of three votes is the one that two have cast.
		cast := value.Map(play.correctSet, func(v int) spec.TxID { return votes[[2]int{round, v}] })
		slices.Sort(cast)
		ballot := spec.Ballot{Index: x.Index, Round: round, Tx: cast[1]}
		play.forge(spec.Block{Creator: z, Prev: play.latest(z), Ballots: []spec.Ballot{ballot}})
	}
	if winners := play.winners(); winners != nil {
		t.Errorf("the cores decide %v", winners)
	}
	// Which lasso TLC finds depends on its version, so the kept one may differ.
	if *update {
		keep(t, "bounce.trace.jsonl", play.traceFile())
	}
}
