package audit

import (
	"fmt"
	"slices"

	"casanova/spec"
	"casanova/traces"
)

// Faults returns the faults that convict validators, by epoch and then in committee order. For a
// validator that equivocated in an epoch, it returns every fork. For any other it returns only the faults
// of its first faulty block there, since the schedule does not say what is due after one.
// The error is that of Decide.
func Faults(dag *traces.DAG) ([]spec.Fault, error) {
	var faults []spec.Fault
	err := eachEpoch(dag, func(g *graph) { faults = append(faults, g.faults()...) })
	if err != nil {
		return nil, err
	}
	return faults, nil
}

func (g *graph) faults() []spec.Fault {
	conflicts := map[spec.Index]*ballotBox{}
	for i, x := range g.indexes {
		if x.disputed(nil) {
			conflicts[i] = g.count(x)
		}
	}
	var faults []spec.Fault
	for v := range g.committee.Validators {
		found := g.equivocations(v)
		if len(found) == 0 {
			found = g.firstFaults(v, conflicts)
		}
		for _, fault := range found {
			fault.Epoch = g.epoch
			faults = append(faults, fault)
		}
	}
	return faults
}

func (g *graph) equivocations(v int) []spec.Fault {
	var faults []spec.Fault
	for _, fork := range g.chains[len(g.committee.Validators):] {
		if fork.creator != v {
			continue
		}
		b, sibling := fork.blocks[0], g.chains[fork.base.chain].blocks[fork.base.seq]
		detail := fmt.Sprintf("%q and %q both follow %q", sibling.ID, b.ID, b.Prev)
		if b.Prev == "" {
			detail = fmt.Sprintf("%q and %q are both first blocks", sibling.ID, b.ID)
		}
		faults = append(faults, spec.Fault{Validator: v, Block: b.ID, Kind: spec.Equivocation, Detail: detail})
	}
	return faults
}

// firstFaults walks the single chain of a validator that never forked.
func (g *graph) firstFaults(v int, conflicts map[spec.Index]*ballotBox) []spec.Fault {
	schedule := newSchedule(g, v, conflicts)
	for offset, b := range g.chains[v].blocks {
		at := place{v, offset + 1}
		var faults []spec.Fault
		if detail := g.wrongAttestation(b, at, conflicts); detail != "" {
			faults = append(faults, spec.Fault{Validator: v, Block: b.ID, Kind: spec.WrongAttestation, Detail: detail})
		}
		ballots, messages := schedule.advance(at)
		if detail := schedule.wrongBallot(b.Ballots, ballots); detail != "" {
			faults = append(faults, spec.Fault{Validator: v, Block: b.ID, Kind: spec.WrongBallot, Detail: detail})
		}
		if detail := g.wrongMessage(b, messages); detail != "" {
			faults = append(faults, spec.Fault{Validator: v, Block: b.ID, Kind: spec.WrongMessage, Detail: detail})
		}
		if len(faults) > 0 {
			return faults
		}
	}
	return nil
}

// wrongAttestation describes how a block carries a transaction whose rival is in its view, or returns "".
func (g *graph) wrongAttestation(b *spec.Block, at place, conflicts map[spec.Index]*ballotBox) string {
	if !g.chains[at.chain].carriesShared[at.seq-1] {
		return ""
	}
	for _, tx := range b.Txs {
		box := conflicts[tx.Index]
		if box == nil {
			continue
		}
		rivals := slices.DeleteFunc(box.alts(g.past(at)), func(id spec.TxID) bool { return id == tx.ID })
		if len(rivals) > 0 {
			return fmt.Sprintf("it carries %q for %s, although its view has the rival %q",
				tx.ID, describeIndex(tx.Index), rivals[0])
		}
	}
	return ""
}

// wrongBallot describes the first difference between the ballots carried and those due, or returns "".
func (s *schedule) wrongBallot(carried []spec.Ballot, due []spec.Ballot) string {
	owed := make(map[spec.Index]spec.Ballot, len(due))
	for _, ballot := range due {
		owed[ballot.Index] = ballot
	}
	for _, got := range carried {
		want, isDue := owed[got.Index]
		if !isDue {
			return fmt.Sprintf("extra ballot for %s: it carries %s, and none is due, because %s",
				describeIndex(got.Index), describeBallot(got), s.reason(got.Index))
		}
		if got != want {
			return fmt.Sprintf("wrong ballot for %s: it carries %s, and %s is due, because %s",
				describeIndex(got.Index), describeBallot(got), describeBallot(want), s.reason(got.Index))
		}
		delete(owed, got.Index)
	}
	for _, want := range due {
		if _, missing := owed[want.Index]; missing {
			return fmt.Sprintf("missing ballot for %s: %s is due, because %s",
				describeIndex(want.Index), describeBallot(want), s.reason(want.Index))
		}
	}
	return ""
}

func describeIndex(i spec.Index) string {
	if name := traces.ReservedName(i); name != "" {
		return "the " + name
	}
	return fmt.Sprintf("index %q", i)
}

func describeBallot(ballot spec.Ballot) string {
	if ballot.Tx == "" {
		return fmt.Sprintf("the empty ballot of round %d", ballot.Round)
	}
	return fmt.Sprintf("a vote for %q in round %d", ballot.Tx, ballot.Round)
}
