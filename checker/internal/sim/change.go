package sim

import (
	"fmt"
	"slices"

	"pgregory.net/rapid"

	"casanova/model"
	"casanova/spec"
)

const (
	// One plan in changeOdds changes its committee, up to mostChanges times.
	changeOdds, mostChanges = 10, 3
	// Each epoch's clients use indexes whose numbers are indexShift higher than in the epoch before. So
	// they meet some that are settled, some that the cut has freed, and some that are new.
	indexShift = 5
)

// change is the plan for the end of an epoch.
type change struct {
	// episode is the one at whose start clients propose the change. If it is len(episodes), they wait for
	// the fair weather that follows the last.
	episode int
	// rivals has, for each proposed change, how many of the old validators it drops from the front.
	rivals []int
	// load is what other clients do meanwhile.
	load []action
	// latecomers is how many clients come to validators that are about to close, or have.
	latecomers int
	// healsFirst puts the rest of the change under the liveness bound, once the episodes are over.
	healsFirst bool
	// lagging marks the validators that are cut off once the episodes are over, unless healsFirst is set.
	// Some of those that have not ended when the next epoch begins hear nothing for another lagTicks.
	lagging  []bool
	lagTicks int
	// crashPercent is the chance that a validator crashes as it enters each world.Phase.
	crashPercent int
	// next is the plan for the following epoch.
	next Plan
}

// drawChange adds up to most changes to a plan. It adds none to or from a committee with too many faults.
func (p *Plan) drawChange(t *rapid.T, options Options, most int) {
	if !p.isTolerable() {
		return
	}
	// A later epoch has no siege, since the cores' limits are set once for the whole run. It has no duel
	// either, since that needs all validators present from the start.
	options.Sieges, options.Duels = false, false
	next := drawEpoch(t, options, p.firstIndex+indexShift, 3)
	if !next.isTolerable() {
		return
	}
	next.window = p.window
	if p.firstIndex == 0 && p.slice == 0 {
		p.slice = oneOf(t, 0, 1)
	}
	size := len(p.roles)
	loadActions := actions(size, p.firstIndex+indexShift-2)
	p.change = &change{
		episode:      uniform(t, len(p.episodes)+1),
		rivals:       each(oneOf(t, 1, 1, 2, 3), func() int { return oneOf(t, 0, 0, 1, 2, size, size) }),
		load:         each(uniform(t, 10), func() action { return loadActions.Draw(t, "load") }),
		latecomers:   oneOf(t, 0, 3, 6),
		healsFirst:   oneIn(t, 4),
		lagging:      each(size, func() bool { return oneIn(t, 8) }),
		lagTicks:     oneOf(t, 0, 4, 8, 16),
		crashPercent: oneOf(t, 0, 0, 10, 30),
	}
	for v, r := range p.roles {
		if r != correct && r != besieging && p.duelRounds == 0 {
			p.roles[v] = oneOf(t, r, r, r, lingering, miscutting, miscutting)
		}
	}
	if most > 1 && oneIn(t, 4) {
		next.drawChange(t, options, most-1)
	}
	p.change.next = next
}

func (p *Plan) isTolerable() bool {
	var faulty model.Validators
	for _, v := range p.faulty() {
		faulty[v] = true
	}
	return model.Weight(p.committee, faulty) <= p.committee.F
}

// changes returns the rival transactions that would end this epoch. Each stands for a change that a
// quorum of keys has signed, so no adversary makes up another.
func (s *simulation) changes() (txs []spec.Transaction) {
	for rival := range s.change.rivals {
		id := spec.TxID(fmt.Sprintf("change%d%c", s.epoch, 'x'+rival))
		txs = append(txs, s.define(spec.Transaction{ID: id, Index: spec.ChangeIndex(s.epoch)}))
	}
	return txs
}

// nextPlan returns the next epoch's plan. The change that has won says which members stay, and so keep
// their names.
func (s *simulation) nextPlan() Plan {
	winner := s.world.Winner(spec.ChangeIndex(s.epoch))
	won := slices.IndexFunc(s.changes(), func(tx spec.Transaction) bool { return tx.ID == winner })
	dropped := s.change.rivals[won]
	next := s.change.next
	next.committee.Validators = slices.Clone(next.committee.Validators)
	for v := range next.committee.Validators {
		// A correct validator may turn faulty, but a faulty one stays so.
		old := v + dropped
		if old < len(s.roles) && (s.roles[old] == correct || next.roles[v] != correct) {
			next.committee.Validators[v].Name = s.committee.Validators[old].Name
		} else {
			next.committee.Validators[v].Name = validatorName(s.names)
			s.names++
		}
	}
	return next
}
