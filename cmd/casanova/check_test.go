package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"casanova/traces"
)

func checkJSON(t *testing.T, code exitCode, args ...string) verdictReport {
	t.Helper()
	got := casanova(t, "", append([]string{"check", "--json", "--out", t.TempDir()}, args...)...).expect(t, code)
	reports := jsonLines[verdictReport](t, got.out)
	return reports[len(reports)-1]
}

func readTrace(t *testing.T, path string) *traces.Trace {
	t.Helper()
	trace, err := readInput(&console{}, path, traces.ReadTrace)
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

func TestCheckReportsAPass(t *testing.T) {
	casanova(t, "", "check", "--schedules", "20", "--json").expect(t, exitHolds, `"verdict":"pass"`, `"schedules":20`, `"decisions_by_round":{"-1":`)
	casanova(t, "", "check", "--schedules", "5", "--validators", "1").expect(t, exitHolds, "decisions by round", "PASS")
	casanova(t, "", "check", "--schedules", "0", "--json").expect(t, exitInconclusive, `"verdict":"inconclusive"`, `"decisions_by_round":{}`)
}

func TestCheckFindsTheBounceAtEqualRates(t *testing.T) {
	report := checkJSON(t, exitViolated, "--schedule", "paper")
	if report.Property != "liveness" || !strings.Contains(strings.Join(report.Explanation, "\n"), "the bounce (E1") {
		t.Fatalf("%+v", report)
	}
	events := readTrace(t, report.Trace).Events
	periods := events[slices.IndexFunc(events, func(e traces.Event) bool { return e.Kind == traces.Heal })].Timing.Periods
	if slices.Min(periods) != slices.Max(periods) {
		t.Errorf("uneven periods %v", periods)
	}
	casanova(t, "", "replay", report.Trace).expect(t, exitViolated, report.Explanation...)
}

func TestTwoFaultyOfFourDisagreeAndAreConvicted(t *testing.T) {
	report := checkJSON(t, exitViolated, "--validators", "4", "--faulty", "2")
	casanova(t, "", "replay", "--json", report.Trace).expect(t, exitViolated, `"property":"agreement"`)
	trace := readTrace(t, report.Trace)
	var faulty []string
	for _, v := range trace.Faulty {
		faulty = append(faulty, trace.Committee.Validators[v].Name)
	}
	for _, file := range []string{report.DAG, report.Trace} {
		casanova(t, "", "decide", "--json", file).expect(t, exitViolated, `"conflicting":["`)
		var named []string
		for _, line := range jsonLines[auditLine](t, casanova(t, "", "audit", "--json", file).expect(t, exitViolated).out) {
			named = append(named, line.Validator)
		}
		if named = slices.Compact(named); len(named) != 2 || !slices.Equal(named, faulty) {
			t.Errorf("the audit names %v, and the faulty are %v", named, faulty)
		}
	}
}

func TestAFailureThatCannotBeSavedIsStillAFailure(t *testing.T) {
	blocked := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(blocked, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	casanova(t, "", "check", "--validators", "4", "--faulty", "2", "--out", blocked).expect(t, exitViolated, "cannot save", "FAIL: agreement")
}

// These files are in the first trace format, so they must never be regenerated.
func TestStoredCounterexamplesReplay(t *testing.T) {
	casanova(t, "", "replay", "../../traces/counterexamples/bounce.trace.jsonl").expect(t, exitViolated, "FAIL: liveness", "the bounce", "convicts nobody")
	casanova(t, "", "replay", "../../traces/counterexamples/two-faulty.trace.jsonl").expect(t, exitViolated, "FAIL: agreement")
}

func TestBadCheckOptionsExit2(t *testing.T) {
	for args, cause := range map[string]string{
		"--schedules=-1":            "negative",
		"--duration 0s":             "positive",
		"--duration soon":           "duration",
		"--validators 0":            "1 to 32",
		"--validators 33":           "1 to 32",
		"--validators 4 --faulty 4": "one is correct",
		"--schedule fast":           "live",
		"--shard 5/4":               "no shard 5 of 4",
		"--shard 1/0":               "2/4",
		"--shard half":              "2/4",
		"--seed=-1":                 "seed",
	} {
		casanova(t, "", append([]string{"check"}, strings.Fields(args)...)...).expect(t, exitBadInput, cause)
	}
}

func TestBadTracesExit2(t *testing.T) {
	const header = `{"format": "casanova-trace/1", "validators": [{"name": "A", "weight": 3}, {"name": "Z"}], "faulty": ["Z"]}` + "\n"
	const tick = `{"event": "tick", "validator": "A", "block": {"block": "A1", "creator": "A"}}` + "\n"
	const end = `{"event": "end", "steps": 1}` + "\n"
	casanova(t, header+tick+end, "replay", "-").expect(t, exitInconclusive, "Nothing was exercised")
	for file, cause := range map[string]string{
		"":                               "empty",
		caseFile(t, "fast-path.jsonl"):   "not a trace",
		`{"format": "casanova-trace/9"}`: "unknown format version",
		header:                           "cut off",
		header + tick:                    "cut off",
		header + tick[:30]:               "broken JSON",
		header + `{"event": "end"}`:      "no events",
		header + tick + end + tick:       "follows",
		header + tick + tick:             "made twice",
		header + tick + `{"event": "end", "steps": 2}`:                                          "says that it has 2",
		header + `{"event": "dance"}`:                                                           `unknown event "dance"`,
		header + `{"event": "crash"}`:                                                           `needs the field "validator"`,
		header + `{"event": "crash", "validator": "A", "index": "i"}`:                           `has no field "index"`,
		header + `{"event": "crash", "validator": "Q"}`:                                         `unknown validator "Q"`,
		header + `{"event": "crash", "validator": "Z"}`:                                         "is faulty",
		header + `{"event": "crash", "validator": "A", "at": -1}`:                               "time",
		header + `{"event": "receive", "validator": "A", "from": "Z", "id": "Z1"}`:              "no earlier event",
		header + `{"event": "forge", "block": {"block": "A1", "creator": "A"}}`:                 "correct validator",
		header + `{"event": "tick", "validator": "A", "block": {"block": "1", "creator": "Z"}}`: "not by the validator",
		header + `{"event": "heal", "delay": 1, "periods": [1]}`:                                "period for each",
	} {
		casanova(t, file, "replay", "-").expect(t, exitBadInput, cause)
	}
}
