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

// timeLimit stops a run that neither settles nor misses a deadline, which only a defect in the
// simulator can cause. The run is then inconclusive.
const timeLimit = 100_000 * basePeriod

// sideTimeLimit replaces timeLimit under a side consensus. Its liveness bound can be so far off that
// the model would run out of memory before a stalled run reached it.
const sideTimeLimit = 3000 * basePeriod

// simulation runs one epoch. An epoch may begin while the one before still goes on for its laggards:
// the correct validators that have not ended it.
type simulation struct {
	*timeline
	Plan
	features model.Features
	world    *world.World
	universe *model.Universe
	correct  []int

	// weather is the episode in force.
	weather episode
	healed  bool
	fetched map[fetch]bool
	// gaggedUntil has, for each validator, the time until which an adversary drops what it sends.
	gaggedUntil []int

	adversaries []adversary
	// forgeries counts the block names that each faulty validator has used.
	forgeries map[int]int
	// chains are the bouncing validators' blocks, oldest first.
	chains map[int][]*model.Block
	succession
}

// timeline is what all epochs share.
type timeline struct {
	random *rand.Rand
	now    int
	tasks  taskQueue
	// txs gives each id one meaning, as a hash would.
	txs map[spec.TxID]spec.Transaction
	// reads counts the reads so far, which gives each its id.
	reads int
	// names counts the validators of all epochs.
	names int
}

// Run carries out a plan, and returns the finished world.
func Run(plan Plan) *world.World { return RunIn(plan, world.New) }

// RunIn is Run in a world of the caller's making.
func RunIn(plan Plan, newWorld func(traces.Trace) *world.World) *world.World {
	t := &timeline{
		random: rand.New(rand.NewPCG(plan.seed, 0)),
		txs:    map[spec.TxID]spec.Transaction{},
		names:  len(plan.roles),
	}
	w := newWorld(traces.Trace{
		Committee: plan.committee, Faulty: plan.faulty(),
		HeldBlocks: plan.heldBlocks, CacheBytes: plan.cacheBytes, CheckpointBlocks: plan.checkpointBlocks,
		Window: plan.window, Backlog: plan.backlog, Slice: plan.slice,
	})
	if w.Halt() == nil {
		t.newSimulation(plan, w).run()
	}
	w.Finish()
	return w
}

func (t *timeline) newSimulation(plan Plan, w *world.World) *simulation {
	size := len(plan.roles)
	s := &simulation{
		timeline: t, Plan: plan, world: w, universe: w.Universe(),
		features:    model.FeaturesOf(plan.committee.Protocol),
		fetched:     map[fetch]bool{},
		gaggedUntil: make([]int, size),
		forgeries:   map[int]int{},
		chains:      map[int][]*model.Block{},
		succession:  succession{began: t.now, deaf: make([]bool, size), reached: make([]world.Phase, size)},
	}
	s.correct = s.membersOf(correct)
	return s
}

func (p Plan) faulty() (members []int) {
	for v, role := range p.roles {
		if role != correct {
			members = append(members, v)
		}
	}
	return members
}

func (s *simulation) run() {
	if s.duelRounds > 0 {
		s.runDuel()
	}
	s.adversaries = s.newAdversaries()
	for _, v := range s.correct {
		s.every(v, func() { s.tick(v) })
	}
	if s.change != nil {
		s.runToTheEnd()
		return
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
		s.advance(max(s.began+siegeTicks*basePeriod-s.now, 0))
	}
	s.settle()
	s.probeFastPath()
	s.settle()
	if len(s.tactics) > 0 {
		s.outlastSiege()
	}
}

// setWeather begins an episode. It restarts the validators that are down, and schedules the new crashes.
func (s *simulation) setWeather(e episode) {
	for _, v := range s.correct {
		if s.isDown(v) {
			s.restart(v, s.weather)
		}
		if e.crashed[v] {
			s.after(s.random.IntN(e.ticks*basePeriod), func() { s.crash(v) })
		}
	}
	s.weather = e
}

func (s *simulation) isDown(v int) bool { return s.world.Present(v) && !s.world.Running(v) }

func (s *simulation) crash(v int) {
	if s.world.Running(v) && !s.healed {
		s.apply(traces.Event{Kind: traces.Crash, Validator: v})
	}
}

// setFairWeather ends the bad weather. Unlike heal, it does not start the liveness bound.
func (s *simulation) setFairWeather() {
	nobody := make([]bool, len(s.roles))
	s.setWeather(episode{sides: s.weather.sides, paused: nobody, crashed: nobody, muted: nobody})
}

// heal ends the faults of the network and of the correct validators' machines.
// The faulty validators carry on.
func (s *simulation) heal() {
	s.awaitMembers()
	s.setFairWeather()
	s.healed = true
	clear(s.deaf)
	s.finishRestoring()
	s.apply(traces.Event{Kind: traces.Heal, Timing: &traces.Timing{Delay: s.delay, Periods: s.periods}})
}

// settle runs until the correct validators have nothing left to decide, or the run halts.
func (s *simulation) settle() {
	limit := timeLimit
	if s.features.SideConsensus {
		limit = sideTimeLimit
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
		s.runLayer()
	}
	s.apply(traces.Event{Kind: traces.InStep, Index: "bystander"})
}

// runLayer has each correct validator make a block, and then receive the others'.
func (s *simulation) runLayer() {
	for _, v := range s.correct {
		s.apply(traces.Event{Kind: traces.Tick, Validator: v})
	}
	for _, from := range s.correct {
		for _, to := range s.correct {
			s.catchUp(from, to, s.world.Model(from).Last())
		}
	}
}

// apply has the world carry out an event now, and schedules what hosts and clients do in response.
func (s *simulation) apply(e traces.Event) core.Output {
	e.At, e.Epoch = s.now, s.epoch
	out := s.world.Apply(e)
	for _, proof := range out.Proofs {
		s.spreadProof(e.Validator, proof)
	}
	s.reactDuringChange(e, out)
	return out
}

// tick is a correct validator's timer.
func (s *simulation) tick(v int) {
	if s.world.Left(v) {
		s.offerLatest(v)
	}
	if s.weather.paused[v] {
		return
	}
	s.switchEpochs(v)
	if !s.serving(v) {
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

// every repeats something at a validator's period, until the epoch is over.
func (s *simulation) every(v int, do func()) {
	var repeat func()
	repeat = func() {
		if !s.isOver {
			do()
			s.after(s.periods[v], repeat)
		}
	}
	first := basePeriod - 1
	if s.staggered {
		first = s.random.IntN(s.periods[v])
	}
	s.after(first, repeat)
}

func (s *simulation) after(delay int, do func()) {
	s.tasks.scheduled++
	heap.Push(&s.tasks, task{s.now + delay, s.tasks.scheduled, do})
}

// advance runs every task that is due before the end of a span of time.
func (s *simulation) advance(span int) {
	end := s.now + span
	for s.world.Halt() == nil && s.tasks.Len() > 0 && s.tasks.items[0].at < end {
		next := heap.Pop(&s.tasks).(task)
		s.now = next.at
		next.do()
	}
	s.now = end
}

func (s *simulation) chance(percent int) bool { return percent > 0 && s.random.IntN(100) < percent }

func pick[T any](s *simulation, options []T) T { return options[s.random.IntN(len(options))] }
