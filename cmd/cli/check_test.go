package cli

import (
	"encoding/xml"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"casanova/checker/campaign"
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
	casanova(t, "", "check", "--schedules", "20", "--json").
		expect(t, exitHolds, `"verdict":"pass"`, `"schedules":20`, `"decisions_by_round":{"-1":`)
	casanova(t, "", "check", "--schedules", "5", "--validators", "1").expect(t, exitHolds, "decisions by round", "PASS")
	casanova(t, "", "check", "--schedules", "0", "--json").
		expect(t, exitInconclusive, `"verdict":"inconclusive"`, `"decisions_by_round":{}`)
}

func TestCheckFindsTheBounceAtEqualRates(t *testing.T) {
	report := checkJSON(t, exitViolated, "--schedule", "paper")
	if report.Property != "liveness" || !strings.Contains(strings.Join(report.Explanation, "\n"), "the bounce (E1") {
		t.Fatalf("%+v", report)
	}
	if strings.Contains(strings.Join(report.Explanation, "\n"), "expected") {
		t.Error("a failure within f is called expected")
	}
	trace := readTrace(t, report.Trace)
	events := trace.Events
	if size := len(trace.Committee.Validators); size != 4 || len(events) > 2000 {
		t.Errorf("it shrank to %d validators and %d steps", size, len(events))
	}
	heal := slices.IndexFunc(events, func(e traces.Event) bool { return e.Kind == traces.Heal })
	periods := events[heal].Timing.Periods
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
		audited := casanova(t, "", "audit", "--json", file).expect(t, exitViolated)
		for _, line := range jsonLines[auditLine](t, audited.out) {
			named = append(named, line.Validator)
		}
		named = slices.Compact(named)
		if len(named) != 2 || !slices.Equal(named, faulty) {
			t.Errorf("the audit names %v, and the faulty are %v", named, faulty)
		}
	}
}

// junitOutcomes runs check, and returns what its JUnit report says of each case.
func junitOutcomes(t *testing.T, code exitCode, args ...string) map[string]string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "check.xml")
	checkJSON(t, code, append(args, "--junit", path)...)
	var report struct {
		Cases []struct {
			Name  string `xml:"name,attr"`
			Notes []struct {
				XMLName xml.Name
				Text    string `xml:",chardata"`
			} `xml:",any"`
		} `xml:"testsuite>testcase"`
	}
	text, err := os.ReadFile(path)
	if err := errors.Join(err, xml.Unmarshal(text, &report)); err != nil {
		t.Fatal(err)
	}
	outcomes := map[string]string{}
	for _, c := range report.Cases {
		outcomes[c.Name] = "passed"
		for _, note := range c.Notes {
			outcomes[c.Name] = note.XMLName.Local + ": " + note.Text
		}
	}
	return outcomes
}

func TestJUnitShowsOnlyAPassAsGreen(t *testing.T) {
	for _, c := range []struct {
		args              string
		code              exitCode
		agreement, others string
	}{
		{"--schedules 5", exitHolds, "^passed", "^passed"},
		{"--schedules 0", exitInconclusive, "^error: Nothing was exercised", "^error"},
		{"--validators 4 --faulty 2", exitViolated, "(?s)^failure: .*This failure is expected", "^skipped"},
	} {
		outcomes := junitOutcomes(t, c.code, strings.Fields(c.args)...)
		for _, property := range campaign.Properties() {
			want := c.others
			if property == "agreement" {
				want = c.agreement
			}
			if !regexp.MustCompile(want).MatchString(outcomes[property]) {
				t.Errorf("%s: %s is %q, want %s", c.args, property, outcomes[property], want)
			}
		}
	}
}

func TestDecideCanFailOnAnUndecidedIndex(t *testing.T) {
	undecided := caseFile(t, "quorum-but-no-observers.jsonl")
	empty := `{"format": "casanova-dag/1", "validators": [{"name": "A"}]}` + "\n" + `{"block": "A1", "creator": "A"}`
	casanova(t, undecided, "decide", "-").expect(t, exitHolds, "undecided")
	casanova(t, undecided, "decide", "--fail-undecided", "-").expect(t, exitViolated, "Undecided indexes: 1 of 1")
	casanova(t, caseFile(t, "fast-path.jsonl"), "decide", "--fail-undecided", "-").expect(t, exitHolds)
	casanova(t, empty, "decide", "-").expect(t, exitHolds, "no transactions")
	casanova(t, empty, "decide", "--fail-undecided", "-").expect(t, exitInconclusive, "no transactions")
}

func TestAFailureThatCannotBeSavedIsStillAFailure(t *testing.T) {
	blocked := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(blocked, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	casanova(t, "", "check", "--validators", "4", "--faulty", "2", "--out", blocked).
		expect(t, exitViolated, "cannot save", "FAIL: agreement")
}

// These files are in the first trace format, so they must never be regenerated.
func TestStoredCounterexamplesReplay(t *testing.T) {
	casanova(t, "", "replay", "../../traces/counterexamples/bounce.trace.jsonl").
		expect(t, exitViolated, "FAIL: liveness", "the bounce", "convicts nobody")
	casanova(t, "", "replay", "../../traces/counterexamples/two-faulty.trace.jsonl").
		expect(t, exitViolated, "FAIL: agreement")
}

func TestBadCheckOptionsExit2(t *testing.T) {
	for args, cause := range map[string]string{
		"--schedules=-1":                      "negative",
		"--duration 0s":                       "positive",
		"--duration soon":                     "duration",
		"--validators 0":                      "1 to 32",
		"--validators 33":                     "1 to 32",
		"--validators 4 --faulty 4":           "one is correct",
		"--schedule fast":                     "live",
		"--shard 5/4":                         "no shard 5 of 4",
		"--shard 1/0":                         "2/4",
		"--shard half":                        "2/4",
		"--cluster --faulty 2":                "simulator",
		"--node-command x":                    "need --cluster",
		"--save-dag x":                        "need --cluster",
		"--cluster --node-lacks-api":          "needs --node-command",
		"--cluster --node-command=":           "is empty",
		"--junit no/such/folder.xml":          "no/such/folder.xml",
		"--cluster --save-dag no/such/folder": "no/such/folder",
		"--seed=-1":                           "seed",
	} {
		casanova(t, "", append([]string{"check"}, strings.Fields(args)...)...).expect(t, exitBadInput, cause)
	}
}

func TestBadTracesExit2(t *testing.T) {
	const header = `{"format": "casanova-trace/1", "validators": [{"name": "A", "weight": 3}, {"name": "Z"}], ` +
		`"faulty": ["Z"]}` + "\n"
	const tick = `{"event": "tick", "validator": "A", "block": {"block": "A1", "creator": "A"}}` + "\n"
	const end = `{"event": "end", "steps": 1}` + "\n"
	casanova(t, header+tick+end, "replay", "-").expect(t, exitInconclusive, "Nothing was exercised")
	for _, bad := range []struct{ file, cause string }{
		{"", "empty"},
		{caseFile(t, "fast-path.jsonl"), "not a trace"},
		{`{"format": "casanova-trace/9"}`, "unknown format version"},
		{header, "cut off"},
		{header + tick, "cut off"},
		{header + tick[:30], "broken JSON"},
		{header + `{"event": "end"}`, "no events"},
		{header + tick + end + tick, "follows"},
		{header + tick + tick, "made twice"},
		{header + tick + `{"event": "end", "steps": 2}`, "says that it has 2"},
		{header + `{"event": "dance"}`, `unknown event "dance"`},
		{header + `{"event": "wipe", "validator": "A", "kept": -1}`, "cannot keep -1"},
		{header + `{"event": "crash"}`, `needs the field "validator"`},
		{header + `{"event": "crash", "validator": "A", "index": "i"}`, `has no field "index"`},
		{header + `{"event": "crash", "validator": "Q"}`, `unknown validator "Q"`},
		{header + `{"event": "crash", "validator": "Z"}`, "is faulty"},
		{header + `{"event": "crash", "validator": "A", "at": -1}`, "time"},
		{header + `{"event": "receive", "validator": "A", "from": "Z", "id": "Z1"}`, "no earlier event"},
		{header + `{"event": "forge", "block": {"block": "A1", "creator": "A"}}`, "correct validator"},
		{header + `{"event": "tick", "validator": "A", "block": {"block": "1", "creator": "Z"}}`,
			"not by the validator"},
		{header + `{"event": "heal", "delay": 1, "periods": [1]}`, "period for each"},
	} {
		casanova(t, bad.file, "replay", "-").expect(t, exitBadInput, bad.cause)
	}
}
