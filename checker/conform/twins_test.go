package conform_test

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"

	"casanova/checker/conform"
	"casanova/checker/conform/adapter"
	"casanova/spec"
	"casanova/traces"
)

const twinsHeader = `{"format":"casanova-scenario/1","self":"A","faulty":["Z"],` +
	`"validators":[{"name":"A"},{"name":"B"},{"name":"C"},{"name":"Z"}]}` + "\n"

func fromZ(name, fields string) string {
	return `{"op":"deliver","from":"Z","block":{"block":"` + name + `","creator":"Z"` + fields + "}}\n"
}

func scenarioOf(t *testing.T, text string) conform.Options {
	t.Helper()
	scenario, err := traces.ReadScenario(strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return conform.Options{Scenarios: []conform.Named{{Name: "file", Scenario: scenario}}}
}

// byHashes is an implementation that fails the test if it is shown twins.
func byHashes(t *testing.T, inner func() adapter.Handler) conform.Program {
	return conform.InProcess(knowingHashes(inner, func(first, second spec.BlockID) {
		t.Errorf("%s and %s have the same content", first, second)
	}))
}

func TestAnImplementationThatKnowsBlocksByHashesConforms(t *testing.T) {
	t.Parallel()
	marks := 0
	counting := func() adapter.Handler {
		handle := adapter.Core()
		return func(r traces.Request) (traces.Reply, error) {
			if r.Block != nil && slices.Contains(r.Block.Ballots, spec.Ballot{Index: "twin-1"}) {
				marks++
			}
			return handle(r)
		}
	}
	mustPass(t, run(t, byHashes(t, counting), conform.Options{Schedules: new(0)}))
	marks = 0
	schedules := conform.Options{Schedules: new(60), Only: regexp.MustCompile("^random/")}
	mustPass(t, run(t, byHashes(t, counting), schedules))
	if marks == 0 {
		t.Error("no random schedule had twins, so they showed nothing")
	}
}

func TestTwinsInAScenarioAreMadeToDiffer(t *testing.T) {
	const (
		x, y   = `{"id":"x","index":"a"}`, `{"id":"y","index":"b"}`
		ownOne = `{"op":"tick","name":"A1"}` + "\n"
		onZ2   = `{"op":"deliver","from":"B","block":{"block":"B1","creator":"B","parents":["Z2"]}}` + "\n"
	)
	for name, steps := range map[string]string{
		"three empty blocks": fromZ("Z1", "") + fromZ("Z2", "") + fromZ("Z3", "") + onZ2,
		"one of them unseen": fromZ("Z1", "") + onZ2 + fromZ("Z2", ""),
		"in another order":   fromZ("Z1", `,"txs":[`+x+","+y+"]") + fromZ("Z2", `,"txs":[`+y+","+x+"]") + onZ2,
		"prev repeated": fromZ("Z0", "") + fromZ("Z1", `,"prev":"Z0"`) +
			fromZ("Z2", `,"prev":"Z0","parents":["Z0"]`) + onZ2,
		"invalid": fromZ("Z1", `,"txs":[`+x+","+x+"]") + fromZ("Z2", `,"txs":[`+x+","+x+"]"),
		"by strangers": `{"op":"deliver","from":"Z","block":{"block":"X1","creator":"X"}}` + "\n" +
			`{"op":"deliver","from":"Z","block":{"block":"Y1","creator":"Y"}}`,
		"like an own block": fromZ("Z1", "") + ownOne + fromZ("Z2", "") + onZ2,
		"with the first mark taken": fromZ("Z1", "") + fromZ("Z2", "") + onZ2 +
			fromZ("Z3", `,"ballots":[{"index":"twin-1","round":0}]`),
	} {
		t.Run(name, func(t *testing.T) {
			mustPass(t, run(t, byHashes(t, adapter.Core), scenarioOf(t, twinsHeader+steps)))
		})
	}
}

func TestAScenarioCannotGiveAnOwnBlockASecondName(t *testing.T) {
	const steps = `{"op":"tick","name":"A1"}` + "\n" +
		`{"op":"deliver","from":"Z","block":{"block":"A9","creator":"A"}}`
	_, err := conform.Run(t.Context(), byHashes(t, adapter.Core), scenarioOf(t, twinsHeader+steps))
	if err == nil || !strings.Contains(err.Error(), "no tick has made it") {
		t.Errorf("got %v", err)
	}
}

func TestShrinkingMakesNoTwinsAndEnds(t *testing.T) {
	// Its bug needs two blocks by Z and nothing in them, so shrinking empties both.
	failsOnAFork := func() adapter.Handler {
		handle, firstBlocks := adapter.Core(), 0
		return func(r traces.Request) (traces.Reply, error) {
			reply, err := handle(r)
			switch {
			case r.Op == traces.OpStart:
				firstBlocks = 0
			case r.Op == traces.OpDeliver && r.Block.Prev == "":
				firstBlocks++
			}
			if r.Op == traces.OpDeliver && firstBlocks == 2 {
				reply.Added = []spec.BlockID{"other"}
			}
			return reply, err
		}
	}
	steps := fromZ("Z1", `,"txs":[{"id":"x","index":"a"}]`) + fromZ("Z2", `,"txs":[{"id":"y","index":"b"}]`)
	options := scenarioOf(t, twinsHeader+steps)
	result := run(t, byHashes(t, failsOnAFork), options)
	if len(result.Failures()) != 1 {
		t.Fatalf("the verdict is %s", result.Verdict)
	}
	var saved bytes.Buffer
	if err := result.Failures()[0].Failure.Scenario.Write(&saved); err != nil {
		t.Fatal(err)
	}
	if text := saved.String(); strings.Contains(text, `"txs"`) || strings.Count(text, `"twin-`) != 1 {
		t.Errorf("want two blocks that differ only in a mark:\n%s", text)
	}
	// Taking the mark out brings it back, which must not count as progress.
	if result.Requests > 500 {
		t.Errorf("shrinking two steps took %d requests", result.Requests)
	}
	mustPass(t, run(t, byHashes(t, adapter.Core), scenarioOf(t, saved.String())))
}
