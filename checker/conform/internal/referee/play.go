package referee

import (
	"errors"
	"fmt"
	"slices"

	"casanova/spec"
	"casanova/traces"
)

// ErrOtherPolicy means that the validator broke no rule, and kept out a block
// that a scenario needs for its point.
var ErrOtherPolicy = errors.New("its admission policy keeps out a block that the scenario needs")

// Play runs a whole scenario.
func Play(adapter Adapter, scenario *traces.Scenario) (*Session, error) {
	library, conflict := libraryOf(scenario)
	s, err := Start(adapter, *scenario, func(id spec.BlockID) *spec.Block { return library[id] })
	if err = errors.Join(checkNamesByEpoch(scenario.Steps), conflict, err); err != nil {
		return s, err
	}
	for at, step := range scenario.Steps {
		reply, err := s.Do(step.Request)
		if err == nil && step.Expect != nil {
			err = s.checkExpectation(*step.Expect, reply)
		}
		if err != nil {
			return s, fmt.Errorf("step %d: %w", at+1, err)
		}
	}
	return s, s.Finish()
}

func libraryOf(scenario *traces.Scenario) (map[spec.BlockID]*spec.Block, error) {
	library := map[spec.BlockID]*spec.Block{}
	for at, step := range scenario.Steps {
		for _, b := range blocksOf(step) {
			if earlier := library[b.ID]; earlier != nil && earlier != b && !sameContents(earlier, b) {
				return nil, fmt.Errorf("step %d: the name %s means two different blocks", at+1, b.ID)
			}
			library[b.ID] = b
		}
	}
	return library, nil
}

func sameContents(a, b *spec.Block) bool {
	return a.Creator == b.Creator && showContents(a) == showContents(b)
}

func blocksOf(step traces.Step) []*spec.Block {
	if step.Block == nil {
		return step.Unseen
	}
	return append(slices.Clone(step.Unseen), step.Block)
}

// checkExpectation compares a reply that the model has accepted with what the scenario's author
// expected. Unless a policy explains a difference, the author is wrong.
func (s *Session) checkExpectation(expected traces.Expectation, reply traces.Reply) error {
	actual := traces.Expectation{Added: reply.Added, Queued: reply.Queued, Decided: reply.Decided, Reads: reply.Reads}
	if expected.Outcome != "" {
		actual.Outcome = reply.Outcome
	}
	if reply.Block != nil {
		due := s.model.Last()
		actual.Ballots = due.Ballots
		for _, tx := range due.Txs {
			actual.Txs = append(actual.Txs, tx.ID)
		}
	}
	switch {
	case showExpectation(actual) == showExpectation(expected):
		return nil
	case s.keptOut:
		return ErrOtherPolicy
	}
	return fmt.Errorf("the scenario expects %s, but the protocol gives %s",
		showExpectation(expected), showExpectation(actual))
}

func showExpectation(e traces.Expectation) string {
	reads := list(e.Reads, func(r traces.EndedRead) string {
		return fmt.Sprintf("%d with %s", r.Read, orNothing(r.Winner))
	})
	return fmt.Sprintf("{added: %s; queued: %t; txs: %s; ballots: %s; decided: %s; outcome: %s; reads: %s}",
		list(e.Added, text), e.Queued, list(e.Txs, text), list(e.Ballots, showBallot),
		orNone(e.Decided), orNone(e.Outcome), reads)
}
