package sim

import (
	"casanova/spec"
	"casanova/traces"
)

// maxInFlight bounds the waiting operations on one index, because porcupine's
// work doubles with each.
const maxInFlight = 12

// serveClients spreads the actions over a span of time, and runs the simulation to its end.
func (s *simulation) serveClients(actions []action, span int) {
	for _, a := range actions {
		s.after(a.at*span/100, func() { s.act(a) })
	}
	s.advance(span)
}

func (s *simulation) act(a action) {
	v := s.correct[a.validator%len(s.correct)]
	switch a.kind {
	case propose:
		s.submit(v, a.tx)
	case read:
		s.read(v, a.tx.Index)
	case race:
		s.startRace(a)
	}
}

func (s *simulation) startRace(a action) {
	rival := func(letter string) spec.Transaction {
		return s.define(spec.Transaction{ID: spec.TxID(string(a.tx.Index) + letter), Index: a.tx.Index})
	}
	for _, v := range s.correct {
		switch {
		case a.threeWay && v == a.validator:
			s.submit(v, rival("z"))
		case a.split[v]:
			s.submit(v, rival("y"))
		default:
			s.submit(v, rival("x"))
		}
	}
	for _, adversary := range s.adversaries {
		adversary.hearRivals(rival("x"), rival("y"))
	}
}

// define returns the first transaction that had tx's id. If the id is new, that is tx from now on.
func (s *simulation) define(tx spec.Transaction) spec.Transaction {
	if _, known := s.txs[tx.ID]; !known {
		s.txs[tx.ID] = tx
	}
	return s.txs[tx.ID]
}

func (s *simulation) submit(v int, tx spec.Transaction) {
	if s.serving(v) && s.world.InFlight(tx.Index) < maxInFlight {
		s.apply(traces.Event{Kind: traces.Propose, Validator: v, Tx: new(s.define(tx))})
		// Where a decision must be asked for, half of the clients ask. The others are content with a record.
		if s.committee.Protocol.Carries(spec.Request) && s.chance(50) {
			s.apply(traces.Event{Kind: traces.AskDecision, Validator: v, Index: tx.Index})
		}
	}
}

func (s *simulation) read(v int, i spec.Index) {
	if !s.serving(v) || s.world.InFlight(i) >= maxInFlight {
		return
	}
	s.reads++
	s.apply(traces.Event{Kind: traces.Ask, Validator: v, Read: s.reads, Index: i})
	s.askForAnswers(v)
}

// askForAnswers asks, or asks again, for the answers that v's reads lack.
func (s *simulation) askForAnswers(v int) {
	for peer := range s.roles {
		for _, id := range s.world.Unanswered(v, peer) {
			s.sendToHost(v, peer, func() { s.answer(peer, v, id) })
		}
	}
}

func (s *simulation) answer(from, to, read int) {
	// A faulty validator claims to have no block, which helps a stale read most.
	var latest spec.BlockID
	switch {
	case s.roles[from] == silent, s.roles[from] == correct && s.world.Restoring(from):
		return
	case s.roles[from] == arbitrary && s.chance(30):
		latest = "invented"
	case s.roles[from] == correct && s.world.Model(from).Last() != nil:
		latest = s.world.Model(from).Last().ID
	}
	s.send(from, to, func() {
		s.apply(traces.Event{Kind: traces.Answer, Validator: to, From: from, Read: read, BlockID: latest})
	})
}
