package sim

import "casanova/traces"

// earlyPolicy says when validators make early blocks, besides their timed ones.
type earlyPolicy int

const (
	never earlyPolicy = iota
	// whenUseful is the node's policy: as soon as a block would move a conflict on.
	whenUseful
	// atRandom also makes blocks that are of no use, and passes over some that would be.
	atRandom
)

// maybeTickEarly may have a correct validator make an early block. It is called when blocks have
// arrived there.
func (s *simulation) maybeTickEarly(v int) {
	if s.early == never || s.world.Halt() != nil || !s.serving(v) || s.weather.paused[v] {
		return
	}
	wanted := s.world.WantsEarlyBlock(v)
	if s.early == atRandom {
		// Useless blocks must come at under one for each block that is made, or they would multiply.
		wanted = wanted && s.chance(60)
		if !wanted && !s.world.Idle(v) {
			wanted = s.random.IntN(4*len(s.roles)) == 0
		}
	}
	// With flow control, early blocks must leave room in the window for the timed ones.
	if !wanted || s.window > 0 && s.world.Unheard(v, s.window/4) {
		return
	}
	for _, a := range s.adversaries {
		a.beforeTick(v, true)
	}
	s.apply(traces.Event{Kind: traces.Tick, Validator: v, Early: true})
	s.offerLatest(v)
}

// drawEarly decides whether a faulty validator's next block is early.
func (s *simulation) drawEarly() bool { return s.early != never && s.chance(30) }
