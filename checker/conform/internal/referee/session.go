// Package referee sends steps to the one validator behind an adapter, and checks every reply against
// the model. It follows the validator wherever spec/adapter.md leaves a choice, so it needs no expected
// output and can judge any steps.
//
// Start with [Session.Do]. It has exhibit.go check that a step is fair, and then sends it and judges
// the reply: in admission.go for a delivery, in making.go for a transaction or a tick, and in
// decisions.go for a decision or a read. describe.go and grounds.go write the explanation of a breach.
package referee

import (
	"slices"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// Adapter is a program that has answered hello.
type Adapter interface {
	Exchange(traces.Request) (traces.Reply, error)
	Supports(traces.Feature) bool
}

// Library finds a block that a step will deliver, or returns nil.
type Library func(spec.BlockID) *spec.Block

// Session is one validator's life, from start. After an error it is only good
// for looking at.
type Session struct {
	adapter Adapter
	script  traces.Scenario
	// exhibit is the present epoch's.
	*exhibit

	// model keeps step with the validator, and durable with its latest block.
	model, durable model.Validator
	admission
	// settled are the indexes whose final answer the validator has given.
	settled map[spec.Index]bool
	reads   map[int]*openRead
	// Rounds has the round of each decision that the validator has reported.
	Rounds map[spec.Index]int
	// Added has the blocks that each completed step added.
	Added [][]spec.BlockID
}

// Start starts a validator with the settings of a scenario, and none of its steps.
func Start(adapter Adapter, setup traces.Scenario, library Library) (*Session, error) {
	s := &Session{
		adapter: adapter, script: setup, exhibit: newExhibit(setup, library), admission: newAdmission(),
		settled: map[spec.Index]bool{}, reads: map[int]*openRead{}, Rounds: map[spec.Index]int{},
	}
	s.script.Steps = nil
	s.model = s.universe.NewValidator(setup.Self)
	s.durable = s.model
	return s, guard(func() {
		s.checkFaultyWeight()
		s.exchange(traces.Request{Op: traces.OpStart, Committee: setup.Committee, Self: setup.Self})
	})
}

// Do carries out a step, and then asks about every index that it may have
// decided. If it has to send dropped blocks again, the reply includes what
// those added.
func (s *Session) Do(step traces.Request) (reply traces.Reply, err error) {
	err = guard(func() {
		step = s.prepare(step)
		s.script.Steps = append(s.script.Steps, traces.Step{Request: step})
		if step.Op != traces.OpDeliver {
			s.backfill = nil
		}
		switch step.Op {
		case traces.OpDeliver:
			reply = s.deliver(step)
			s.resendDropped(&reply)
		case traces.OpSubmit:
			reply = s.submit(step)
		case traces.OpTick:
			reply = s.tick(step)
		case traces.OpDecision:
			reply = s.askDecision(step.Index, s.lazyOutcomes())
		case traces.OpRestart:
			reply = s.restart(step)
		case traces.OpRead, traces.OpAnswer:
			reply = s.read(step)
		case traces.OpEpoch:
			reply = s.nextEpoch(step)
		}
		s.Added = append(s.Added, reply.Added)
		mayDecide := step.Op == traces.OpTick || step.Op == traces.OpRestart || step.Op == traces.OpEpoch
		if len(reply.Added) > 0 || mayDecide {
			s.poll()
		}
	})
	return reply, err
}

// Finish asks once more about every index.
func (s *Session) Finish() error {
	clear(s.settled)
	return guard(s.poll)
}

// Script is the steps so far, as they were sent.
func (s *Session) Script() *traces.Scenario { return &s.script }

// Has reports whether a block is in the validator's DAG.
func (s *Session) Has(id spec.BlockID) bool { return s.model.DAG().Has(s.universe.Block(id)) }

func (s *Session) exchange(request traces.Request) traces.Reply {
	reply, err := s.adapter.Exchange(request)
	if err != nil {
		panic(stop{err})
	}
	return reply
}

// restart checks the blocks that the validator has kept. Every index is then asked about again, since a
// decision must survive if its blocks do.
func (s *Session) restart(step traces.Request) traces.Reply {
	reply, before := s.exchange(step), s.model.DAG()
	kept := map[spec.BlockID]bool{}
	for _, id := range reply.Blocks {
		kept[id] = true
		if !s.Has(id) {
			breach(Breach{Rule: Restart}, "it restarts with block %s, which was not in its DAG", id)
		}
	}
	s.model = s.durable
	for b := range s.universe.Blocks(before) {
		lost := slices.IndexFunc(b.AllParents(), func(parent spec.BlockID) bool { return !kept[parent] })
		switch {
		case !kept[b.ID] && s.Has(b.ID):
			breach(Breach{Rule: Restart},
				"it restarts without block %s, which is in the past of its latest block, %s", b.ID, s.model.Last().ID)
		case kept[b.ID] && lost >= 0:
			breach(Breach{Rule: Restart}, "it restarts with block %s and without its parent %s",
				b.ID, b.AllParents()[lost])
		case kept[b.ID]:
			s.model.ReceiveBlock(b.Block)
		}
	}
	s.keptOut = s.keptOut || !s.model.DAG().Contains(before)
	s.forgetProgress()
	return reply
}

// forgetProgress follows a validator that loses its held blocks and its reads, and asks anew about every index.
func (s *Session) forgetProgress() {
	clear(s.waiting)
	for _, read := range s.reads {
		read.ended = true
	}
	clear(s.settled)
}
