package conform

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"casanova/checker/conform/internal/link"
	"casanova/checker/conform/internal/referee"
	"casanova/spec"
	"casanova/traces"
)

// maxExamined is how many failures of one run are shrunk and told in full.
const maxExamined = 3

// runner takes one program through cases, and launches it again after each failure.
type runner struct {
	ctx     context.Context
	program Program
	options Options
	link    *link.Link
	result  Result
	// hopeless is set by a failure that would repeat in every case.
	hopeless bool
}

// connect launches the program, unless a working launch is still there.
func (r *runner) connect() (err error) {
	if r.link != nil && !r.link.Broken() {
		return nil
	}
	r.disconnect()
	if r.program.launch == nil {
		return errNoProgram
	}
	r.link, err = link.Open(r.ctx, r.program.launch, r.options.Timeout)
	return err
}

// disconnect kills the program if it is running, and returns the end of its standard error.
func (r *runner) disconnect() (stderr string) {
	if r.link != nil {
		stderr = r.link.Kill()
		r.result.Requests += r.link.Requests
		r.link = nil
	}
	return stderr
}

// stopsBefore reports whether the run ends before a case. The random schedules are skipped once
// anything has failed, since they would mostly find the same fault again.
func (r *runner) stopsBefore(next trial) bool {
	stopsOnFailure := r.options.FailFast || next.Scenario == nil
	return r.ctx.Err() != nil || r.hopeless || stopsOnFailure && len(r.result.Failures()) > 0
}

// run adds a case to the result, unless there is an error.
func (r *runner) run(t trial) (c Case, err error) {
	started := time.Now()
	if err = r.connect(); err != nil {
		breach, broke := errors.AsType[*referee.Breach](err)
		if !broke {
			return c, err
		}
		r.hopeless = true
		c = Case{Name: "hello", Status: Failed, Failure: r.collectFailure(nil, breach)}
	} else {
		r.result.noteHello(r.link.Hello)
		if t.Scenario == nil {
			c, err = r.runSchedule(t.number)
		} else {
			c, err = r.runScenario(t.Scenario)
		}
		c.Name = t.Name
		if err != nil {
			return c, fmt.Errorf("%s: %w", t.Name, err)
		}
	}
	c.Elapsed = time.Since(started)
	r.result.Cases = append(r.result.Cases, c)
	return c, nil
}

func (r *runner) runScenario(scenario *traces.Scenario) (Case, error) {
	if schedule := scenario.Committee.Schedule; !slices.Contains(r.link.Hello.Schedules, schedule) {
		return Case{Status: NotTested, Reason: fmt.Sprintf("it does not declare the schedule %s", schedule)}, nil
	}
	for _, feature := range referee.Needs(scenario) {
		if !r.link.Supports(feature) {
			return Case{Status: NotTested, Reason: fmt.Sprintf("it does not declare the feature %s", feature)}, nil
		}
	}
	c, err := r.judge(referee.Play(r.link, scenario))
	if c.Failure != nil {
		c.Failure.About = scenario.About
	}
	return c, err
}

// judge turns the end of a session into a case.
func (r *runner) judge(session *referee.Session, err error) (Case, error) {
	breach, broke := errors.AsType[*referee.Breach](err)
	switch {
	case broke:
		return Case{Status: Failed, Failure: r.examine(session, breach)}, nil
	case errors.Is(err, referee.ErrOtherPolicy):
		return Case{Status: NotTested, Reason: referee.ErrOtherPolicy.Error()}, nil
	case err != nil:
		return Case{}, err
	}
	for _, round := range session.Rounds {
		r.result.DecisionsByRound[round]++
	}
	return Case{Status: Passed}, nil
}

// examine confirms a failure in a fresh process, and shrinks it.
func (r *runner) examine(session *referee.Session, breach *referee.Breach) *Failure {
	found := r.collectFailure(session, breach)
	r.hopeless = breach.Rule == referee.Timeout
	earlier := slices.DeleteFunc(r.result.Failures(), func(c Case) bool { return c.Failure.Repeat })
	isSameRule := func(c Case) bool { return c.Failure.Rule == found.Rule }
	found.Repeat = len(earlier) == maxExamined || slices.ContainsFunc(earlier, isSameRule)
	if found.Repeat || r.hopeless || r.options.NoShrink || found.Scenario == nil {
		return found
	}
	steps := len(found.Scenario.Steps)
	r.options.Progress(fmt.Sprintf("the rule %s is broken after %d steps; shrinking", breach.Rule, steps))
	if again, _ := r.reproduce(found.Scenario, breach.Rule); again == nil {
		r.disconnect()
		if r.ctx.Err() == nil {
			found.Scenario = nil
			found.Grounds = append(found.Grounds, "These steps alone do not fail in a fresh process. "+
				"Either start leaves something behind, or the replies vary from run to run.")
		}
		return found
	}
	smallest := r.shrink(session, breach.Rule)
	r.disconnect()
	session, breach = r.reproduce(smallest, breach.Rule)
	if session == nil {
		return found
	}
	shrunk := r.collectFailure(session, breach)
	shrunk.ShrunkFrom = steps
	return shrunk
}

// reproduce returns nil unless a scenario breaks this rule.
func (r *runner) reproduce(scenario *traces.Scenario, rule referee.Rule) (*referee.Session, *referee.Breach) {
	if r.connect() != nil {
		return nil, nil
	}
	session, err := referee.Play(r.link, scenario)
	if breach, broke := errors.AsType[*referee.Breach](err); broke && breach.Rule == rule {
		return session, breach
	}
	return nil, nil
}

// collectFailure gathers the evidence of a breach. It ends the process, so that its standard error is
// complete. session is nil outside a case.
func (r *runner) collectFailure(session *referee.Session, breach *referee.Breach) *Failure {
	f := &Failure{
		Rule: string(breach.Rule), Section: referee.Sections[breach.Rule], Message: breach.Message,
		Expected: breach.Expected, Actual: breach.Actual, Grounds: breach.Grounds, index: breach.Index,
	}
	if session != nil {
		f.requests, f.dag = r.link.Transcript, session.DAG()
		f.committee, f.Steps = session.Story()
		if len(f.Steps) > 0 {
			f.Scenario = session.Script()
			f.block = blockOf(f.Scenario.Steps[len(f.Steps)-1].Request)
		}
	}
	f.Stderr = r.disconnect()
	return f
}

func blockOf(step traces.Request) spec.BlockID {
	if step.Block != nil {
		return step.Block.ID
	}
	return step.Name
}

// finish checks that a program that is still running ends cleanly.
func (r *runner) finish() {
	if r.link != nil && !r.link.Broken() && r.ctx.Err() == nil {
		if breach := r.link.Close(); breach != nil {
			c := Case{Name: "end-of-input", Status: Failed, Failure: r.collectFailure(nil, breach)}
			r.result.Cases = append(r.result.Cases, c)
		}
	}
	r.disconnect()
}
