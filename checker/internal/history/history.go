// Package history uses porcupine to check that what clients saw is linearizable. Each index must behave
// as a write-once register, and each record of the application records as a compare-and-swap register.
package history

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"
)

// Never is the Return of an operation whose result the client never learned.
const Never = math.MaxInt64

// Operation is a proposal, or a read if Proposed is empty. Call and Return
// bound it inclusively, so equal times count as concurrent.
type Operation struct {
	Client       string
	Index        string
	Proposed     string
	Call, Return int64
	// Result is the winner, or empty for "nothing".
	Result string
}

func (op Operation) String() string {
	what, result := "read", "nothing"
	if op.Proposed != "" {
		what = fmt.Sprintf("proposed %q", op.Proposed)
	}
	if op.Return == Never {
		return fmt.Sprintf("%s %s at %d, with no reply", op.Client, what, op.Call)
	}
	if op.Result != "" {
		result = fmt.Sprintf("%q", op.Result)
	}
	return fmt.Sprintf("%s %s at %d, and got %s at %d", op.Client, what, op.Call, result, op.Return)
}

var register = porcupine.Model{
	Init: func() any { return "" },
	Step: func(state, input, _ any) (bool, any) {
		op := input.(Operation)
		value := cmp.Or(state.(string), op.Proposed)
		return op.Return == Never || op.Result == value, value
	},
}

// Verdict is porcupine's judgement of a history.
type Verdict struct {
	// Result is Unknown if the time ran out, or if no operation returned.
	Result porcupine.CheckResult
	// Checked counts the operations that returned.
	Checked int
	// Witness is the operations of the index that was not Ok.
	Witness []Operation
}

// Check judges each index separately, allowing each the time given.
func Check(operations []Operation, patience time.Duration) Verdict {
	byIndex := map[string][]Operation{}
	verdict := Verdict{Result: porcupine.Ok}
	for _, op := range operations {
		byIndex[op.Index] = append(byIndex[op.Index], op)
		if op.Return != Never {
			verdict.Checked++
		}
	}
	if verdict.Checked == 0 {
		return Verdict{Result: porcupine.Unknown}
	}
	for _, index := range slices.Sorted(maps.Keys(byIndex)) {
		ops := relevant(byIndex[index])
		switch result := porcupine.CheckOperationsTimeout(register, toPorcupine(ops), patience); result {
		case porcupine.Illegal:
			return Verdict{result, verdict.Checked, ops}
		case porcupine.Unknown:
			verdict.Result, verdict.Witness = result, ops
		}
	}
	return verdict
}

// relevant drops operations that cannot affect the verdict, since each one in
// flight doubles porcupine's work. One that never returned can be placed last,
// where it does nothing, unless it wrote a value that somebody saw; and of
// several that might have, the earliest can stand in for the rest.
func relevant(ops []Operation) []Operation {
	slices.SortStableFunc(ops, func(a, b Operation) int { return cmp.Compare(a.Call, b.Call) })
	unexplained := map[string]bool{}
	for _, op := range ops {
		if op.Return != Never && op.Result != "" {
			unexplained[op.Result] = true
		}
	}
	return slices.DeleteFunc(ops, func(op Operation) bool {
		if op.Return != Never {
			return false
		}
		needed := unexplained[op.Proposed]
		delete(unexplained, op.Proposed)
		return !needed
	})
}

func toPorcupine(ops []Operation) []porcupine.Operation {
	converted := make([]porcupine.Operation, len(ops))
	for at, op := range ops {
		converted[at] = porcupine.Operation{Input: op, Call: op.Call, Return: op.Return}
	}
	return converted
}
