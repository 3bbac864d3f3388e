package core

import (
	"slices"

	"casanova/spec"
)

// Two of the paper's simpler protocols settle a conflict by a side consensus, that of Dwork, Lynch
// and Stockmeyer (DLS). This file sends its messages, and evidence.go checks those received.
//
// A phase has four steps, which are numbered on through all phases. A step's clock runs only once
// a quorum has entered it, which brings validators together however late they join.

const stepsPerPhase = 4

func stepOf(m *spec.Message) int { return stepsPerPhase*m.Phase + int(m.Kind) }

// castMessages advances the side consensuses by one own block, whose view is the
// DAG. The rules are those of spec/protocols.md.
func (c *Core) castMessages() []spec.Message {
	var messages []spec.Message
	for _, i := range c.takeTurns((*tally).contested, false) {
		t := c.tallies[i]
		// Rules 1 to 3: advance the clock, and send the message of a step on entering it.
		if c.advanceStep(t) {
			messages = append(messages, c.enterStep(i, t))
		}
		// Rule 4: a leader decides once a quorum has acknowledged its proposal.
		if m, decides := c.decideAsLeader(i, t); decides {
			messages = append(messages, m)
		}
	}
	return messages
}

// join starts the side consensus. A quorum of attestations counts as a lock of phase -1.
func (t *tally) join() {
	t.progress = progress{stage: timing}
	if at := slices.IndexFunc(t.scores, func(s *score) bool { return s.isQuorum }); at >= 0 {
		t.side.lock = t.scores[at].vote
	}
}

func (c *Core) advanceStep(t *tally) (entered bool) {
	p := &t.progress
	step, quorumStep := p.round, int(c.weights.quorumLevel(0, t.reached))-1
	entered = p.stage == notBegun
	if entered {
		t.join()
	} else if quorumStep >= step {
		p.clock++
		if p.clock > step/stepsPerPhase {
			step++
		}
	}
	step = max(step, quorumStep)
	if step > p.round {
		p.round, p.clock, entered = step, 0, true
	}
	return entered
}

func (c *Core) enterStep(i spec.Index, t *tally) spec.Message {
	run := &t.side
	releasesLock := func(e heard) bool {
		return e.kind == spec.Release && e.tx != run.lock.tx && e.round >= run.lock.round
	}
	if slices.ContainsFunc(run.heard, releasesLock) {
		run.lock, run.proposal = vote{}, ""
	}
	step := t.progress.round
	m := spec.Message{Index: i, Kind: spec.MessageKind(step % stepsPerPhase), Phase: step / stepsPerPhase}
	switch {
	case m.Kind == spec.Accept:
		m.Tx = run.lock.tx
	case m.Kind == spec.Propose && c.leader(m.Phase) == c.config.Self:
		m = c.lowestWitnessed(t, m, c.weights.allButF)
	case m.Kind == spec.Acknowledge:
		m = c.lowestWitnessed(t, m, func(leader validatorSet) bool { return leader != validatorSet{} })
		run.lockOn(&m)
	case m.Kind == spec.Release && run.proposal != "":
		m.Tx, m.Evidence = run.lock.tx, []spec.BlockID{run.proposal}
	}
	return m
}

// lowestWitnessed fills an empty message in with the lowest transaction that
// has enough evidence, if any has.
func (c *Core) lowestWitnessed(t *tally, empty spec.Message, enough func(validatorSet) bool) spec.Message {
	for _, tx := range t.alts {
		m := empty
		m.Tx = tx
		if enough(c.collectEvidence(t, &m)) {
			return m
		}
	}
	return empty
}

// lockOn takes the lock that an own acknowledgement promises.
func (run *sideRun) lockOn(m *spec.Message) {
	if len(m.Evidence) > 0 && m.Phase >= run.lock.round {
		run.lock, run.proposal = vote{m.Phase, m.Tx}, m.Evidence[0]
	}
}

func (c *Core) decideAsLeader(i spec.Index, t *tally) (decision spec.Message, decides bool) {
	for _, e := range t.side.heard {
		if c.graph.creator(e.at) != c.config.Self {
			continue
		}
		if e.kind == spec.Decide {
			return spec.Message{}, false
		}
		if e.kind == spec.Propose && !decides {
			decision = spec.Message{Index: i, Kind: spec.Decide, Phase: e.round, Tx: e.tx}
			decides = c.weights.isQuorum(c.collectEvidence(t, &decision))
		}
	}
	return decision, decides
}

// rerunSteps advances the clocks by a forgotten own block whose view is the DAG. After a loss of
// data the order of turns may differ, so it may serve an index that the block did not. It must enter
// no step for that one, since the others would wait for a message that was never sent.
func (c *Core) rerunSteps(b *spec.Block) {
	for _, i := range c.takeTurns((*tally).contested, false) {
		t := c.tallies[i]
		progress, side := t.progress, t.side
		if !c.advanceStep(t) {
			continue
		}
		due := c.enterStep(i, t)
		wasSent := slices.ContainsFunc(b.Messages, func(m spec.Message) bool {
			return m.Index == i && m.Kind == due.Kind && m.Phase == due.Phase
		})
		if !wasSent {
			t.progress, t.side = progress, side
		}
	}
}

// restoreMessages makes sure that an own block's messages are never
// contradicted, whatever the clocks say: no earlier step, and no lock forgotten.
func (c *Core) restoreMessages(b *spec.Block, sameView bool) {
	if sameView {
		c.rerunSteps(b)
	}
	for offset := range b.Messages {
		m := &b.Messages[offset]
		t := c.tallies[m.Index]
		if t == nil || m.Kind > spec.Release {
			continue
		}
		if t.progress.stage == notBegun {
			t.join()
		}
		if step := stepOf(m); step > t.progress.round {
			t.progress.round, t.progress.clock = step, 0
		}
		if m.Kind == spec.Acknowledge {
			t.side.lockOn(m)
		}
	}
}
