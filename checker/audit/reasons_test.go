package audit

import (
	"strings"
	"testing"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

const fourValidators = `{"format": "casanova-dag/1", "max_ballots": 1,` +
	` "validators": [{"name": "A"}, {"name": "B"}, {"name": "C"}, {"name": "D"}]}
	{"block": "A1", "creator": "A", "txs": [{"id": "x", "index": "coin"}, {"id": "v", "index": "jar"}]}
	{"block": "B1", "creator": "B", "txs": [{"id": "y", "index": "coin"}, {"id": "w", "index": "jar"}]}
`

func readFour(t *testing.T, more string) *traces.DAG {
	t.Helper()
	dag, err := traces.ReadDAG(strings.NewReader(fourValidators + more))
	if err != nil {
		t.Fatal(err)
	}
	return dag
}

func TestAWrongBallotSaysWhichRuleApplies(t *testing.T) {
	const seesBoth = `"parents": ["A1", "B1"], `
	for block, want := range map[string]string{
		seesBoth + `"ballots": [{"index": "coin", "round": 0, "tx": "y"}]`: `a vote for "x" in round 0 is due, ` +
			"because it is the validator's first block to serve the conflict; " +
			"its view has no quorum, so it votes for the lowest id there",
		seesBoth + `"ballots": []`: "is due, because it is the validator's first block to serve the conflict; " +
			"its view has no quorum, so it votes for the lowest id there",
		seesBoth + `"ballots": [{"index": "jar", "round": 0, "tx": "v"}]`: "none is due, " +
			"because a block serves at most 1 of the contested indexes, and it is not this one's turn",
		`"parents": ["A1"], "ballots": [{"index": "coin", "round": 0, "tx": "x"}]`: "none is due, " +
			"because the index is not contested in its view",
	} {
		faults, err := Faults(readFour(t, `{"block": "C1", "creator": "C", `+block+"}"))
		if err != nil || len(faults) != 1 || !strings.HasSuffix(faults[0].Detail, want) {
			t.Errorf("with %s:\ngot  %+v, %v\nwant %s", block, faults, err, want)
		}
	}
}

func TestEachStepOfTheScheduleHasItsReason(t *testing.T) {
	committee := readFour(t, "").Committee
	inRound := func(round, clock int, voted bool) model.Progress {
		return model.Progress{Started: true, Round: round, Clock: clock, Running: true, Voted: voted}
	}
	adviceY, quorumX := []model.Vote{{Round: 2, Tx: "y"}}, []model.Vote{{Round: 1, Tx: "x"}}
	for _, c := range []struct {
		before    model.Progress
		situation model.Situation
		want      string
	}{
		{inRound(0, 0, true), model.Situation{}, "it has voted in round 0, which is not over"},
		{inRound(0, 1, true), model.Situation{Quorums: []model.Vote{{Round: -1, Tx: "x"}, {Round: 0, Tx: "y"}}},
			"round 0 has lasted its 2 blocks; it votes with the latest quorum in its view, which is of round 0"},
		{inRound(0, 0, true), model.Situation{QuorumRound: 2},
			`a quorum in its view has reached round 2; it has no vote to follow from the coordinator "C", ` +
				"and its wait is not over"},
		{inRound(2, 0, false), model.Situation{Coordinated: adviceY},
			`it must follow the coordinator "C", since no lock forbids that`},
		{inRound(2, 0, false), model.Situation{Coordinated: adviceY, Observed: quorumX, Quorums: quorumX},
			`it is still in round 2, and its lock on "x" from round 1 forbids following the coordinator "C", ` +
				"and its wait is not over"},
		{inRound(2, 3, false), model.Situation{},
			`it has no vote to follow from the coordinator "C", and its wait is over; ` +
				"its view has no quorum, so it votes for the lowest id there"},
	} {
		c.situation.Alts = []spec.TxID{"x", "y"}
		after, ballot, isDue := model.Serve(committee, 0, c.before, c.situation)
		if got := (turn{"coin", c.situation, c.before, after, ballot, isDue}).reason(committee); got != c.want {
			t.Errorf("after %+v:\ngot  %s\nwant %s", c.before, got, c.want)
		}
	}
}
