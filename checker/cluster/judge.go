package cluster

import (
	"errors"
	"fmt"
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

// observations is what a run saw.
type observations struct {
	// usesRecords is set if the application is records, and not the register.
	usesRecords bool
	history     []history.Operation
	// swaps has the operations on records. Each is in history too, as an operation on one version.
	swaps []history.Swap
	// decisions is each correct validator's stream, after a last kill of them all.
	decisions map[string][]decision
	// lostData names the validators that have lost data.
	lostData []string
	// faultyEpoch is when a member turned faulty. Before it, that name may have been a correct validator's.
	faultyEpoch int
}

func (o *observations) judgeHistory() error {
	if err := o.judgeStreams(); err != nil {
		return err
	}
	// What a validator holds at the end is one more read, after all the others.
	operations := slices.Clone(o.history)
	for _, d := range o.firstStream() {
		if !strings.Contains(d.key, probePrefix) {
			const end = history.Never - 1
			read := history.Operation{Client: "the last reader", Index: d.key, Result: d.value, Call: end, Return: end}
			operations = append(operations, read)
		}
	}
	switch verdict := history.Check(operations, patience); {
	case verdict.Result == porcupine.Illegal:
		o.history = operations
		return notLinearizable(verdict.Witness[0].Index, "write-once", verdict.Witness)
	case verdict.Result != porcupine.Ok:
		return errors.New("porcupine reached no verdict on the history")
	case o.usesRecords:
		return o.judgeSwaps()
	}
	return nil
}

func (o *observations) judgeSwaps() error {
	switch result, witness := history.CheckSwaps(o.swaps, patience); result {
	case porcupine.Ok:
		return nil
	case porcupine.Illegal:
		return notLinearizable(witness[0].Record, "compare-and-swap", witness)
	}
	return errors.New("porcupine reached no verdict on the swaps")
}

// notLinearizable is the violation for operations on one key or record that no register of a kind explains.
func notLinearizable[T fmt.Stringer](name, kind string, operations []T) error {
	heading := "No order of these operations on " + name + " fits a " + kind + " register (times in nanoseconds):"
	lines := []string{heading}
	for _, op := range operations {
		lines = append(lines, "  "+op.String())
	}
	return &violation{linearizability, lines}
}

// judgeStreams demands that the validators end with the same winners, and with every one that a client saw.
func (o *observations) judgeStreams() error {
	winners := map[string]decision{}
	for _, name := range slices.Sorted(maps.Keys(o.decisions)) {
		held := map[string]bool{}
		for _, d := range o.decisions[name] {
			if held[d.key] {
				return violated(agreement, "validator %s reports %s twice", name, d.key)
			}
			if other, found := winners[d.key]; found && (other.id != d.id || other.value != d.value) {
				return violated(agreement, "validator %s has %q for %s, and another has %q",
					name, d.value, d.key, other.value)
			}
			held[d.key], winners[d.key] = true, d
		}
		for _, op := range o.history {
			if op.Result != "" && (!held[op.Index] || winners[op.Index].value != op.Result) {
				return violated(durability, "on %s, %v; validator %s does not have that decision at the end",
					op.Index, op, name)
			}
		}
	}
	return nil
}

// judgeDAG lets the auditor, which shares no code with the node, decide again.
func (o *observations) judgeDAG(dag *traces.DAG, faulty string) error {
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
		isFaulty := name == faulty && fault.Epoch >= o.faultyEpoch
		// The clocks of a side consensus do not survive a loss of data: see docs/recovery.md.
		mistimed := fault.Kind == spec.WrongMessage && slices.Contains(o.lostData, name)
		if !isFaulty && !mistimed {
			return violated(noBlame, "the audit blames %s, which is correct, for block %s: %s",
				name, fault.Block, fault.Detail)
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
			return violated(agreement, "the DAG decides both %s and %s for %s",
				f.Decisions[0].Tx, f.Decisions[1].Tx, f.Index)
		} else if len(f.Decisions) == 1 {
			winners[string(f.Index)] = decision{id: string(f.Decisions[0].Tx), epoch: f.Epoch}
		}
	}
	for name, stream := range o.decisions {
		for _, d := range stream {
			if winners[d.key] != (decision{id: d.id, epoch: d.epoch}) {
				return violated(agreement, "validator %s reports %s for %s, which the DAG of epoch %d does not decide",
					name, d.id, d.key, d.epoch)
			}
		}
	}
	hasFork := slices.ContainsFunc(faults, func(f spec.Fault) bool { return f.Kind == spec.Equivocation })
	// With records the faulty member is a forger, which need not fork.
	if !hasFork && !o.usesRecords {
		return errors.New("the audit does not find the twins' fork")
	}
	return nil
}

func (o *observations) firstStream() []decision {
	for _, name := range slices.Sorted(maps.Keys(o.decisions)) {
		return o.decisions[name]
	}
	return nil
}

func (o *observations) decisionsByRound() map[int]int {
	rounds := map[int]int{}
	for _, d := range o.firstStream() {
		rounds[d.round]++
	}
	return rounds
}

func (o *observations) count(counts map[string]int) {
	for _, op := range o.history {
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
	for round, decided := range o.decisionsByRound() {
		if round != spec.FastRound {
			counts["decided_by_vote"] += decided
		}
	}
}
