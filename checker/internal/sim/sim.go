// Package sim turns a randomly drawn plan into the events of one run: a hostile
// network, faulty validators and clients. Package world does all the judging.
package sim

import (
	"container/heap"
	"math/rand/v2"

	"casanova/checker/internal/world"
	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// patience stops a run that neither settles nor misses a deadline, which only
// a defect in the simulator can cause. The run is then inconclusive.
const patience = 100_000 * basePeriod

// sidePatience is lower, because a side consensus's liveness bound can be so far
// off that the model would run out of memory before a stalled run reached it.
const sidePatience = 3000 * basePeriod

type simulation struct {
	Plan
	features model.Features
	world    *world.World
	universe *model.Universe
	random   *rand.Rand
	correct  []int

	now     int
	agenda  agenda
	weather episode
	healed  bool
	fetched map[fetch]bool
	// gagged is until when an adversary cuts off what each validator sends.
	gagged []int

	adversaries []adversary
	forgeries   map[int]int
	// chains are the bouncing validators' blocks, oldest first.
	chains map[int][]*model.Block
	// txs gives each id one meaning, as a hash would.
	txs   map[spec.TxID]spec.Transaction
	reads int
}

// Run carries out a plan, and returns the finished world.
func Run(plan Plan) *world.World { return RunIn(plan, world.New) }

// RunIn is Run in a world of the caller's making.
func RunIn(plan Plan, newWorld func(traces.Trace) *world.World) *world.World {
	s := &simulation{
		Plan: plan, features: model.FeaturesOf(plan.committee.Protocol), random: rand.New(rand.NewPCG(plan.seed, 0)),
		fetched: map[fetch]bool{}, gagged: make([]int, len(plan.roles)),
		forgeries: map[int]int{}, chains: map[int][]*model.Block{}, txs: map[spec.TxID]spec.Transaction{},
	}
	setup := traces.Trace{
		Committee: plan.committee, HeldBlocks: plan.heldBlocks, CacheBytes: plan.cacheBytes, CheckpointBlocks: plan.checkpointBlocks,
		Window: plan.window, Backlog: plan.backlog, Slice: plan.slice,
	}
	for v, role := range plan.roles {
		if role == correct {
			s.correct = append(s.correct, v)
		} else {
			setup.Faulty = append(setup.Faulty, v)
		}
	}
	s.world = newWorld(setup)
	s.universe = s.world.Universe()
	if s.world.Halt() == nil {
		s.run()
	}
	s.world.Finish()
	return s.world
}

func (s *simulation) run() {
	if s.duelRounds > 0 {
		s.duel()
	}
	s.adversaries = s.newAdversaries()
	for _, v := range s.correct {
		s.every(v, func() { s.tick(v) })
	}
	for _, e := range s.episodes {
		s.setWeather(e)
		s.serveClients(e.actions, e.ticks*basePeriod)
	}
	if !s.world.Tolerable() {
		if s.features.SideConsensus {
			// The episodes alone are too short for two leaders to decide.
			s.advance(30 * basePeriod)
		}
		return
	}
	s.heal()
	s.serveClients(s.afterwards, 2*basePeriod)
	if len(s.tactics) > 0 {
		s.advance(max(siegeTicks*basePeriod-s.now, 0))
	}
	s.settle()
	s.probeFastPath()
	s.settle()
	if len(s.tactics) > 0 {
		s.outlast()
	}
}

func (s *simulation) setWeather(e episode) {
	for _, v := range s.correct {
		if !s.world.Running(v) {
			s.start(v, s.weather)
		}
		if e.crashed[v] {
			s.after(s.random.IntN(e.ticks*basePeriod), func() { s.apply(traces.Event{Kind: traces.Crash, Validator: v}) })
		}
	}
	s.weather = e
}

// heal ends the faults of the network and of the correct validators' machines.
// The faulty validators carry on.
func (s *simulation) heal() {
	nobody := make([]bool, len(s.roles))
	s.setWeather(episode{sides: s.weather.sides, paused: nobody, crashed: nobody, muted: nobody})
	s.healed = true
	s.finishRestoring()
	s.apply(traces.Event{Kind: traces.Heal, Timing: &traces.Timing{Delay: s.delay, Periods: s.periods}})
}

func (s *simulation) settle() {
	limit := patience
	if s.features.SideConsensus {
		limit = sidePatience
	}
	for s.world.Halt() == nil && !s.world.Settled() && s.now < limit {
		s.advance(basePeriod)
	}
}

// probeFastPath puts an uncontested transaction in a block with a contested
// one, and has the correct validators make three layers of blocks in step.
// A protocol without a fast path just gets the transactions, and only if it has
// decided nothing yet.
func (s *simulation) probeFastPath() {
	if !s.features.FastPath && len(s.world.Stats.DecisionsByRound) > 0 {
		return
	}
	first := s.random.IntN(len(s.correct))
	s.submit(s.correct[first], spec.Transaction{ID: "bystander-w", Index: "bystander"})
	s.submit(s.correct[first], spec.Transaction{ID: "disputed-y", Index: "disputed"})
	s.submit(s.correct[(first+1)%len(s.correct)], spec.Transaction{ID: "disputed-x", Index: "disputed"})
	if !s.features.FastPath {
		return
	}
	for range 3 {
		s.layer()
	}
	s.apply(traces.Event{Kind: traces.InStep, Index: "bystander"})
}

// layer has each correct validator make a block, and then receive the others'.
func (s *simulation) layer() {
	for _, v := range s.correct {
		s.apply(traces.Event{Kind: traces.Tick, Validator: v})
	}
	for _, from := range s.correct {
		for _, to := range s.correct {
			s.catchUp(from, to, s.world.Model(from).Last())
		}
	}
}

func (s *simulation) apply(e traces.Event) core.Output {
	e.At = s.now
	out := s.world.Apply(e)
	for _, proof := range out.Proofs {
		s.passOn(e.Validator, proof)
	}
	return out
}

// tick is a correct validator's timer.
func (s *simulation) tick(v int) {
	if !s.serving(v) || s.weather.paused[v] {
		return
	}
	for _, a := range s.adversaries {
		a.beforeTick(v, false)
	}
	// With flow control, a validator that is cut off stops well within its window.
	cutOff := !s.healed && s.window > 0 && s.world.Unheard(v, s.window/2)
	if s.world.Halt() == nil && !cutOff && (!s.pacing || !s.world.Idle(v)) {
		s.apply(traces.Event{Kind: traces.Tick, Validator: v})
	}
	s.offerLatest(v)
	s.askForAnswers(v)
}

// every repeats something at a validator's period.
func (s *simulation) every(v int, do func()) {
	var repeat func()
	repeat = func() {
		do()
		s.after(s.periods[v], repeat)
	}
	first := basePeriod - 1
	if s.staggered {
		first = s.random.IntN(s.periods[v])
	}
	s.after(first, repeat)
}

func (s *simulation) after(delay int, do func()) {
	s.agenda.scheduled++
	heap.Push(&s.agenda, appointment{s.now + delay, s.agenda.scheduled, do})
}

// advance keeps every appointment before the end of a span of time.
func (s *simulation) advance(span int) {
	end := s.now + span
	for s.world.Halt() == nil && s.agenda.Len() > 0 && s.agenda.items[0].at < end {
		next := heap.Pop(&s.agenda).(appointment)
		s.now = next.at
		next.do()
	}
	s.now = end
}

func (s *simulation) chance(percent int) bool { return percent > 0 && s.random.IntN(100) < percent }

func pick[T any](s *simulation, options []T) T { return options[s.random.IntN(len(options))] }
