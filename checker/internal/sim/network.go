package sim

import (
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// transmit loses, delays or duplicates a message, as the weather has it.
func (s *simulation) transmit(arrive func()) {
	if s.chance(s.weather.loss) {
		return
	}
	s.after(1+s.random.IntN(s.delay+s.weather.lag), arrive)
	if s.chance(s.weather.duplication) {
		s.after(1+s.random.IntN(2*(s.delay+s.weather.lag)), arrive)
	}
}

// send transmits an input for a validator's core. It is lost if a correct recipient has no core running
// in this epoch, or is deaf.
func (s *simulation) send(from, to int, arrive func()) {
	s.sendToHost(from, to, func() {
		if s.roles[to] != correct || s.world.Running(to) && !s.deaf[to] {
			arrive()
		}
	})
}

// sendToHost transmits a message for a validator's host, which answers even before it has joined the
// epoch and after it has left. No partition stops a message to or from a faulty validator.
func (s *simulation) sendToHost(from, to int, arrive func()) {
	bothCorrect := s.roles[from] == correct && s.roles[to] == correct
	if bothCorrect && s.weather.partitioned && s.weather.sides[from] != s.weather.sides[to] {
		return
	}
	isGagged := !s.healed && s.now < s.gaggedUntil[from]
	if isGagged || s.weather.muted[from] {
		return
	}
	s.transmit(func() {
		if !s.isDown(to) {
			arrive()
		}
	})
}

func (s *simulation) has(v int, b *model.Block) bool { return s.world.Model(v).DAG().Has(b) }

// offerLatest sends a validator's latest block to those that lack it. Looking
// into the peer's DAG stands for an acknowledgement.
func (s *simulation) offerLatest(from int) {
	latest := s.world.Model(from).Last()
	if latest == nil {
		return
	}
	for _, to := range s.correct {
		if !s.has(to, latest) {
			s.sendBlock(from, to, latest.ID)
		}
	}
	for _, a := range s.adversaries {
		a.overhear(from, latest)
	}
}

func (s *simulation) sendBlock(from, to int, id spec.BlockID) {
	s.send(from, to, func() {
		out := s.apply(traces.Event{Kind: traces.Receive, Validator: to, From: from, BlockID: id})
		if len(out.Missing) > 0 {
			s.sendToHost(to, from, func() { s.supplyAncestors(from, to, id, out.Missing) })
		} else if len(out.Added) > 0 {
			s.maybeTickEarly(to)
		}
	})
}

// fetch is a validator's request for one block.
type fetch struct {
	by int
	id spec.BlockID
}

// supplyAncestors answers a request for what a block lacks.
func (s *simulation) supplyAncestors(from, to int, id spec.BlockID, missing []spec.BlockID) {
	if s.fetchByID && !s.healed {
		for _, parent := range missing {
			// Once per block: with a tight bound on held blocks, asking again after
			// each eviction would multiply the traffic without end.
			if key := (fetch{to, parent}); s.universe.Block(parent) != nil && !s.fetched[key] {
				s.fetched[key] = true
				s.sendBlock(from, to, parent)
			}
		}
		return
	}
	newest := s.universe.Block(id)
	if s.roles[from] == correct {
		newest = s.world.Model(from).Last()
	}
	s.send(from, to, func() {
		if newest != nil && !s.has(to, newest) {
			s.catchUp(from, to, newest)
			s.maybeTickEarly(to)
		}
	})
}

// catchUp delivers a block, and backfills whatever its past lacks.
func (s *simulation) catchUp(from, to int, newest *model.Block) {
	if newest == nil || s.has(to, newest) {
		return
	}
	s.apply(traces.Event{Kind: traces.Receive, Validator: to, From: from, BlockID: newest.ID})
	// A shunned sender's blocks may all be refused, so it gives up after two tries.
	futile := 0
	for b := range s.universe.Blocks(newest.Past()) {
		if s.has(to, newest) || futile == 2 {
			return
		}
		if !s.has(to, b) {
			s.apply(traces.Event{Kind: traces.Backfill, Validator: to, From: from, BlockID: b.ID})
			if s.world.Shuns(to, from) {
				futile++
			}
		}
	}
}

// spreadProof sends a proof to each correct validator that does not shun the culprit yet.
func (s *simulation) spreadProof(from int, proof spec.Proof) {
	for _, to := range s.correct {
		if !s.world.Shuns(to, proof.First.Creator) {
			s.send(from, to, func() {
				first, second := proof.First.ID, proof.Second.ID
				s.apply(traces.Event{Kind: traces.Accuse, Validator: to, BlockID: first, OtherID: second})
			})
		}
	}
}
