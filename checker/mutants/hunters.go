package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"casanova/checker/campaign"
	"casanova/checker/conform"
)

const (
	corePackage  = "./impl/core"
	servePackage = "./checker/mutants/internal/serve"
)

// hunter is a check that may catch a mutant.
type hunter struct {
	name, pkg string
	// isTests is set if the program is the package's tests.
	isTests bool
	// run returns nil if it found nothing. Given the catch of an earlier run, it repeats only what led to
	// that catch, and returns an error if that ends in neither a catch nor a pass.
	run func(ctx context.Context, l *lab, m mutant, program string, earlier *catch) (*catch, error)
}

// catch is a failure that a hunter found.
type catch struct {
	// what is the rule or property that is broken. where is a case, a number of schedules or a test.
	what, where string
}

var hunters = []hunter{
	{"conform", servePackage, false, runConform},
	{"check", "./checker/mutants/internal/check", false, runCheck},
	testsOf(corePackage),
}

// huntersOf leaves out the checks that run only the core, for a mutant outside it.
func huntersOf(m mutant) []hunter {
	if m.tests != "" {
		return []hunter{testsOf("./" + m.tests)}
	}
	return hunters
}

// runConform has the unchanged harness, with unchanged peers, judge the mutant.
func runConform(ctx context.Context, _ *lab, _ mutant, program string, earlier *catch) (*catch, error) {
	options := conform.Options{Seed: 1, FailFast: true, NoShrink: true}
	if earlier != nil {
		options.Only = regexp.MustCompile("^" + regexp.QuoteMeta(earlier.where) + "$")
	}
	result, err := conform.Run(ctx, conform.Command(program), options)
	switch failed := result.Failures(); {
	case len(failed) > 0:
		return &catch{failed[0].Failure.Rule, failed[0].Name}, nil
	case err == nil && earlier != nil && result.Verdict != campaign.Pass:
		return nil, fmt.Errorf("%s", result.Doubt)
	}
	return nil, err
}

func runCheck(ctx context.Context, _ *lab, m mutant, program string, earlier *catch) (*catch, error) {
	const unit = " schedules"
	schedules := strconv.Itoa(campaign.DefaultSchedules)
	if earlier != nil {
		schedules = strings.TrimSuffix(earlier.where, unit)
	}
	output, err := exec.CommandContext(ctx, program, m.protocol.String(), schedules).Output()
	var result struct {
		Property  string
		Schedules int
	}
	if err == nil {
		err = json.Unmarshal(output, &result)
	}
	switch {
	case result.Property != "":
		return &catch{result.Property, strconv.Itoa(result.Schedules) + unit}, nil
	case earlier != nil:
		return nil, err
	}
	// Running out of time or memory names no property, so it catches nothing.
	return nil, nil
}

var failedTest = regexp.MustCompile(`(?m)^--- FAIL: (\w+)`)

func testsOf(pkg string) hunter {
	run := func(ctx context.Context, l *lab, m mutant, program string, earlier *catch) (*catch, error) {
		return runTests(ctx, filepath.Join(l.root, pkg), m, program, earlier)
	}
	return hunter{"go test", pkg, true, run}
}

func runTests(ctx context.Context, dir string, m mutant, program string, earlier *catch) (*catch, error) {
	pattern := m.run
	if earlier != nil {
		pattern = "^" + earlier.where + "$"
	}
	cmd := exec.CommandContext(ctx, program, "-test.failfast", "-test.run="+pattern)
	// Otherwise rapid would spend the limit on shrinking, and save its case in the source tree.
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "RAPID_SHRINKTIME=0s", "RAPID_NOFAILFILE=true")
	output, err := cmd.CombinedOutput()
	switch test := failedTest.FindSubmatch(output); {
	case test != nil:
		return &catch{"test", string(test[1])}, nil
	case earlier != nil:
		return nil, err
	}
	return nil, nil
}

// attempt is one hunter's run against one mutant.
type attempt struct {
	hunter  string
	catch   *catch
	elapsed time.Duration
}

// hunt runs one check against a mutant. It also runs whatever caught the mutant against the original,
// since a check that fails anyway would catch everything.
func (l *lab) hunt(h hunter, m mutant, limit time.Duration) (a attempt, err error) {
	run := func(program string, earlier *catch) (*catch, error) {
		ctx, cancel := context.WithTimeout(l.ctx, limit)
		defer cancel()
		return h.run(ctx, l, m, program, earlier)
	}
	program, err := l.build(m, h)
	if err != nil {
		return a, err
	}
	started := time.Now()
	a.catch, err = run(program, nil)
	a.hunter, a.elapsed = h.name, time.Since(started)
	if err != nil || a.catch == nil {
		return a, err
	}
	if program, err = l.buildOriginal(h); err != nil {
		return a, err
	}
	switch again, err := run(program, a.catch); {
	case err != nil:
		return a, fmt.Errorf("%s: %s did not pass the original on %s: %w", m.name, h.name, a.catch.where, err)
	case again != nil:
		return a, fmt.Errorf("%s: %s fails the original too: %s, %s", m.name, h.name, again.what, again.where)
	}
	return a, nil
}
