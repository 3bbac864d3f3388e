package cluster

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/anishathalye/porcupine"

	"casanova/checker/audit"
	"casanova/checker/internal/history"
	"casanova/spec"
	"casanova/traces"
)

type decision struct {
	key, id, value string
	round, epoch   int
}

// record is what a run saw.
type record struct {
	history []history.Operation
	// swaps is only for records. Each is in history too, as an operation on one version.
	swaps []history.Swap
	// decisions is each correct validator's stream, after a last kill of them all.
	decisions map[string][]decision
	// forgetful names the validators that have lost data.
	forgetful []string
	// faultyEpoch is when a member turned faulty. Before it, that name may have been a correct validator's.
	faultyEpoch int
}

func (r *record) judgeHistory() error {
	if err := r.judgeStreams(); err != nil {
		return err
	}
	// What a validator holds at the end is one more read, after all the others.
	operations := slices.Clone(r.history)
	for _, d := range r.firstStream() {
		if !strings.Contains(d.key, probePrefix) {
			operations = append(operations, history.Operation{Client: "the last reader", Index: d.key, Result: d.value, Call: history.Never - 1, Return: history.Never - 1})
		}
	}
	switch verdict := history.Check(operations, patience); {
	case verdict.Result == porcupine.Illegal:
		lines := []string{"No order of these operations on " + verdict.Witness[0].Index + " fits a write-once register (times in nanoseconds):"}
		for _, op := range verdict.Witness {
			lines = append(lines, "  "+op.String())
		}
		r.history = operations
		return &violation{linearizability, lines}
	case verdict.Result != porcupine.Ok:
		return errors.New("porcupine reached no verdict on the history")
	case r.swaps != nil:
		return r.judgeSwaps()
	}
	return nil
}

func (r *record) judgeSwaps() error {
	switch result, witness := history.CheckSwaps(r.swaps, patience); result {
	case porcupine.Ok:
		return nil
	case porcupine.Illegal:
		lines := []string{"No order of these operations on " + witness[0].Record + " fits a compare-and-swap register (times in nanoseconds):"}
		for _, swap := range witness {
			lines = append(lines, "  "+swap.String())
		}
		return &violation{linearizability, lines}
	}
	return errors.New("porcupine reached no verdict on the swaps")
}

func (r *record) judgeStreams() error {
	winners := map[string]decision{}
	for _, name := range slices.Sorted(maps.Keys(r.decisions)) {
		held := map[string]bool{}
		for _, d := range r.decisions[name] {
			if held[d.key] {
				return violated(agreement, "validator %s reports %s twice", name, d.key)
			}
			if other, found := winners[d.key]; found && (other.id != d.id || other.value != d.value) {
				return violated(agreement, "validator %s has %q for %s, and another has %q", name, d.value, d.key, other.value)
			}
			held[d.key], winners[d.key] = true, d
		}
		for _, op := range r.history {
			if op.Result != "" && (!held[op.Index] || winners[op.Index].value != op.Result) {
				return violated(durability, "on %s, %v; validator %s does not have that decision at the end", op.Index, op, name)
			}
		}
	}
	return nil
}

// judgeDAG lets the auditor, which shares no code with the node, decide again.
func (r *record) judgeDAG(dag *traces.DAG, faulty string) error {
	faults, err := audit.Faults(dag)
	if err != nil {
		return err
	}
	var committees []spec.Committee
	for epoch := dag; epoch != nil; epoch = epoch.Next {
		committees = append(committees, epoch.Committee)
	}
	for _, fault := range faults {
		name := committees[fault.Epoch].Validators[fault.Validator].Name
		isFaulty := name == faulty && fault.Epoch >= r.faultyEpoch
		// The clocks of a side consensus do not survive a loss of data: see docs/recovery.md.
		mistimed := fault.Kind == spec.WrongMessage && slices.Contains(r.forgetful, name)
		if !isFaulty && !mistimed {
			return violated(noBlame, "the audit blames %s, which is correct, for block %s: %s", name, fault.Block, fault.Detail)
		}
	}
	findings, err := audit.Decide(dag)
	if err != nil {
		return err
	}
	winners := map[string]decision{}
	for _, f := range findings {
		if f.Lost {
			return violated(agreement, "the cut of epoch %d loses the decision of %s", f.Epoch, f.Index)
		} else if len(f.Decisions) > 1 {
			return violated(agreement, "the DAG decides both %s and %s for %s", f.Decisions[0].Tx, f.Decisions[1].Tx, f.Index)
		} else if len(f.Decisions) == 1 {
			winners[string(f.Index)] = decision{id: string(f.Decisions[0].Tx), epoch: f.Epoch}
		}
	}
	for name, stream := range r.decisions {
		for _, d := range stream {
			if winners[d.key] != (decision{id: d.id, epoch: d.epoch}) {
				return violated(agreement, "validator %s reports %s for %s, which the DAG of epoch %d does not decide", name, d.id, d.key, d.epoch)
			}
		}
	}
	hasFork := slices.ContainsFunc(faults, func(f spec.Fault) bool { return f.Kind == spec.Equivocation })
	if !hasFork && r.swaps == nil {
		return errors.New("the audit does not find the twins' fork")
	}
	return nil
}

func (r *record) firstStream() []decision {
	for _, name := range slices.Sorted(maps.Keys(r.decisions)) {
		return r.decisions[name]
	}
	return nil
}

func (r *record) decisionsByRound() map[int]int {
	rounds := map[int]int{}
	for _, d := range r.firstStream() {
		rounds[d.round]++
	}
	return rounds
}

func (r *record) count(counts map[string]int) {
	for _, op := range r.history {
		switch {
		case op.Return == history.Never:
			counts["operations_unanswered"]++
			continue
		case op.Proposed != "" && op.Proposed != op.Result:
			counts["writes_that_lost"]++
			fallthrough
		case op.Proposed != "":
			counts["writes_acknowledged"]++
		case op.Result == "":
			counts["reads_of_nothing"]++
		}
		counts["operations_checked"]++
	}
	for round, decided := range r.decisionsByRound() {
		if round != spec.FastRound {
			counts["decided_by_vote"] += decided
		}
	}
}
