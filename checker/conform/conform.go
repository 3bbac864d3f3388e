// Package conform judges an implementation of Casanova through its adapter: a program that runs one
// validator and speaks spec/adapter.md. It is the library behind the conform command, and [Test] runs
// the same suite from go test.
//
// The suite is a corpus of scenarios (corpus.go), followed by random schedules (random.go, longvote.go
// and succession.go). Start with [Run], and then runner.go, which runs one case and has a failure
// shrunk (shrink.go). The internal packages do the rest: link talks to the adapter, referee judges its
// replies, and disguise gives it unusual values.
package conform

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"time"

	"casanova/checker/conform/adapter"
	"casanova/checker/conform/internal/link"
	"casanova/traces"
)

const (
	// DefaultSchedules is how many random schedules follow the corpus.
	DefaultSchedules = 300
	// DefaultTimeout is how long an adapter may take over one reply.
	DefaultTimeout = 10 * time.Second
)

// Program is an adapter that can be launched, as often as needed.
type Program struct{ launch link.Launcher }

// Command is an adapter that runs as a process.
func Command(name string, args ...string) Program { return Program{link.Command(name, args...)} }

// InProcess is an adapter written in Go. Each launch gets a new handler.
func InProcess(newHandler func() adapter.Handler) Program {
	serve := func(in io.Reader, out io.Writer) error { return adapter.Serve(in, out, newHandler()) }
	return Program{link.InProcess(serve)}
}

// Options describe a run. The zero value is the whole default suite.
type Options struct {
	// Seed determines the random schedules.
	Seed uint64
	// Schedules is how many of them to run, or nil for DefaultSchedules.
	Schedules *int
	// Only, if not nil, selects the cases whose name it matches.
	Only *regexp.Regexp
	// Scenarios, if there are any, run instead of the suite.
	Scenarios []Named
	// Timeout bounds each reply. It defaults to DefaultTimeout.
	Timeout time.Duration
	// FailFast stops at the first failure. Otherwise the whole corpus runs.
	FailFast bool
	// NoShrink reports failures as they were found.
	NoShrink bool
	// Progress, if not nil, is told now and then what is going on.
	Progress func(string)
}

// Named is a scenario under the name that results give it.
type Named struct {
	Name     string
	Scenario *traces.Scenario
}

// trial is a case that has yet to run: a scenario, or a random schedule.
type trial struct {
	Named
	number int
}

// trials returns the cases that the options select, and how many there are without Only.
func (o Options) trials() (trials []trial, all int, err error) {
	schedules, scenarios := DefaultSchedules, o.Scenarios
	if o.Schedules != nil {
		schedules = *o.Schedules
	}
	switch {
	case schedules < 0 || schedules > maxSchedules:
		return nil, 0, fmt.Errorf("the number of schedules must be from 0 to %d, not %d", maxSchedules, schedules)
	case o.Timeout < 0:
		return nil, 0, fmt.Errorf("the timeout is negative (%s)", o.Timeout)
	case len(scenarios) > 0:
		schedules = 0
	default:
		if scenarios, err = Corpus(); err != nil {
			return nil, 0, err
		}
	}
	for _, scenario := range scenarios {
		trials = append(trials, trial{Named: scenario})
	}
	for number := 1; number <= schedules; number++ {
		trials = append(trials, trial{Named{Name: fmt.Sprintf("random/%d", number)}, number})
	}
	all = len(trials)
	trials = slices.DeleteFunc(trials, func(t trial) bool { return o.Only != nil && !o.Only.MatchString(t.Name) })
	if len(trials) == 0 {
		return nil, 0, fmt.Errorf("no case has a name that matches %q", o.Only)
	}
	return trials, all, nil
}

// Run judges a program. The error is for bad options, a scenario that is unfair
// or wrong, or a program that cannot be launched. If ctx ends first, the result
// is inconclusive. No process outlives the call.
func Run(ctx context.Context, program Program, options Options) (Result, error) {
	trials, all, err := options.trials()
	if err != nil {
		return Result{}, err
	}
	r := newRunner(ctx, program, options)
	defer r.disconnect()
	noSchedules := options.Schedules != nil && *options.Schedules == 0
	r.result.Partial = len(trials) < all || len(options.Scenarios) > 0 || noSchedules
	reported := time.Now()
	for at, next := range trials {
		if r.stopsBefore(next) {
			r.result.NotRun = len(trials) - at
			break
		}
		if _, err := r.run(next); err != nil && ctx.Err() == nil {
			return Result{}, err
		}
		if time.Since(reported) >= 2*time.Second {
			reported = time.Now()
			r.options.Progress(fmt.Sprintf("%d of %d cases, up to %s", at+1, len(trials), next.Name))
		}
	}
	r.finish()
	return r.result.concluded(ctx.Err() != nil), nil
}

func newRunner(ctx context.Context, program Program, options Options) *runner {
	options.Timeout = cmp.Or(options.Timeout, DefaultTimeout)
	if options.Progress == nil {
		options.Progress = func(string) {}
	}
	return &runner{ctx: ctx, program: program, options: options, result: Result{DecisionsByRound: map[int]int{}}}
}

var errNoProgram = errors.New("the program is neither a Command nor InProcess")
