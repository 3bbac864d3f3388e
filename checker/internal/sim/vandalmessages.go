package sim

import (
	"slices"

	"casanova/model"
	"casanova/spec"
)

// addMessages gives a vandal's block side-consensus messages for an index, of random kinds.
func (z *vandal) addMessages(b *spec.Block, i spec.Index) {
	if z.committee.Protocol.Carries(spec.Request) && z.chance(5) {
		b.Messages = append(b.Messages, spec.Message{Index: i, Kind: spec.Request})
	}
	// Taken from all blocks, so the evidence may lie outside the block's view.
	s := z.universe.SideSituation(z.universe.All(), i)
	for kind := spec.Accept; kind <= spec.Decide; kind++ {
		if z.chance(40) {
			b.Messages = append(b.Messages, z.message(b, s, kind))
		}
	}
}

// message makes up a message of one kind. It starts from the best evidence that there is, and may then
// put one flaw in it, so that each rule on evidence is tested by itself.
func (z *vandal) message(b *spec.Block, s model.SideSituation, kind spec.MessageKind) spec.Message {
	last := z.world.Model(pick(z.simulation, z.correct)).Last()
	phase := z.universe.SideProgress(last, s.Index).Step / model.RoundsPerPhase
	size := len(z.roles)
	lastLed := phase - (phase+size-z.self)%size
	phase = max(0, pick(z.simulation, []int{phase, phase, phase, phase + 1, phase - 1, lastLed, lastLed}))
	if z.chance(1) {
		phase = spec.MaxPhase
	}
	tx := pick(z.simulation, slices.Concat(s.Alts, s.Alts, []spec.TxID{spec.TxID(s.Index) + "-unknown"}))
	if kind != spec.Decide && z.chance(25) {
		return spec.Message{Index: s.Index, Kind: kind, Phase: phase}
	}
	m, _ := s.Witnessed(z.committee, kind, phase, tx)
	if kind == spec.Release && len(m.Evidence) > 1 {
		m.Evidence = []spec.BlockID{pick(z.simulation, m.Evidence)}
	}
	if len(m.Evidence) == 0 || z.chance(50) {
		return m
	}
	switch flaw := &m.Evidence[z.random.IntN(len(m.Evidence))]; z.random.IntN(7) {
	case 0:
		m.Evidence = m.Evidence[1:]
	case 1:
		*flaw = m.Evidence[0]
	case 2:
		*flaw = pick(z.simulation, s.Heard).Block
	case 3:
		*flaw = "invented-" + b.ID
	case 4:
		*flaw = b.ID
	case 5:
		m.Tx = pick(z.simulation, s.Alts)
	case 6:
		m.Phase = min(m.Phase+pick(z.simulation, []int{1, size}), spec.MaxPhase)
	}
	return m
}
