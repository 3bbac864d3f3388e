package campaign

import (
	"bytes"
	"context"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"casanova/checker/internal/sim"
	"casanova/spec"
	"casanova/traces"
)

func mustRun(t *testing.T, options Options, want Verdict) Result {
	t.Helper()
	result, err := Run(t.Context(), options)
	if err != nil || result.Verdict != want {
		t.Fatalf("got %s, want %s: %v\n%s", result.Verdict, want, err, strings.Join(result.Explanation, "\n"))
	}
	return result
}

func TestTheDefaultCampaignPassesAndReachesEverything(t *testing.T) {
	result := mustRun(t, Options{Seed: 1}, Pass)
	expectEachEpochCase(t, result)
	for round := spec.FastRound; round <= 4; round++ {
		if result.DecisionsByRound[round] == 0 {
			t.Errorf("no decision in round %d", round)
		}
	}
	for _, count := range result.Exercised {
		if count.Times == 0 || strings.HasSuffix(count.Name, "_checks") && count.Times != DefaultSchedules {
			t.Errorf("%s: %d", count.Name, count.Times)
		}
		if count.Name == "locks_changed" && count.Times < 200 {
			t.Errorf("locks changed only %d times", count.Times)
		}
	}
}

func TestASeedGivesOneResultOnAnyNumberOfCores(t *testing.T) {
	for verdict, options := range map[Verdict]Options{
		Pass: {Seed: 0, Schedules: new(40)},
		Fail: {Seed: 7, Validators: 4, Faulty: new(2)},
	} {
		previous := runtime.GOMAXPROCS(1)
		alone := mustRun(t, options, verdict)
		runtime.GOMAXPROCS(5)
		together := mustRun(t, options, verdict)
		runtime.GOMAXPROCS(previous)
		if diff := cmp.Diff(alone, together); diff != "" {
			t.Error(diff)
		}
		options.Seed++
		if cmp.Equal(alone, mustRun(t, options, verdict)) {
			t.Error("the seed makes no difference")
		}
	}
}

func TestShardsAddUpToTheWhole(t *testing.T) {
	whole := mustRun(t, Options{Schedules: new(20)}, Pass)
	for _, numbers := range [][]int{{0, 1, 2}, {1, 2, 3}} {
		schedules, steps := 0, 0
		for _, shard := range numbers {
			part := mustRun(t, Options{Schedules: new(20), Shard: shard, Shards: 3}, Pass)
			schedules, steps = schedules+part.Schedules, steps+part.Exercised[0].Times
		}
		if schedules != 20 || steps != whole.Exercised[0].Times {
			t.Errorf("shards %v ran %d schedules and %d steps, want 20 and %v",
				numbers, schedules, steps, whole.Exercised[0])
		}
	}
}

func TestWhatWasNotCheckedNeverPasses(t *testing.T) {
	mustRun(t, Options{Schedules: new(0)}, Inconclusive)
	mustRun(t, Options{Schedules: new(1), Shard: 1, Shards: 2}, Inconclusive)
	mustRun(t, Options{Schedules: new(1000), Duration: time.Nanosecond}, Inconclusive)
	mustRun(t, Options{Schedules: new(3), Validators: 4, Faulty: new(2)}, Inconclusive)
	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	if result, _ := Run(interrupted, Options{Duration: time.Hour}); result.Verdict != Inconclusive {
		t.Errorf("an interrupted campaign is %s", result.Verdict)
	}
}

func TestShrinkingShortensAFailure(t *testing.T) {
	options := Options{Seed: 1, Validators: 4, Faulty: new(2), Schedule: spec.Live, Shards: 1}
	result := mustRun(t, options, Fail)
	original := sim.Run(sim.Plans(options.simulated()).Example(int(options.seedOf(result.Schedules - 1))))
	if halt := original.Halt(); halt == nil || string(halt.Property) != result.Property || 2*result.Step > halt.Step {
		t.Errorf("%+v shrank to %d steps", halt, result.Step)
	}
}

func TestAFailureOfManyValidatorsShrinksToFour(t *testing.T) {
	options := Options{Seed: 1, Faulty: new(3), Schedule: spec.Live, Shards: 1}
	nth := 0
	for w := range runInOrder(options.simulated(), options.seedOf, 2000) {
		if w.Halt() != nil && committeeSize(w) > 4 {
			shrunk := shrink(t.Context(), options, options.seedOf(nth), w)
			if committeeSize(shrunk) != 4 || !failsAlike(shrunk, w) {
				t.Errorf("%d validators shrank to %d: %+v", committeeSize(w), committeeSize(shrunk), shrunk.Halt())
			}
			return
		}
		nth++
	}
	t.Error("no larger committee failed")
}

func TestEveryRunSurvivesTheFileAndReplaysIdentically(t *testing.T) {
	plans := sim.Plans(sim.Options{Schedule: spec.Live, Sieges: true, Wipes: true, Duels: true, Early: true})
	var kinds []traces.EventKind
	for seed := 1; seed <= 40; seed++ {
		run := sim.Run(plans.Example(seed))
		read := throughAFile(t, run.Trace())
		result := Replay(read)
		sameDecisions := cmp.Equal(result.DecisionsByRound, run.Stats.DecisionsByRound)
		if result.Verdict != Pass || !sameDecisions || result.Exercised[0].Times != len(run.Trace().Events) {
			t.Fatalf("seed %d replays as %+v", seed, result)
		}
		for _, e := range read.Events {
			kinds = append(kinds, e.Kind)
		}
	}
	slices.Sort(kinds)
	if len(slices.Compact(kinds)) != 15 {
		t.Error("some kind of event never occurred")
	}
}

func replayFile(t *testing.T, path string) Result {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	trace, err := traces.ReadTrace(file)
	if err != nil {
		t.Fatal(err)
	}
	return Replay(trace)
}

func TestATraceOfVersion2Replays(t *testing.T) {
	result := replayFile(t, "testdata/siege.trace.jsonl")
	if result.Verdict != Pass || !slices.Contains(result.Exercised, Count{"sieges_outlasted", 1}) {
		t.Errorf("it replays as %+v", result)
	}
}

// With one ballot to a block, a restored A takes the indexes in another order than it did. It is
// needed for every quorum, so it must not pass over a message that it has yet to send.
func TestALostOrderOfTurnsSwallowsNoMessage(t *testing.T) {
	if result := replayFile(t, "testdata/turns.trace.jsonl"); result.Verdict != Pass {
		t.Errorf("it replays as %+v", result)
	}
}

// Each trace ends with a step that a careless count of the limits would blame.
func TestTheCoreIsNotBlamedForACostThatIsPaidFor(t *testing.T) {
	for name, steps := range map[string]int{
		// The step convicts D, after which B may sponsor a block beyond D's window.
		"conviction": 630,
		// I has backfilled many blocks, but not all came in on its word.
		"sponsor": 2215,
		// A has taken back its own blocks, which settle less than new ones would.
		"restoring": 626,
	} {
		result := replayFile(t, "testdata/"+name+".trace.jsonl")
		if result.Verdict != Inconclusive || !slices.Contains(result.Exercised, Count{"steps", steps}) {
			t.Errorf("%s replays as %+v", name, result)
		}
	}
}

func throughAFile(t *testing.T, trace *traces.Trace) *traces.Trace {
	t.Helper()
	var file bytes.Buffer
	if err := trace.Write(&file); err != nil {
		t.Fatal(err)
	}
	read, err := traces.ReadTrace(&file)
	if err != nil {
		t.Fatal(err)
	}
	return read
}
