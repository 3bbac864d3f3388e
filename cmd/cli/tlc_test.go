package cli

import (
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"casanova/checker/tlc"
)

func TestTLCLists(t *testing.T) {
	t.Setenv("PATH", "")
	casanova(t, "", "tlc", "--list").
		expect(t, exitHolds, "safety", "refinement", "liveness", "bounce", "exclusion", "deep")
	listed := jsonLines[tlcReport](t, casanova(t, "", "tlc", "--list", "--json", "bounce").out)
	if len(listed) != 1 || listed[0].Expected != tlc.Violated {
		t.Errorf("%+v", listed)
	}
}

func TestTLCRefusesBadInput(t *testing.T) {
	const dag, trace = "../../traces/cases/fast-path.jsonl", "../../traces/tlc/no-lock.trace.jsonl"
	for phrase, args := range map[string][]string{
		"--list":           {"safty"},
		"--workers":        {"--workers", "0"},
		"needs --trace":    {"--faulty", "Z"},
		"does not go with": {"safety", "--trace", dag},
		"empty":            {"--trace", "-"},
		"no such file":     {"--trace", ""},
		`no validator "Q"`: {"--trace", dag, "--faulty", "Q"},
		"for DAG files":    {"--trace", trace, "--faulty", "Z"},
	} {
		casanova(t, "", append([]string{"tlc"}, args...)...).expect(t, exitBadInput, phrase)
	}
}

func TestTLCSaysWhatIsMissing(t *testing.T) {
	java, err := exec.LookPath("java")
	if err != nil {
		t.Fatal(err)
	}
	empty := t.TempDir()
	for _, name := range []string{"PATH", "JAVA_HOME", "HOME", "XDG_CACHE_HOME"} {
		t.Setenv(name, empty)
	}
	t.Setenv("TLA2TOOLS_JAR", "")
	casanova(t, "", "tlc").expect(t, exitInconclusive, "needs Java")
	if err := os.Symlink(java, filepath.Join(empty, "java")); err != nil {
		t.Fatal(err)
	}
	casanova(t, "", "tlc").expect(t, exitInconclusive, "mvn is not installed", "pip is not installed", "TLA2TOOLS_JAR")
	t.Setenv("TLA2TOOLS_JAR", "tlc_test.go")
	casanova(t, "", "tlc").expect(t, exitInconclusive, "not a jar with TLC")
}

func TestTLCTellsACounterexampleOutsideTheCheckout(t *testing.T) {
	t.Chdir(t.TempDir())
	casanova(t, "", "tlc", "two-faulty").
		expect(t, exitHolds, "  1. ", "so decides", "Agreement is violated, as expected", "PASS")
	out := casanova(t, "", "tlc", "--json", "--workers", "2", "two-faulty-dag").expect(t, exitHolds).out
	reports := jsonLines[tlcReport](t, out)
	if len(reports) != 1 {
		t.Fatalf("%+v", reports)
	}
	if r := reports[0]; r.Config != "two-faulty-dag" || r.Outcome != tlc.Violated || r.DistinctStates == 0 {
		t.Errorf("%+v", r)
	}
	if left, _ := os.ReadDir("."); len(left) > 0 {
		t.Errorf("it leaves %v", left)
	}
}

func TestTLCFailsOnAnUnexpectedOutcome(t *testing.T) {
	configs, _ := tlc.Select([]string{"two-faulty-dag"}, false)
	configs[0].Expected, configs[0].Property = tlc.Holds, ""
	var out strings.Builder
	c, cmd := &console{t.Context(), nil, &out, io.Discard, nil}, &tlcCommand{Workers: 1}
	runner, err := cmd.newRunner(c)
	if err != nil {
		t.Fatal(err)
	}
	check := func() outcome {
		code := cmd.check(c, runner, configs).(exitCode)
		return outcome{code: code, out: out.String()}
	}
	check().expect(t, exitViolated, "NOT AS EXPECTED", "FAIL")
	var stop func()
	c.ctx, stop = context.WithCancel(c.ctx)
	stop()
	check().expect(t, exitInconclusive, "INCONCLUSIVE")
}

func TestTLCJudgesFiles(t *testing.T) {
	const forked = "../../traces/tlc/exclusion.jsonl"
	casanova(t, "", "tlc", "--trace", forked).expect(t, exitViolated, `block "Z2"`, "--faulty", "FAIL")
	casanova(t, "", "tlc", "--trace", forked, "--faulty", "Z").
		expect(t, exitHolds, "k1: x is decided in round 0", "PASS")
	casanova(t, "", "tlc", "--trace", forked, "--faulty", "A,B,C,Z").expect(t, exitInconclusive, "nothing to check")
	const twoFaulty = "../../traces/tlc/two-faulty.trace.jsonl"
	out := casanova(t, "", "tlc", "--json", "--trace", twoFaulty).expect(t, exitViolated).out
	disagreesAtB2 := func(r tlcReport) bool { return r.Property == "Agreement" && r.Block == "B2" }
	if !slices.ContainsFunc(jsonLines[tlcReport](t, out), disagreesAtB2) {
		t.Error(out)
	}
}
