package model

import (
	"slices"

	"casanova/spec"
)

// This file is the side consensus of spec/protocols.md, which is that of Dwork, Lynch and
// Stockmeyer (DLS). Casanova itself does not use it.

// RoundsPerPhase are accept, propose, acknowledge and lock release.
const RoundsPerPhase = 4

// Step numbers the rounds of all phases from 0. A decision belongs to no round.
func Step(m spec.Message) (step int, inRound bool) {
	return RoundsPerPhase*m.Phase + int(m.Kind), m.Kind <= spec.Release
}

// StepLength is the number of blocks for which a round of this phase waits.
func StepLength(phase int) int { return phase + 1 }

// SideSituation is all that the side consensus reads about one contested index.
type SideSituation struct {
	Index spec.Index
	// Alts are the view's transactions, sorted.
	Alts []spec.TxID
	// Heard are the view's messages that count.
	Heard []Sent
	// Attested has a quorum of attestations in the view, if the protocol has a
	// fast path. It is empty if none has.
	Attested spec.TxID
}

// SideLock is a lock, if Tx is not empty. One of phase -1 has no Proposal.
type SideLock struct {
	Phase    int
	Tx       spec.TxID
	Proposal spec.BlockID
}

// SideProgress is where a validator stands in the side consensus of one index.
// The zero value is an index that no block has served.
type SideProgress struct {
	Started      bool
	Step, Waited int
	Lock         SideLock
}

// QuorumStep is the highest step that validators weighing FTM have reached, or -1.
func (s SideSituation) QuorumStep(c spec.Committee) int {
	reached := slices.Repeat([]int{-1}, len(c.Validators))
	for _, m := range s.Heard {
		if step, inRound := Step(*m.Message); inRound {
			reached[m.Sender] = max(reached[m.Sender], step)
		}
	}
	best := -1
	for _, step := range reached {
		var there Validators
		for v, other := range reached {
			there[v] = other >= step
		}
		if Weight(c, there) >= FTM(c) {
			best = max(best, step)
		}
	}
	return best
}

// Released reports whether somebody has passed on a lock on another
// transaction, of the same phase as this one or later.
func (s SideSituation) Released(lock SideLock) bool {
	return slices.ContainsFunc(s.Heard, func(m Sent) bool {
		passesOnRival := m.Kind == spec.Release && m.Tx != "" && m.Tx != lock.Tx
		return passesOnRival && slices.ContainsFunc(s.Heard, func(cited Sent) bool {
			return cited.Kind == spec.Propose && cited.Block == m.Evidence[0] && cited.Phase >= lock.Phase
		})
	})
}

// Witnessed returns a message with all the evidence that there is for it, and
// the weight of that: for each validator in order, its lowest supporting block.
func (s SideSituation) Witnessed(
	c spec.Committee, kind spec.MessageKind, phase int, tx spec.TxID,
) (spec.Message, int64) {
	m := spec.Message{Index: s.Index, Kind: kind, Phase: phase, Tx: tx}
	lowest := make([]spec.BlockID, len(c.Validators))
	var witnesses Validators
	for _, cited := range s.Heard {
		if Supports(cited.Message, &m) && (!witnesses[cited.Sender] || cited.Block < lowest[cited.Sender]) {
			witnesses[cited.Sender], lowest[cited.Sender] = true, cited.Block
		}
	}
	m.Evidence = slices.DeleteFunc(lowest, func(id spec.BlockID) bool { return id == "" })
	return m, Weight(c, witnesses)
}

// ServeSide is what one block of validator self does in the side consensus of
// a contested index: it returns the new progress, and the messages due.
func ServeSide(c spec.Committee, self int, p SideProgress, s SideSituation) (SideProgress, []spec.Message) {
	quorumStep := s.QuorumStep(c)
	// Rule 1: join, or advance the clock once a quorum has reached the step.
	entered := !p.Started
	if entered {
		p = SideProgress{Started: true, Lock: SideLock{Phase: spec.FastRound, Tx: s.Attested}}
	} else if quorumStep >= p.Step {
		p.Waited++
	}
	// Rule 2: go on to the next step, or catch up with a quorum.
	if p.Waited >= StepLength(p.Step/RoundsPerPhase) {
		p.Step, entered = p.Step+1, true
	}
	if quorumStep > p.Step {
		p.Step, entered = quorumStep, true
	}
	var due []spec.Message
	// Rule 3: send the message of a step on entering it.
	if entered {
		p.Waited = 0
		if s.Released(p.Lock) {
			p.Lock = SideLock{}
		}
		var m spec.Message
		p.Lock, m = enterStep(c, self, p, s)
		due = append(due, m)
	}
	// Rule 4: a leader decides once a quorum has acknowledged its proposal.
	if m, decides := leaderDecision(c, self, s); decides {
		due = append(due, m)
	}
	return p, due
}

func enterStep(c spec.Committee, self int, p SideProgress, s SideSituation) (SideLock, spec.Message) {
	phase, kind := p.Step/RoundsPerPhase, spec.MessageKind(p.Step%RoundsPerPhase)
	m := spec.Message{Index: s.Index, Kind: kind, Phase: phase}
	switch kind {
	case spec.Accept:
		m.Tx = p.Lock.Tx
	case spec.Propose:
		for _, tx := range s.Alts {
			proposal, weight := s.Witnessed(c, kind, phase, tx)
			if self == Leader(c, phase) && weight >= c.TotalWeight()-c.F {
				return p.Lock, proposal
			}
		}
	case spec.Acknowledge:
		for _, tx := range s.Alts {
			if acknowledgement, weight := s.Witnessed(c, kind, phase, tx); weight > 0 {
				return SideLock{phase, tx, acknowledgement.Evidence[0]}, acknowledgement
			}
		}
	case spec.Release:
		if p.Lock.Proposal != "" {
			m.Tx, m.Evidence = p.Lock.Tx, []spec.BlockID{p.Lock.Proposal}
		}
	}
	return p.Lock, m
}

// leaderDecision is the first decision that a validator can make as a leader,
// unless it has made one.
func leaderDecision(c spec.Committee, self int, s SideSituation) (spec.Message, bool) {
	var led []Vote
	for _, m := range s.Heard {
		switch {
		case m.Sender == self && m.Kind == spec.Decide:
			return spec.Message{}, false
		case m.Sender == self && m.Kind == spec.Propose && m.Tx != "":
			led = append(led, Vote{m.Phase, m.Tx})
		}
	}
	slices.SortFunc(led, compareVotes)
	for _, proposal := range led {
		if m, weight := s.Witnessed(c, spec.Decide, proposal.Round, proposal.Tx); weight >= FTM(c) {
			return m, true
		}
	}
	return spec.Message{}, false
}
