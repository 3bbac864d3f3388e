package tlc

import (
	"context"
	"fmt"
	"time"

	"casanova/checker/tlc/internal/engine"
)

// Runner runs TLC. It is safe for concurrent use if its progress function is.
type Runner struct {
	tools    engine.Tools
	workers  int
	progress func(string)
	// source has the trace specifications. A configuration brings its own.
	source *Source
}

// NewRunner finds Java and TLC, and fetches TLC if need be. Its error says how
// to get what is missing. A temporal property is checked by one worker, however
// many are given. progress is told now and then what is going on.
func NewRunner(ctx context.Context, workers int, progress func(string)) (*Runner, error) {
	tools, err := engine.Find(ctx, progress)
	if err != nil {
		return nil, err
	}
	return &Runner{tools, workers, progress, BuiltIn()}, nil
}

// Using returns a runner that validates logs against another copy of the specification.
func (r *Runner) Using(source *Source) *Runner {
	return &Runner{r.tools, r.workers, r.progress, source}
}

// Result is the end of one run of TLC.
type Result struct {
	Outcome Outcome
	// Property is the one violated, if any.
	Property       string
	DistinctStates int
	CPU            time.Duration
	// Version is the line in which TLC gives its version.
	Version string
	// Explanation is the counterexample as steps, or why there is no verdict.
	Explanation []string
}

// Met reports whether a result is the expected one, down to the property's name.
func (c Config) Met(r Result) bool { return r.Outcome == c.Expected && r.Property == c.Property }

// Check runs one configuration.
func (r *Runner) Check(ctx context.Context, c Config) Result {
	r.progress(c.Name + ": starting TLC")
	report, err := r.tools.Run(ctx, r.job(c))
	return c.result(report, err)
}

func (r *Runner) job(c Config) engine.Job {
	return engine.Job{
		Modules: c.source.modules, Module: c.module, Config: c.text,
		Workers: r.workers, Brief: c.Expected == Violated && !c.Deep,
		Progress: func(distinct, queued int) {
			r.progress(fmt.Sprintf("%s: %d distinct states, %d to explore", c.Name, distinct, queued))
		},
	}
}

func newResult(report engine.Report, err error) Result {
	result := Result{Outcome: Holds, DistinctStates: report.Distinct, CPU: report.CPU, Version: report.Version}
	switch {
	case err != nil:
		result.Outcome, result.Explanation = Inconclusive, lines(err.Error())
	case report.Violated != "":
		result.Outcome, result.Property = Violated, report.Violated
	}
	return result
}

func (c Config) result(report engine.Report, err error) Result {
	result := newResult(report, err)
	if result.Outcome != Violated {
		return result
	}
	// TLC does not say which temporal property is violated, so its name is known only if there is just one.
	if listed := c.listed("PROPERTY", "PROPERTIES"); report.Violated == engine.Temporal && len(listed) == 1 {
		result.Property = listed[0]
	}
	result.Explanation = tell(c.module, report)
	return result
}
