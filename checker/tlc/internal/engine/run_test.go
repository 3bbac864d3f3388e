package engine

import (
	"context"
	"os"
	"strings"
	"testing"
	"testing/fstest"
)

const counter = `---- MODULE Counter ----
EXTENDS Integers
VARIABLES n, fixed
Init == n = 0 /\ fixed = {}
Upto(last) == n < last /\ n' = n + 1 /\ UNCHANGED fixed
Short == Init /\ [][Upto(2)]_<<n, fixed>>
Endless == Init /\ [][Upto(2000000000) \/ (n' = n /\ fixed' = {0})]_<<n, fixed>>
Reaches == <>(n = 2)
Positive == n > 0
Senseless == n = 0 \/ n = "one"
====`

func runCounter(ctx context.Context, t *testing.T, job Job) (Report, error) {
	tools, err := Find(t.Context(), func(string) {})
	if err != nil {
		t.Fatal(err)
	}
	job.Modules, job.Module, job.Brief = map[string]string{"Counter": counter}, "Counter", true
	return tools.Run(ctx, job)
}

func TestViolations(t *testing.T) {
	for _, test := range []struct {
		config, violated string
		states           int
	}{
		{"", Deadlock, 3},
		{"INVARIANT Positive", "Positive", 1},
		{"PROPERTY Reaches CHECK_DEADLOCK FALSE", Temporal, 0},
	} {
		report, err := runCounter(t.Context(), t, Job{Config: "SPECIFICATION Short " + test.config, Workers: 2})
		if err != nil || report.Violated != test.violated {
			t.Fatalf("%s: %+v: %v", test.config, report, err)
		}
		if test.violated == Temporal && report.Loop != len(report.Behaviour) {
			t.Errorf("%s: the last state does not repeat: %+v", test.config, report)
		}
		if test.violated != Temporal && len(report.Behaviour) != test.states {
			t.Errorf("%s: %+v", test.config, report)
		}
		if last := report.Behaviour[len(report.Behaviour)-1]; last["fixed"].String() != "{}" {
			t.Errorf("%s: the last state is %v", test.config, last)
		}
	}
}

func TestErrorsAreNoVerdict(t *testing.T) {
	for config, phrase := range map[string]string{"INVARIANT Senseless": `"one"`, "INVARIANT Undefined": "Undefined"} {
		report, err := runCounter(t.Context(), t, Job{Config: "SPECIFICATION Short " + config})
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%s: %+v: %v", config, report, err)
		}
	}
}

func TestAStoppedSearchIsNoVerdict(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	report, err := runCounter(ctx, t, Job{Config: "SPECIFICATION Endless", Progress: func(int, int) { stop() }})
	if err == nil || !strings.Contains(err.Error(), "stopped") {
		t.Errorf("%+v: %v", report, err)
	}
}

func TestSilenceIsNoVerdict(t *testing.T) {
	if new(listener).conclude(nil) == nil {
		t.Error("no output is a pass")
	}
}

func TestATemporalPropertyRefusesSeveralWorkers(t *testing.T) {
	tools, err := Find(t.Context(), func(string) {})
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, fstest.MapFS{
		"Counter.tla": {Data: []byte(counter)}, "job.cfg": {Data: []byte("SPECIFICATION Short PROPERTY Reaches")},
	}); err != nil {
		t.Fatal(err)
	}
	job := Job{Module: "Counter", Workers: 2, Brief: true}
	if _, err := tools.runIn(t.Context(), dir, job); err != errNeedsOneWorker {
		t.Error(err)
	}
}
