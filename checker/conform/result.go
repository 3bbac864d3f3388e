package conform

import (
	"fmt"
	"slices"
	"time"

	"casanova/checker/campaign"
	"casanova/checker/conform/internal/referee"
	"casanova/spec"
	"casanova/traces"
)

// Status is what became of a case.
type Status string

// The statuses. A case is NotTested if it needs something that the adapter may lack, and does.
// It is Undecided if the harness could not finish its random schedule.
const (
	Passed    Status = "passed"
	Failed    Status = "failed"
	NotTested Status = "not-tested"
	Undecided Status = "inconclusive"
)

// Case is one scenario or random schedule.
type Case struct {
	Name    string
	Status  Status
	Elapsed time.Duration
	// Reason is set beside NotTested and Undecided, and Failure beside Failed.
	Reason  string
	Failure *Failure
}

// Result is a verdict and its grounds.
type Result struct {
	Verdict campaign.Verdict
	// Doubt says why the verdict is inconclusive.
	Doubt string
	// Adapter is the name that the program gave.
	Adapter string
	// Undeclared are the schedules and features that it lacks.
	Undeclared []string
	// Partial is set if the options chose only some of the suite.
	Partial bool
	Cases   []Case
	// NotRun counts the cases that a failure or an interruption cut off.
	NotRun   int
	Requests int
	// DecisionsByRound counts each index once in each case that passed.
	DecisionsByRound map[int]int
}

// Count is the number of cases with a status.
func (r Result) Count(status Status) (count int) {
	for _, c := range r.Cases {
		if c.Status == status {
			count++
		}
	}
	return count
}

// Failures are the cases that failed.
func (r Result) Failures() (failed []Case) {
	for _, c := range r.Cases {
		if c.Status == Failed {
			failed = append(failed, c)
		}
	}
	return failed
}

func (r *Result) noteHello(hello traces.Reply) {
	r.Adapter, r.Undeclared = hello.Name, nil
	for _, schedule := range []spec.Schedule{spec.Live, spec.Paper} {
		if !slices.Contains(hello.Schedules, schedule) {
			r.Undeclared = append(r.Undeclared, string(schedule))
		}
	}
	for _, feature := range referee.Features() {
		if !slices.Contains(hello.Features, feature) {
			r.Undeclared = append(r.Undeclared, string(feature))
		}
	}
}

func (r Result) concluded(interrupted bool) Result {
	r.Verdict = campaign.Inconclusive
	switch undecided := slices.IndexFunc(r.Cases, func(c Case) bool { return c.Status == Undecided }); {
	case r.Count(Failed) > 0:
		r.Verdict = campaign.Fail
	case interrupted:
		r.Doubt = fmt.Sprintf("The run was stopped early, after %d cases.", len(r.Cases))
	case undecided >= 0:
		r.Doubt = r.Cases[undecided].Name + ": " + r.Cases[undecided].Reason
	case r.Count(Passed) == 0:
		r.Doubt = "Nothing was tested."
	default:
		r.Verdict = campaign.Pass
	}
	return r
}
