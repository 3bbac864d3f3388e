package sim

import (
	"slices"

	"pgregory.net/rapid"

	"casanova/traces"
)

// drawWipes has a validator lose its data in some episodes.
func (p *Plan) drawWipes(t *rapid.T) {
	for at := range p.episodes {
		if e := &p.episodes[at]; oneIn(t, 4) {
			e.wipe, e.kept = true, oneOf(t, 0, 0, 0, 30, 60, 90)
			e.crashed[uniform(t, len(e.crashed))] = true
		}
	}
}

// restart brings a crashed validator back, in the way that the episode says.
func (s *simulation) restart(v int, e episode) {
	switch {
	case e.wipe && s.canRestore(v):
		s.apply(traces.Event{Kind: traces.Wipe, Validator: v, Kept: s.world.Stored(v) * e.kept / 100})
	case e.rebuild:
		s.apply(traces.Event{Kind: traces.Rebuild, Validator: v})
	default:
		s.apply(traces.Event{Kind: traces.Restart, Validator: v})
	}
}

// canRestore reports whether a correct peer has built on v's latest block, and so keeps it.
// Without one, no protocol could keep v from signing twice.
func (s *simulation) canRestore(v int) bool {
	latest := s.world.Model(v).Last()
	if s.epoch > 0 && latest == nil && !s.world.Restoring(v) {
		return true
	}
	return !slices.ContainsFunc(s.correct, s.world.Restoring) && slices.ContainsFunc(s.correct, func(peer int) bool {
		tip := s.world.Model(peer).Last()
		return peer != v && tip != nil && tip.Past().Has(latest)
	})
}

// serving stands for the host, which signs nothing and turns clients away while it is restoring.
func (s *simulation) serving(v int) bool { return s.world.Running(v) && !s.world.Restoring(v) }

// finishRestoring has every peer supply what it has, since the liveness bound allows no time for that.
func (s *simulation) finishRestoring() {
	for _, v := range s.correct {
		for _, peer := range s.correct {
			if s.world.Restoring(v) {
				s.catchUp(peer, v, s.world.Model(peer).Last())
			}
		}
	}
}
