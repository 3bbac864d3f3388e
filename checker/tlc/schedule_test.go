package tlc

import (
	"fmt"
	"testing"

	"casanova/checker/tlc/internal/engine"
	"casanova/checker/tlc/internal/value"
	"casanova/model"
	"casanova/spec"
)

func goVotes(set value.Value) []model.Vote {
	return value.Map(set.Items(), func(v value.Value) model.Vote {
		return model.Vote{Round: v.Get("round").Int(), Tx: goTxID(v.Get("tx"))}
	})
}

func goProgress(p value.Value) model.Progress {
	if p.Get("round").Int() == spec.FastRound {
		return model.Progress{}
	}
	return model.Progress{
		Started: true, Round: p.Get("round").Int(), Clock: p.Get("clock").Int(),
		Running: p.Get("running").Bool(), Voted: p.Get("voted").Bool(),
	}
}

func goSituation(s value.Value) model.Situation {
	return model.Situation{
		Alts: value.Map(s.Get("alts").Items(), goTxID), Early: s.Get("early").Bool(),
		Quorums: goVotes(s.Get("quorums")), QuorumRound: s.Get("quorumRound").Int(),
		Coordinated: goVotes(s.Get("coordinated")), Observed: goVotes(s.Get("observed")),
	}
}

// Spec equals model, in tie-break rounds: the two start alike and agree on
// every step that TLC can take, so they reach the same states.
func TestSpecAndModelServeAlike(t *testing.T) {
	t.Parallel()
	for _, schedule := range []spec.Schedule{spec.Live, spec.Paper} {
		t.Run(string(schedule), func(t *testing.T) {
			t.Parallel()
			committee := spec.Committee{Validators: make([]spec.Validator, 2), Schedule: schedule}
			compared, early, highest := 0, 0, 0
			report := runJob(t, engine.Job{
				Modules: BuiltIn().modules, Module: "ScheduleBounds", Brief: true,
				Config: fmt.Sprintf("SPECIFICATION Spec CONSTANTS Weights <- Two F = 0 Faulty = {} "+
					"Schedule = %q LastRound = 3 CHECK_DEADLOCK FALSE", schedule),
				Reached: func(state value.Fields) {
					situation, before := goSituation(state["situation"]), goProgress(state["before"])
					progress, vote, due := model.Serve(committee, state["self"].Int(), before, situation)
					ballot := value.Set()
					if due {
						ballot = value.Set(tlaVote(vote))
					}
					want := state["result"]
					if progress != goProgress(want.Get("progress")) || !ballot.Equal(want.Get("ballot")) {
						t.Fatalf("the model gives %+v and the ballot %s in\n%s", progress, ballot, value.Record(state))
					}
					compared, highest = compared+1, max(highest, progress.Round)
					if situation.Early {
						early++
					}
				},
			})
			if compared != report.Distinct || highest != 4 {
				t.Errorf("%d of %d states are compared, up to round %d", compared, report.Distinct, highest)
			}
			if 2*early != compared {
				t.Errorf("%d of %d blocks are early, and not half", early, compared)
			}
		})
	}
}
