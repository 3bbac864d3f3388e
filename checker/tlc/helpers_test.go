package tlc

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"casanova/checker/tlc/internal/engine"
	"casanova/checker/tlc/internal/value"
	"casanova/spec"
)

var sharedRunner = sync.OnceValues(func() (*Runner, error) {
	return NewRunner(context.Background(), 1, func(string) {})
})

// runner fails the test, and does not skip it, if TLC cannot be had.
func runner(t *testing.T) *Runner {
	t.Helper()
	r, err := sharedRunner()
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// runJob stops Java before the test binary's time-out would abandon it.
func runJob(t *testing.T, job engine.Job) engine.Report {
	t.Helper()
	ctx := t.Context()
	if deadline, limited := t.Deadline(); limited {
		var cancel func()
		ctx, cancel = context.WithDeadline(ctx, deadline.Add(-time.Second))
		defer cancel()
	}
	report, err := runner(t).tools.Run(ctx, job)
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("%d distinct states, %.1f s of CPU", report.Distinct, report.CPU.Seconds())
	return report
}

func config(t *testing.T, name string) Config {
	t.Helper()
	selected, err := Select([]string{name}, false)
	if err != nil {
		t.Fatal(err)
	}
	return selected[0]
}

// with returns a configuration in which each constant has another value, as in
// "LastRound = 0" or "Weights <- Two".
func (c Config) with(constants ...string) Config {
	for _, constant := range constants {
		old := regexp.MustCompile(`(?m)^ +` + strings.Fields(constant)[0] + ` .*\n`)
		c.text = strings.Replace(old.ReplaceAllString(c.text, ""), "CONSTANTS\n", "CONSTANTS\n    "+constant+"\n", 1)
	}
	return c
}

// stating returns a configuration with this line in place of those that match.
func (c Config) stating(keywords, line string) Config {
	c.text = regexp.MustCompile(`(?m)^(`+keywords+`).*\n`).ReplaceAllString(c.text, "") + line + "\n"
	return c
}

// extended is the job of a configuration, on a module with more definitions.
func extended(t *testing.T, c Config, definitions string) engine.Job {
	job := runner(t).job(c)
	job.Module = "Extended"
	text := fmt.Sprintf("---- MODULE Extended ----\nEXTENDS %s, TLC\n%s\n====\n", c.module, definitions)
	job.Generated = map[string]string{job.Module: text}
	return job
}

// withSettings is the job of a configuration of Steps.tla. Running it sets
// settings to its constants, and passes on whatever else is printed.
func withSettings(t *testing.T, c Config, settings *value.Value, printed func(value.Value)) engine.Job {
	job := extended(t, c, `ASSUME PrintT(ToString([weights |-> Weights, f |-> F, correct |-> Correct,
		schedule |-> Schedule, maxBallots |-> MaxBallots, transactions |-> Transactions, indexes |-> Indexes]))`)
	job.Printed = func(v value.Value) {
		if settings.Equal(value.Value{}) {
			*settings = v
		} else {
			printed(v)
		}
	}
	return job
}

// expect demands a configuration's outcome, and the count of states that the
// manual gives, so that a search cannot shrink unnoticed.
func expect(t *testing.T, c Config, report engine.Report) {
	t.Helper()
	result := c.result(report, nil)
	if !c.Met(result) {
		t.Fatalf("got %s %s, want %s %s\n%s",
			result.Outcome, result.Property, c.Expected, c.Property, strings.Join(result.Explanation, "\n"))
	}
	if c.Expected == Violated && len(result.Explanation) < 2 {
		t.Errorf("the counterexample has no steps: %q", result.Explanation)
	}
	row := strings.ReplaceAll(manualRow(t, c), ",", "")
	if c.Expected == Holds && !strings.Contains(row, fmt.Sprintf("| %d |", result.DistinctStates)) {
		t.Errorf("TLC finds %d distinct states, but the manual says:\n%s", result.DistinctStates, row)
	}
}

// meets reports whether a verdict rejects that block for that reason or, if the reason is empty, holds.
func (v Verdict) meets(reason string, block spec.BlockID) bool {
	if reason == "" {
		return v.reason == "" && v.Outcome == Holds
	}
	return v.reason == reason && v.Block == block
}

func manualRow(t *testing.T, c Config) string {
	t.Helper()
	pages, _ := filepath.Glob("../../docs/*.md")
	row := regexp.MustCompile("(?m)^\\| `" + c.Name + "` \\|.*$")
	var rows []string
	for _, page := range pages {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		rows = append(rows, row.FindAllString(string(text), -1)...)
	}
	if len(rows) == 0 {
		t.Errorf("no table in docs/ has a row for %s", c.Name)
	}
	return strings.Join(rows, "\n")
}
