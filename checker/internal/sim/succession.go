package sim

import (
	"slices"

	"casanova/checker/internal/world"
	"casanova/impl/core"
	"casanova/spec"
	"casanova/traces"
)

const (
	// loadTicks is how long the load of a change lasts, from when the change is proposed.
	loadTicks = 6
	// After the episodes, the weather is fair for up to deafTicks with the laggards deaf, and for up to
	// fairTicks more. If the epoch has still not ended, the network heals.
	deafTicks, fairTicks = 14, 20
)

// succession is an epoch's place among the others.
type succession struct {
	epoch, began int
	before, next *simulation
	// isOver is set once every correct validator has left.
	isOver bool
	// deaf validators get no input from their peers.
	deaf []bool
	// reached is the latest phase that each validator has entered, and so had its chance to crash in.
	reached []world.Phase
	// late is what the latecomers have proposed.
	late []spec.Transaction
}

// runToTheEnd takes the epoch through its episodes until somebody has ended it, and then runs the next.
func (s *simulation) runToTheEnd() {
	for at, e := range s.episodes {
		if s.hasEnded() {
			break
		}
		s.setWeather(e)
		if at == s.change.episode {
			s.proposeChange()
		}
		s.serveClients(e.actions, e.ticks*basePeriod)
	}
	// No more than two epochs are in play at a time.
	s.awaitMembers()
	s.setFairWeather()
	if s.change.episode == len(s.episodes) {
		s.proposeChange()
	}
	if !s.change.healsFirst {
		s.cutOffLaggards()
		s.advanceUntil(s.hasEnded, deafTicks*basePeriod)
		if !s.hasEnded() {
			clear(s.deaf)
		}
		s.advanceUntil(s.hasEnded, fairTicks*basePeriod)
	}
	if !s.hasEnded() {
		s.heal()
		s.advanceUntil(s.hasEnded, timeLimit)
	}
	if s.hasEnded() && s.world.Halt() == nil {
		s.runNextEpoch()
	}
}

// cutOffLaggards makes the laggards deaf. It also gags most, so that what they carry stays out of the cut.
func (s *simulation) cutOffLaggards() {
	for v, lags := range s.change.lagging {
		s.deaf[v] = lags
		if lags && s.chance(70) {
			s.gaggedUntil[v] = s.now + deafTicks*basePeriod
		}
	}
}

func (s *simulation) advanceUntil(isDone func() bool, most int) {
	for limit := s.now + most; s.now < limit && s.world.Halt() == nil && !isDone(); {
		s.advance(1)
	}
}

// hasEnded reports whether any correct validator has ended the epoch.
func (s *simulation) hasEnded() bool { return len(s.ended()) > 0 }

func (s *simulation) ended() []int {
	return slices.DeleteFunc(slices.Clone(s.correct), func(v int) bool { return !s.world.HasEnded(v) })
}

// proposeChange has clients race with the changes, and try again whenever no correct validator has one.
func (s *simulation) proposeChange() {
	changes := s.changes()
	for _, tx := range changes {
		s.submit(pick(s, s.correct), tx)
	}
	for _, a := range s.adversaries {
		a.hearRivals(changes[0], changes[len(changes)-1])
	}
	s.every(0, func() {
		if !slices.ContainsFunc(s.correct, func(v int) bool { return s.world.Phase(v) >= world.Changing }) {
			s.submit(pick(s, s.correct), pick(s, changes))
		}
	})
	for _, a := range s.change.load {
		s.after(a.at*loadTicks*basePeriod/100, func() { s.act(a) })
	}
}

// runNextEpoch begins the next epoch, and runs it and any that follow.
func (s *simulation) runNextEpoch() {
	plan := s.nextPlan()
	members := &traces.Members{Committee: plan.committee, Faulty: plan.faulty()}
	s.world.Apply(traces.Event{Kind: traces.Begin, At: s.now, Epoch: s.epoch + 1, Members: members})
	if s.world.Halt() != nil {
		return
	}
	s.next = s.newSimulation(plan, s.world.Epoch(s.epoch+1))
	s.next.epoch, s.next.before = s.epoch+1, s
	if !s.healed && s.change.lagTicks > 0 {
		for _, v := range s.correct {
			s.deaf[v] = !s.world.HasEnded(v) && (s.deaf[v] || s.chance(50))
		}
	}
	s.after(s.change.lagTicks*basePeriod, func() { clear(s.deaf) })
	s.next.run()
}

// awaitMembers heals the epoch before, and runs until all correct validators have left that and joined this.
func (s *simulation) awaitMembers() {
	before := s.before
	if before == nil || before.isOver {
		return
	}
	s.setFairWeather()
	// The laggards stay deaf for as long as was planned, so that this epoch can get ahead of them.
	allHear := func() bool { return !slices.Contains(before.deaf, true) }
	s.advanceUntil(allHear, before.change.lagTicks*basePeriod)
	if !before.healed {
		before.heal()
	}
	hasJoined := func(v int) bool { return s.world.Present(v) || s.world.Left(v) }
	allMoved := func() bool { return all(before.correct, before.world.Left) && all(s.correct, hasJoined) }
	s.advanceUntil(allMoved, timeLimit)
	before.isOver = true
}

func all(validators []int, holds func(v int) bool) bool {
	return !slices.ContainsFunc(validators, func(v int) bool { return !holds(v) })
}

// seatOf is the number of the correct validator with a name, or -1.
func (s *simulation) seatOf(name string) int {
	v := slices.IndexFunc(s.committee.Validators, func(v spec.Validator) bool { return v.Name == name })
	if v < 0 || s.roles[v] != correct {
		return -1
	}
	return v
}

// switchEpochs is what a host does about epochs when its timer fires. A newcomer joins this epoch once
// the one before has ended. A validator that may leave joins the next epoch or, if it has no seat
// there, hands its clients over.
func (s *simulation) switchEpochs(v int) {
	if s.world.Halt() != nil {
		return
	}
	name := s.committee.Validators[v].Name
	hasJoined := s.world.Present(v) || s.world.Left(v)
	if !hasJoined && s.before != nil && s.before.seatOf(name) < 0 && s.before.hasEnded() {
		s.apply(traces.Event{Kind: traces.Join, Validator: v, From: pick(s, s.before.ended())})
	}
	if s.next == nil || !s.world.MayLeave(v) {
		return
	}
	if seat := s.next.seatOf(name); seat >= 0 {
		s.next.apply(traces.Event{Kind: traces.Join, Validator: seat, From: v})
	} else if to := pick(s, s.next.correct); s.next.serving(to) {
		s.next.apply(traces.Event{Kind: traces.HandOver, Validator: to, From: v})
	}
}

// reactDuringChange is called after each event. In a run with a change, it adds crashes and latecomers.
// It also has the epoch before read what this one decides, since that is where a read could go stale.
func (s *simulation) reactDuringChange(e traces.Event, out core.Output) {
	if s.change == nil && s.before == nil || s.world.Halt() != nil {
		return
	}
	// Adversaries may repeat the cuts that validators make up.
	if e.Kind == traces.Tick {
		s.defineAll(out.Added[0].Txs)
	} else if e.Kind == traces.Forge {
		s.defineAll(e.Block.Txs)
	}
	if len(out.Added) > 0 && s.change != nil {
		s.maybeCrashInPhase(e.Validator, s.change.crashPercent)
		s.maybeSendLatecomer(e.Validator)
	}
	if e.Kind == traces.Join {
		s.maybeCrashInPhase(e.Validator, s.before.change.crashPercent)
	}
	if s.before != nil && !s.before.isOver {
		for _, d := range out.Decisions {
			s.after(1, func() { s.before.read(pick(s, s.before.correct), d.Index) })
		}
	}
}

func (s *simulation) defineAll(txs []spec.Transaction) {
	for _, tx := range txs {
		s.define(tx)
	}
}

// maybeCrashInPhase may crash a validator that has entered a new phase. It soon comes back, by a
// restart, a rebuild or a wipe.
func (s *simulation) maybeCrashInPhase(v, percent int) {
	phase := s.world.Phase(v)
	justJoined := phase == world.Joined && s.world.Stored(v) == 0
	isNew := justJoined || phase > s.reached[v] && phase != world.Open
	s.reached[v] = max(s.reached[v], phase)
	if !isNew || !s.chance(percent) {
		return
	}
	s.after(s.random.IntN(basePeriod), func() { s.crash(v) })
	s.after(basePeriod+s.random.IntN(2*basePeriod), func() {
		if s.isDown(v) {
			s.restart(v, episode{wipe: s.chance(50), kept: pick(s, []int{0, 0, 50, 90}), rebuild: s.chance(30)})
		}
	})
}
