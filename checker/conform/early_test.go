package conform_test

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"

	"casanova/checker/conform"
	"casanova/checker/conform/adapter"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

func mentionsEarly(r traces.Request) bool {
	isEarly := func(b *spec.Block) bool { return b != nil && b.Early }
	return r.Early || isEarly(r.Block) || slices.ContainsFunc(r.Unseen, isEarly)
}

// withoutEarly declares what traces.Features lists, and fails the test if it hears of an early block.
func withoutEarly(t *testing.T) conform.Program {
	return sabotaged(func(r traces.Request, reply *traces.Reply) {
		if r.Op == traces.OpHello {
			reply.Features = traces.Features()
		}
		if mentionsEarly(r) {
			t.Errorf("it is sent %+v", r)
		}
	})
}

func firstFailure(t *testing.T, program conform.Program, options conform.Options) *conform.Failure {
	t.Helper()
	options.FailFast = true
	result := run(t, program, options)
	if len(result.Failures()) == 0 {
		t.Fatalf("the verdict is %s", result.Verdict)
	}
	return result.Failures()[0].Failure
}

func TestAnAdapterWithoutEarlyBlocksSeesNoneAndPasses(t *testing.T) {
	options := conform.Options{Only: regexp.MustCompile("^(first|early|random)/"), Schedules: new(20)}
	result := run(t, withoutEarly(t), options)
	mustPass(t, result)
	if !slices.Equal(result.Undeclared, []string{"early", "epochs"}) {
		t.Errorf("undeclared: %v", result.Undeclared)
	}
	for _, c := range result.Cases {
		if strings.HasPrefix(c.Name, "early/") != (c.Reason == "it does not declare the feature early") {
			t.Errorf("%s: %s %s", c.Name, c.Status, c.Reason)
		}
	}
}

func TestDeclaringEarlyBlocksAddsSchedulesAndTakesNoneAway(t *testing.T) {
	// runs has the text of the requests from each start to the next.
	runs := func(features []traces.Feature) (texts []string) {
		var conversation traces.Conversation
		mustPass(t, run(t, sabotaged(func(r traces.Request, reply *traces.Reply) {
			switch r.Op {
			case traces.OpHello:
				reply.Features = features
				return
			case traces.OpStart:
				conversation, texts = traces.Conversation{}, append(texts, "")
			}
			texts[len(texts)-1] += string(conversation.EncodeRequest(r))
		}), conform.Options{Only: regexp.MustCompile("^random/"), Schedules: new(12)}))
		return texts
	}
	with := runs(append(traces.Features(), traces.FeatureEarly))
	for at, text := range runs(traces.Features()) {
		if !slices.Contains(with, text) {
			t.Errorf("run %d is lost", at)
		}
	}
	for _, place := range []string{`"op":"tick".*"early":true`, `"op":"deliver".*"early":true`} {
		if !slices.ContainsFunc(with, regexp.MustCompile(place).MatchString) {
			t.Errorf("no request matches %s", place)
		}
	}
}

func TestAScenarioNeedsTheFeatureWhereverItHasTheFlag(t *testing.T) {
	for name, steps := range map[string]string{
		"tick":      `{"op":"tick","name":"A1","early":true}`,
		"delivered": fromZ("Z1", `,"early":true`),
		"unseen": `{"op":"deliver","from":"B","block":{"block":"B1","creator":"B","parents":["Z1"]},` +
			`"unseen":[{"block":"Z1","creator":"Z","early":true}]}`,
	} {
		if result := run(t, withoutEarly(t), scenarioOf(t, twinsHeader+steps)); result.Count(conform.NotTested) != 1 {
			t.Errorf("%s: %+v", name, result.Cases)
		}
	}
}

func TestTheScenariosCatchEachMistakeAboutEarlyBlocks(t *testing.T) {
	counts := misvoting{inEarly: func(s *model.Situation) { s.Early = false }}
	staysPut := misvoting{inEarly: func(s *model.Situation) { s.QuorumRound = spec.FastRound }}
	deaf := misvoting{inEarly: func(s *model.Situation) { s.Coordinated = nil }}
	for name, mistake := range map[string]misvoting{
		"live-clock":              counts,
		"paper-clock":             counts,
		"coordinators-clock":      counts,
		"enters-round-0":          counts,
		"paper-enters-round-0":    counts,
		"jumps-to-round-1":        staysPut,
		"jumps-to-a-tie-break":    staysPut,
		"starts-a-clock":          {earlyStartsNoClock: true},
		"follows-the-coordinator": deaf,
		"takes-a-lock":            {earlyTakesNoLock: true},
		"takes-no-turn":           {earlyTakesTurn: true},
		"takes-no-turn-of-two":    {earlyTakesTurn: true},
		"lists-a-new-index":       {earlyListsNothing: true},
	} {
		catches := func(name string, right, wrong misvoting) {
			t.Run(name, func(t *testing.T) {
				options := conform.Options{Only: regexp.MustCompile("^early/" + name + "$"), NoShrink: true}
				mustPass(t, run(t, conform.InProcess(right.handler), options))
				if f := firstFailure(t, conform.InProcess(wrong.handler), options); f.Rule != "ballots" {
					t.Error(strings.Join(f.Explanation(), "\n"))
				}
			})
		}
		catches(name, misvoting{}, mistake)
		// Only one that locks when serving keeps locks of its own, which a restart can lose.
		catches("with-restarts-"+name,
			misvoting{locksWhenServing: true, replays: &misvoting{locksWhenServing: true}},
			misvoting{locksWhenServing: mistake.earlyTakesNoLock, replays: &mistake})
	}
}

func TestAFailureExplainsTheClockAndTheTurnsWithEarlyBlocks(t *testing.T) {
	counts := misvoting{inEarly: func(s *model.Situation) { s.Early = false }}
	for _, c := range []struct {
		scenario string
		mistake  misvoting
		phrases  []string
	}{
		{"live-clock", counts, []string{
			"A3: early", "Before this block: round 0, clock at 0", "After this block:  round 0, clock at 0",
		}},
		{"takes-no-turn", misvoting{earlyTakesTurn: true}, []string{"moves no index", "this block serves only a."}},
	} {
		options := conform.Options{Only: regexp.MustCompile("^early/" + c.scenario + "$"), NoShrink: true}
		told := strings.Join(firstFailure(t, conform.InProcess(c.mistake.handler), options).Explanation(), "\n")
		for _, phrase := range c.phrases {
			if !strings.Contains(told, phrase) {
				t.Errorf("want %q in:\n%s", phrase, told)
			}
		}
	}
}

func TestAHashMustCoverTheFlag(t *testing.T) {
	program := conform.InProcess(func() adapter.Handler {
		return (&hashing{inner: adapter.Core(), onTwin: func(_, _ spec.BlockID) {}, omitsEarly: true}).handle
	})
	if f := firstFailure(t, program, only("^early/flag-is-content$")); f.Rule != "may-add" {
		t.Error(strings.Join(f.Explanation(), "\n"))
	}
}

func TestACorrectPeersEarlyBlockGetsTheBallotsDueInOne(t *testing.T) {
	ballots := map[spec.BlockID]int{}
	program := sabotaged(func(r traces.Request, _ *traces.Reply) {
		if r.Op == traces.OpDeliver {
			ballots[r.Block.ID] = len(r.Block.Ballots)
		}
	})
	fromB := func(fields string) string {
		return `{"op":"deliver","from":"B","block":{"creator":"B",` + fields + "}}\n"
	}
	steps := fromZ("Z1", `,"txs":[{"id":"y","index":"a"}]`) + fromB(`"block":"B1","txs":[{"id":"x","index":"a"}]`) +
		fromB(`"block":"B2","prev":"B1","parents":["Z1"]`) + fromB(`"block":"B3","prev":"B2"`) +
		fromB(`"block":"B4","prev":"B3","early":true`) + fromB(`"block":"B5","prev":"B4"`)
	mustPass(t, run(t, program, scenarioOf(t, twinsHeader+steps)))
	if ballots["B4"] != 0 || ballots["B5"] != 1 {
		t.Errorf("B5 should enter round 1, and the numbers of ballots are %v", ballots)
	}
}

func TestARandomFailureThatTakesAnEarlyBlockIsShrunkAndReplayed(t *testing.T) {
	program := conform.InProcess(misvoting{inEarly: func(s *model.Situation) { s.Early = false }}.handler)
	f := firstFailure(t, program, only("^random/"))
	var saved bytes.Buffer
	if err := f.Scenario.Write(&saved); err != nil {
		t.Fatal(err)
	}
	if f.Rule != "ballots" || f.ShrunkFrom <= len(f.Steps) || strings.Count(saved.String(), `"early"`) != 1 {
		t.Fatalf("want one early block:\n%s", strings.Join(f.Explanation(), "\n"))
	}
	if again := firstFailure(t, program, scenarioOf(t, saved.String())); again.Message != f.Message {
		t.Errorf("the replay gives %s", again.Message)
	}
	mustPass(t, run(t, conform.InProcess(adapter.Core), scenarioOf(t, saved.String())))
}

func TestShrinkingDropsFlagsThatAFailureDoesNotNeed(t *testing.T) {
	steps := fromZ("Z1", `,"early":true`) + `{"op":"tick","name":"A1","early":true}`
	program := sabotaged(inBlocks(func(b *spec.Block) { b.Parents = nil }))
	f := firstFailure(t, program, scenarioOf(t, twinsHeader+steps))
	if want := []string{"deliver  Z1", "tick     A1: parents Z1"}; !slices.Equal(f.Steps, want) {
		t.Errorf("got %q", f.Steps)
	}
}
