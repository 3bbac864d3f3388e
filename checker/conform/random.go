package conform

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"casanova/checker/conform/internal/referee"
	"casanova/checker/internal/sim"
	"casanova/checker/internal/world"
	"casanova/spec"
	"casanova/traces"
)

const (
	maxSchedules = 1_000_000
	// paperEvery is how often an adapter that has both schedules runs paper.
	paperEvery = 5
)

// maxEvents bounds a schedule. Paper may never settle (E1), so its runs are cut
// short as a matter of course. Only a defect takes a live one to its bound.
var maxEvents = map[spec.Schedule]int{spec.Paper: 3_000, spec.Live: 200_000}

var errTooLong = errors.New("the schedule is over its limit of events")

// plan draws a schedule that uses only what the adapter declared.
func (r *runner) plan(number int) (plan sim.Plan, guest int) {
	schedule, declared := spec.Live, r.link.Hello.Schedules
	if !slices.Contains(declared, spec.Live) || slices.Contains(declared, spec.Paper) && number%paperEvery == 0 {
		schedule = spec.Paper
	}
	plans, seeds := sim.Plans(sim.Options{Schedule: schedule}), rand.New(rand.NewPCG(r.options.Seed, uint64(number)))
	for ok := false; !ok; {
		plan, guest, ok = plans.Example(1 + seeds.IntN(math.MaxInt32)).ForGuest(r.link.Hello.Features)
	}
	return plan, guest
}

// runSchedule seats the adapter's validator among ours, in the simulator of check.
func (r *runner) runSchedule(number int) (Case, error) {
	plan, guest := r.plan(number)
	s := seat{answers: map[[2]int]spec.BlockID{}}
	w := sim.RunIn(plan, func(setup traces.Trace) *world.World {
		s.world = world.New(setup)
		s.session, s.err = referee.Start(r.link, traces.Scenario{Committee: setup.Committee, Self: guest, Faulty: setup.Faulty}, s.world.Block)
		s.world.Seat(guest, s.input)
		return s.world
	})
	if s.err == nil {
		s.err = s.session.Finish()
	}
	halt := w.Halt()
	stalled := halt != nil && (halt.Property == world.Liveness || s.tooLong && halt.Property == "")
	switch {
	case s.err != nil || halt == nil || stalled && w.Trace().Committee.Schedule == spec.Paper:
		return r.judge(s.session, s.err)
	case halt.Property == "":
		return Case{Status: Undecided, Reason: strings.Join(w.Explain(), " ")}, nil
	}
	lines := w.Explain()
	f := r.failure(s.session, &referee.Breach{Rule: referee.Rule(halt.Property), Message: lines[0], Grounds: lines[1:], Index: halt.Index})
	// It takes the whole committee, so the steps of one validator do not show it.
	f.Section, f.Scenario, f.Steps, f.block = "docs/check.md#properties", nil, nil, ""
	return Case{Status: Failed, Failure: f}, nil
}

// seat turns the simulator's events into a session's steps.
type seat struct {
	world   *world.World
	session *referee.Session
	// answers has each peer's first answer to each read. Repeats must not differ.
	answers map[[2]int]spec.BlockID
	err     error
	tooLong bool
}

func (s *seat) input(e traces.Event) ([]spec.BlockID, []traces.EndedRead, error) {
	trace := s.world.Trace()
	if s.tooLong = len(trace.Events) > maxEvents[trace.Committee.Schedule]; s.tooLong {
		return nil, nil, errTooLong
	}
	var reply traces.Reply
	if s.err == nil {
		reply, s.err = s.session.Do(s.step(e))
	}
	return slices.Concat(reply.Added, reply.Blocks), reply.Reads, s.err
}

func (s *seat) step(e traces.Event) traces.Request {
	switch e.Kind {
	case traces.Tick:
		return traces.Request{Op: traces.OpTick, Name: e.Block.ID}
	case traces.Receive, traces.Backfill:
		return traces.Request{Op: traces.OpDeliver, From: e.From, Block: s.world.Block(e.BlockID), Backfill: e.Kind == traces.Backfill}
	case traces.Propose:
		return traces.Request{Op: traces.OpSubmit, Tx: *e.Tx}
	case traces.Ask:
		return traces.Request{Op: traces.OpRead, Read: e.Read, Index: e.Index}
	case traces.Answer:
		key := [2]int{e.Read, e.From}
		if _, answered := s.answers[key]; !answered {
			s.answers[key] = e.BlockID
		}
		return traces.Request{Op: traces.OpAnswer, Read: e.Read, From: e.From, Latest: s.answers[key]}
	case traces.Restart, traces.Rebuild:
		return traces.Request{Op: traces.OpRestart}
	}
	panic("conform: no step for the event " + string(e.Kind))
}
