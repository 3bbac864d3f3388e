package campaign

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/checker/internal/sim"
	"casanova/checker/internal/world"
	"casanova/spec"
)

// epochCases must all come up in the default campaign.
var epochCases = []string{
	"epochs_ended", "disjoint_committees", "newcomers", "convictions_kept",
	"epochs_with_rival_changes", "epochs_with_rival_cuts", "bad_cuts_received", "faulty_blocks_never_closing",
	"settled_by_a_cut_alone", "left_out_and_proposed_again", "reads_begun_again", "reads_behind_a_later_epoch",
	"crashes_while_changing", "crashes_while_closing", "crashes_while_cutting",
	"crashes_after_the_end", "crashes_on_joining",
	"wipes_while_changing", "wipes_while_closing", "wipes_while_cutting", "wipes_after_the_end", "wipes_on_joining",
}

func expectEachEpochCase(t *testing.T, result Result) {
	t.Helper()
	for _, name := range epochCases {
		happened := func(count Count) bool { return count.Name == name && count.Times > 0 }
		if !slices.ContainsFunc(result.Exercised, happened) {
			t.Errorf("there were no %s", name)
		}
	}
}

func TestRunsAcrossEpochsSurviveTheFile(t *testing.T) {
	options := Options{Validators: 4, Schedule: spec.Live}
	plans, ended := sim.Plans(options.simulated()), 0
	for seed := 1; seed <= 150; seed++ {
		run := sim.Run(plans.Example(seed))
		if run.Stats.Counts[world.EpochsEnded] == 0 {
			continue
		}
		read := throughAFile(t, run.Trace())
		again := world.Replay(read)
		// Only the adversary knows what it withheld.
		delete(run.Stats.Counts, world.LateReveals)
		if diff := cmp.Diff(run.Stats, again.Stats); diff != "" || again.Halt() != nil {
			t.Fatalf("seed %d: %+v\n%s", seed, again.Halt(), diff)
		}
		last := read.DAG()
		for last.Next != nil {
			last = last.Next
		}
		if last.Epoch != run.Stats.Counts[world.EpochsEnded] || len(last.Blocks) == 0 {
			t.Errorf("seed %d: the DAG ends with %d blocks of epoch %d", seed, len(last.Blocks), last.Epoch)
		}
		ended += last.Epoch
	}
	if ended < 10 {
		t.Errorf("only %d epochs ended", ended)
	}
}

func TestATraceWithAChangeReplays(t *testing.T) {
	result := replayFile(t, "testdata/epochs.trace.jsonl")
	if result.Verdict != Pass || !slices.Contains(result.Exercised, Count{"epochs_ended", 1}) {
		t.Errorf("it replays as %+v", result)
	}
}
