package conform

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"casanova/checker/conform/internal/disguise"
	"casanova/checker/conform/internal/referee"
	"casanova/checker/internal/sim"
	"casanova/checker/internal/world"
	"casanova/spec"
	"casanova/traces"
)

const (
	maxSchedules = 1_000_000
	// An adapter that declares both schedules runs paper in one case out of paperEvery.
	paperEvery = 5
	// In one case out of longVoteEvery, a long vote follows the simulator's schedule. In one out of
	// lateVoteEvery, that vote goes past round 10, which takes 700 blocks.
	longVoteEvery, lateVoteEvery = 12, 36
)

// maxEvents bounds a simulated run. Under the schedule paper a run may never settle (E1 in
// spec/errata.md), so it is normal to cut one short. Under live only a defect reaches the bound.
var maxEvents = map[spec.Schedule]int{spec.Paper: 3_000, spec.Live: 200_000}

var errTooLong = errors.New("the schedule is over its limit of events")

// runSchedule runs the case random/number. It uses only what the adapter declared.
func (r *runner) runSchedule(number int) (Case, error) {
	schedule, declared := spec.Live, r.link.Hello.Schedules
	isPapersTurn := slices.Contains(declared, spec.Paper) && number%paperEvery == 0
	if isPapersTurn || !slices.Contains(declared, spec.Live) {
		schedule = spec.Paper
	}
	// Each part of the case gets a new generator, so that a change to the simulator's draws changes no other part.
	random := func() *rand.Rand { return rand.New(rand.NewPCG(r.options.Seed, uint64(number))) }
	c, err := r.runPlan(random(), schedule)
	switch {
	case err != nil || c.Status != Passed:
	case number%longVoteEvery == 0:
		return r.runLongVote(random(), schedule, number%lateVoteEvery == 0)
	case number%successionEvery == 1 && r.link.Supports(traces.FeatureEpochs):
		return r.runSuccession(random(), schedule)
	}
	return c, err
}

// runPlan draws a plan and runs it. One with early blocks first runs without
// them, so that declaring the feature takes no schedule away.
func (r *runner) runPlan(random *rand.Rand, schedule spec.Schedule) (Case, error) {
	plan, guest := r.drawPlan(random, schedule)
	timedPlan, hadEarly := plan.WithoutEarlyBlocks()
	c, err := r.simulate(random, timedPlan, guest)
	if err != nil || c.Status != Passed || !hadEarly {
		return c, err
	}
	return r.simulate(random, plan, guest)
}

func (r *runner) runLongVote(random *rand.Rand, schedule spec.Schedule, late bool) (Case, error) {
	round, indexes := random.IntN(4), 1
	if late {
		round = 9
	} else if r.link.Supports(traces.FeatureMaxBallots) {
		indexes = 2
	}
	return r.judge(playLongVote(r.link, random, schedule, round, indexes))
}

func (r *runner) drawPlan(random *rand.Rand, schedule spec.Schedule) (plan sim.Plan, guest int) {
	plans := sim.Plans(sim.Options{Schedule: schedule, Early: true})
	for ok := false; !ok; {
		plan, guest, ok = plans.Example(1 + random.IntN(math.MaxInt32)).ForGuest(r.link.Hello.Features)
	}
	return plan, guest
}

// simulate seats the adapter's validator among ours, in the simulator of check.
func (r *runner) simulate(random *rand.Rand, plan sim.Plan, guest int) (Case, error) {
	s := seat{disguise: disguise.New(random), answers: map[[2]int]spec.BlockID{}}
	w := sim.RunIn(plan, func(setup traces.Trace) *world.World {
		s.world = world.New(setup)
		plain := traces.Scenario{Committee: setup.Committee, Self: guest, Faulty: setup.Faulty}
		s.session, s.err = referee.Start(r.link, s.disguise.Setup(plain, r.link.Hello.Features), s.block)
		s.world.Seat(guest, s.input)
		return s.world
	})
	if s.err == nil {
		s.err = s.session.Finish()
	}
	halt := w.Halt()
	stalled := halt != nil && (halt.Property == world.Liveness || s.tooLong && halt.Property == "")
	isKnownStall := stalled && w.Trace().Committee.Schedule == spec.Paper
	switch {
	case s.err != nil || halt == nil || isKnownStall:
		return r.judge(s.session, s.err)
	case halt.Property == "":
		return Case{Status: Undecided, Reason: strings.Join(w.Explain(), " ")}, nil
	}
	lines := append(w.Explain(),
		"These are the simulator's ids, indexes and weights. The adapter may have had others.")
	f := r.collectFailure(s.session, &referee.Breach{
		Rule: referee.Rule(halt.Property), Message: lines[0], Grounds: lines[1:], Index: s.disguise.Index(halt.Index),
	})
	// This failure takes the whole committee, so the steps of one validator do not show it.
	f.Section, f.Scenario, f.Steps, f.block = "docs/check.md#properties", nil, nil, ""
	return Case{Status: Failed, Failure: f}, nil
}

// seat turns the simulator's events into a session's steps.
type seat struct {
	world    *world.World
	session  *referee.Session
	disguise *disguise.Disguise
	// answers has each peer's first answer to each read. Repeats must not differ.
	answers map[[2]int]spec.BlockID
	err     error
	tooLong bool
}

func (s *seat) input(e traces.Event) ([]spec.BlockID, []traces.EndedRead, error) {
	trace := s.world.Trace()
	s.tooLong = len(trace.Events) > maxEvents[trace.Committee.Schedule]
	if s.tooLong {
		return nil, nil, errTooLong
	}
	var reply traces.Reply
	if s.err == nil {
		reply, s.err = s.session.Do(s.disguise.Request(s.step(e)))
	}
	for at, read := range reply.Reads {
		reply.Reads[at].Winner = s.disguise.PlainID(read.Winner)
	}
	return slices.Concat(reply.Added, reply.Blocks), reply.Reads, s.err
}

func (s *seat) block(id spec.BlockID) *spec.Block { return s.disguise.Block(s.world.Block(id)) }

func (s *seat) step(e traces.Event) traces.Request {
	switch e.Kind {
	case traces.Tick:
		return traces.Request{Op: traces.OpTick, Name: e.Block.ID, Early: e.Early}
	case traces.Receive, traces.Backfill:
		b := s.world.Block(e.BlockID)
		return traces.Request{Op: traces.OpDeliver, From: e.From, Block: b, Backfill: e.Kind == traces.Backfill}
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
