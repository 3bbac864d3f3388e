package sim

import (
	"slices"

	"casanova/model"
	"casanova/spec"
)

// usurper attacks the side consensus, using only valid evidence. Its members accept and acknowledge
// everything, so that some validators race ahead. As leader, a member proposes different transactions
// to different validators, and after deciding one it releases the locks with another (E10). The usurper
// also withholds attestations as the bouncer does, and gags a correct leader that proposes. It never
// forks, so it is never shunned.
type usurper struct {
	*bouncer
	// splitting is the percentage chance that a validator is shown the lowest proposal, and not the highest.
	splitting int
	// hurrying members enter each round along with their victim, which starts its clock.
	hurrying bool
	// withheld are the members' decisions, kept until a correct leader makes one.
	withheld map[spec.Index][]spec.Message
}

func (s *simulation) newUsurper(members []int) adversary {
	return &usurper{s.newBouncer(members), pick(s, []int{0, 50}), s.chance(70), map[spec.Index][]spec.Message{}}
}

func (z *usurper) beforeTick(v int, _ bool) {
	if len(z.members) == 0 {
		return
	}
	if z.features.FastPath && z.trapping {
		z.trap(v)
	}
	if !z.healed && z.now < z.gaggedUntil[v] {
		// The members' blocks would pass on what v is kept from saying.
		return
	}
	victim := z.world.Model(v)
	for _, due := range z.universe.Messages(v, victim.Last(), victim.DAG()) {
		if z.chance(10) || z.world.Halt() != nil {
			continue
		}
		switch due.Kind {
		case spec.Accept:
			if due.Phase > 0 {
				z.finish(v, due.Index, due.Phase-1)
			}
			if v < due.Phase-1 {
				// The first phase that v led may have been left hanging.
				z.finish(v, due.Index, v)
			}
		case spec.Propose:
			z.acceptAll(v, due.Index, due.Phase)
			if due.Tx != "" && z.trapping {
				z.gaggedUntil[v] = z.now + z.random.IntN(20*basePeriod)
			}
		case spec.Decide:
			for _, decision := range z.withheld[due.Index] {
				z.say(v, model.Leader(z.committee, decision.Phase), decision)
			}
			return
		case spec.Acknowledge:
			z.acceptAll(v, due.Index, due.Phase)
			z.propose(v, due.Index, due.Phase, z.chance(z.splitting))
		case spec.Release:
			z.finish(v, due.Index, due.Phase)
		}
		if _, inRound := model.Step(due); inRound && z.hurrying {
			for _, member := range z.members {
				z.say(v, member, spec.Message{Index: due.Index, Kind: due.Kind, Phase: due.Phase})
			}
		}
	}
	for _, member := range z.members {
		if z.chance(90) {
			z.catchUp(member, v, z.tip(member))
		}
	}
}

// known is v's DAG together with the members' blocks.
func (z *usurper) known(v int) model.DAG {
	view := z.world.Model(v).DAG()
	for _, member := range z.members {
		if tip := z.tip(member); tip != nil {
			view = view.Union(tip.Past())
		}
	}
	return view
}

// say has a member send a message, unless it has already.
func (z *usurper) say(v, member int, m spec.Message) {
	view := z.known(v)
	if slices.ContainsFunc(z.universe.Heard(view, m.Index), func(sent model.Sent) bool {
		return sent.Sender == member && sent.Kind == m.Kind && sent.Phase == m.Phase && sent.Tx == m.Tx
	}) {
		return
	}
	z.extend(member, z.universe.Leaves(view), func(b *spec.Block) { b.Messages = []spec.Message{m} })
}

func (z *usurper) acceptAll(v int, i spec.Index, phase int) {
	for _, member := range z.members {
		z.say(v, member, spec.Message{Index: i, Kind: spec.Accept, Phase: phase})
	}
}

// propose makes the lowest or the highest proposal that has a proof, if a member
// leads the phase. A validator that sees both takes the lowest.
func (z *usurper) propose(v int, i spec.Index, phase int, lowest bool) {
	leader := model.Leader(z.committee, phase)
	if !slices.Contains(z.members, leader) {
		return
	}
	s := z.universe.SideSituation(z.known(v), i)
	if !lowest {
		slices.Reverse(s.Alts)
	}
	for _, tx := range s.Alts {
		m, weight := s.Witnessed(z.committee, spec.Propose, phase, tx)
		if weight >= z.committee.TotalWeight()-z.committee.F {
			z.say(v, leader, m)
			return
		}
	}
}

// finish has the members acknowledge every proposal of a phase. If that lets a member decide as leader,
// it has all locks released, and mostly withholds its decision.
func (z *usurper) finish(v int, i spec.Index, phase int) {
	leader := model.Leader(z.committee, phase)
	for _, proposal := range z.proposals(v, i, phase) {
		for _, member := range z.members {
			z.say(v, member, citing(proposal, spec.Acknowledge))
		}
		if !slices.Contains(z.members, leader) {
			continue
		}
		situation := z.universe.SideSituation(z.known(v), i)
		decision, weight := situation.Witnessed(z.committee, spec.Decide, phase, proposal.Tx)
		if weight < model.FTM(z.committee) {
			continue
		}
		if z.chance(25) {
			z.say(v, leader, decision)
		} else {
			z.withheld[i] = append(z.withheld[i], decision)
		}
		z.propose(v, i, phase, true)
		for _, rival := range z.proposals(v, i, phase) {
			z.say(v, leader, citing(rival, spec.Release))
		}
	}
}

func (z *usurper) proposals(v int, i spec.Index, phase int) []model.Sent {
	return slices.DeleteFunc(z.universe.Heard(z.known(v), i), func(m model.Sent) bool {
		return m.Kind != spec.Propose || m.Phase != phase || m.Tx == ""
	})
}

func citing(proposal model.Sent, kind spec.MessageKind) spec.Message {
	evidence := []spec.BlockID{proposal.Block}
	return spec.Message{Index: proposal.Index, Kind: kind, Phase: proposal.Phase, Tx: proposal.Tx, Evidence: evidence}
}
