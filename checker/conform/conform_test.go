package conform_test

import (
	"context"
	"io/fs"
	"regexp"
	"slices"
	"strings"
	"testing"

	"casanova/checker/campaign"
	"casanova/checker/conform"
	"casanova/checker/conform/adapter"
	"casanova/traces"
)

func run(t *testing.T, program conform.Program, options conform.Options) conform.Result {
	t.Helper()
	result, err := conform.Run(t.Context(), program, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func mustPass(t *testing.T, result conform.Result) {
	t.Helper()
	for _, c := range result.Failures() {
		t.Errorf("%s:\n%s", c.Name, strings.Join(c.Failure.Explanation(), "\n"))
	}
	if result.Verdict != campaign.Pass {
		t.Fatalf("verdict %s: %s", result.Verdict, result.Doubt)
	}
}

func only(pattern string) conform.Options { return conform.Options{Only: regexp.MustCompile(pattern)} }

// withoutDAGs leaves out most parts in recorded DAGs, which are slow on the model.
var withoutDAGs = regexp.MustCompile(`^([^ct]|co|ti)|fork|bounce/A`)

func TestTheCoreConforms(t *testing.T) {
	t.Parallel()
	options := conform.Options{Only: regexp.MustCompile("^(first|random)/"), Schedules: new(40)}
	conform.Test(t, conform.InProcess(adapter.Core), options)
}

func TestTheCoreReachesThePointOfEveryScenario(t *testing.T) {
	result := run(t, conform.InProcess(adapter.Core), conform.Options{Schedules: new(0)})
	mustPass(t, result)
	if result.Count(conform.Passed) != len(result.Cases) || !result.Partial {
		t.Errorf("%d of %d passed, partial %t", result.Count(conform.Passed), len(result.Cases), result.Partial)
	}
}

func TestWhatTheSpecLeavesFreeIsAccepted(t *testing.T) {
	t.Parallel()
	for name, m := range map[string]manner{
		"untidy": {untidy: true}, "forgetful": {forgetful: true}, "severe": {severe: true},
		"forgetful and severe": {forgetful: true, severe: true},
	} {
		t.Run(name, func(t *testing.T) {
			options := conform.Options{Seed: 2, Schedules: new(12), Only: withoutDAGs}
			result := run(t, conform.InProcess(m.handler), options)
			mustPass(t, result)
			for _, c := range result.Cases {
				// Only dropping blocks that come before their parents may put a scenario out of reach.
				if c.Status != conform.Passed && !(m.forgetful && strings.Contains(c.Reason, "policy")) {
					t.Errorf("%s: %s", c.Name, c.Reason)
				}
			}
		})
	}
}

func TestWhatIsNotDeclaredIsNotUsedAndIsReported(t *testing.T) {
	program := conform.InProcess(func() adapter.Handler {
		handle := manner{minimal: true}.handler()
		return func(r traces.Request) (traces.Reply, error) {
			c := r.Committee
			if slices.Contains([]traces.Op{traces.OpRestart, traces.OpRead, traces.OpAnswer}, r.Op) ||
				r.Op == traces.OpStart && (c.Schedule != "live" || c.MaxBallots != 4096 ||
					c.TotalWeight() != int64(len(c.Validators))) {
				t.Errorf("it is sent %+v", r)
			}
			return handle(r)
		}
	})
	result := run(t, program, conform.Options{Seed: 3, Schedules: new(20), Only: withoutDAGs})
	mustPass(t, result)
	got := strings.Join(result.Undeclared, " ")
	if got != "paper weights max_ballots restart reads outcomes early epochs" ||
		result.Count(conform.NotTested) < 30 {
		t.Errorf("undeclared: %s, in %d cases", got, result.Count(conform.NotTested))
	}
	if result := run(t, program, only("^restart/")); result.Verdict != campaign.Inconclusive {
		t.Errorf("with nothing tested, the verdict is %s", result.Verdict)
	}
}

func TestAnInterruptedRunIsInconclusive(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	starts := 0
	result, err := conform.Run(ctx, sabotaged(func(r traces.Request, _ *traces.Reply) {
		if r.Op == traces.OpStart {
			starts++
			if starts == 3 {
				cancel()
			}
		}
	}), conform.Options{})
	if err != nil || result.Verdict != campaign.Inconclusive || len(result.Cases) != 2 || result.NotRun == 0 {
		t.Errorf("%s after %d cases: %v", result.Verdict, len(result.Cases), err)
	}
}

func TestEveryScenarioFileIsInTheCorpusAndSaysWhatItShows(t *testing.T) {
	corpus, err := conform.Corpus()
	if err != nil {
		t.Fatal(err)
	}
	names := map[string]bool{}
	for _, named := range corpus {
		if names[named.Name] || named.Scenario.About == "" {
			t.Errorf("%s is a repeat, or has no about", named.Name)
		}
		names[named.Name] = true
	}
	files, _ := fs.Glob(traces.Scenarios, "scenarios/*/*")
	for _, file := range append(files, "cases/bounce/A", "early/early-4/A", "tlc/bounce/A", "tlc/walks-1/A") {
		if !names[strings.TrimSuffix(strings.TrimPrefix(file, "scenarios/"), ".jsonl")] {
			t.Errorf("%s is not in the corpus", file)
		}
	}
	for erratum := '1'; erratum <= '9'; erratum++ {
		if found, _ := fs.Glob(traces.Scenarios, "scenarios/errata/e"+string(erratum)+"-*"); len(found) == 0 {
			t.Errorf("E%c has no scenario", erratum)
		}
	}
}

func TestAScenarioThatIsUnfairOrWrongIsAnErrorAndNoVerdict(t *testing.T) {
	const header = `{"format":"casanova-scenario/1",` +
		`"validators":[{"name":"A"},{"name":"B"},{"name":"C"},{"name":"Z"}],"self":"A"`
	deliver := func(from, block string) string {
		return `{"op":"deliver","from":"` + from + `","block":{` + block + "}}\n"
	}
	tick := `{"op":"tick","name":"A1"}` + "\n"
	for cause, text := range map[string]string{
		"beyond f = 1": `,"faulty":["C","Z"]}` + "\n" + tick,
		"not listed as faulty": "}\n" + deliver("B", `"block":"B1","creator":"B"`) +
			deliver("B", `"block":"B2","creator":"B"`),
		"sends the invalid block": "}\n" + deliver("B", `"block":"X1","creator":"X"`),
		"missing or invalid":      "}\n" + deliver("B", `"block":"B1","creator":"B","parents":["B1"]`),
		"no tick has made it":     "}\n" + deliver("B", `"block":"A1","creator":"A"`),
		"sends nothing to itself": "}\n" + deliver("A", `"block":"B1","creator":"B"`),
		"used before the tick":    "}\n" + tick + tick,
		"two different blocks": "}\n" + deliver("B", `"block":"B1","creator":"B"`) +
			deliver("C", `"block":"B1","creator":"C"`),
		"two different transactions": "}\n" + `{"op":"submit","tx":{"id":"x","index":"a"}}` + "\n" +
			`{"op":"submit","tx":{"id":"x","index":"b"}}`,
		"before it is begun":   "}\n" + `{"op":"answer","read":1,"from":"B"}`,
		"the scenario expects": "}\n" + `{"op":"decision","index":"coin","expect":{"decided":"x"}}`,
	} {
		scenario, err := traces.ReadScenario(strings.NewReader(header + text))
		if err != nil {
			t.Fatalf("%s: %v", cause, err)
		}
		options := conform.Options{Scenarios: []conform.Named{{Name: "file", Scenario: scenario}}}
		_, err = conform.Run(t.Context(), conform.InProcess(adapter.Core), options)
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v", cause, err)
		}
	}
}
