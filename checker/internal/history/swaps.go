package history

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"
)

// Version is a state of a compare-and-swap register. It starts as the zero value.
type Version struct {
	Number uint64
	Value  string
}

// Swap is a write that requires the version At, or a read if Proposed is empty. No two swaps may
// propose the same value.
type Swap struct {
	Client, Record string
	At             uint64
	Proposed       string
	Call, Return   int64
	// Won is whether a write was told that it won. If so, Result is the version that it made. Otherwise
	// Result is the version that the swap found.
	Won    bool
	Result Version
}

func (s Swap) String() string {
	what := "read"
	if s.Proposed != "" {
		what = fmt.Sprintf("proposed %q after version %d", s.Proposed, s.At)
	}
	if s.Return == Never {
		return fmt.Sprintf("%s %s at %d, with no reply", s.Client, what, s.Call)
	}
	return fmt.Sprintf("%s %s at %d, and got version %d, %q (won: %t) at %d",
		s.Client, what, s.Call, s.Result.Number, s.Result.Value, s.Won, s.Return)
}

// Operation restates the swap as an operation on one version of its record. Each version, taken alone,
// is a write-once register.
func (s Swap) Operation() Operation {
	op := Operation{Client: s.Client, Call: s.Call, Return: s.Return, Result: s.Result.Value}
	version := max(s.Result.Number, 1)
	if s.Proposed != "" && (s.Return == Never || s.Result.Number == s.At+1) {
		op.Proposed, version = s.Proposed, s.At+1
	}
	op.Index = fmt.Sprint(s.Record, "/", version)
	return op
}

var swapRegister = porcupine.Model{
	Init: func() any { return Version{} },
	Step: func(state, input, _ any) (bool, any) {
		s, current := input.(Swap), state.(Version)
		wins := s.Proposed != "" && s.At == current.Number
		if wins {
			current = Version{s.At + 1, s.Proposed}
		}
		return s.Return == Never || s.Won == wins && s.Result == current, current
	},
}

// CheckSwaps judges each record separately, allowing each the time given. Unless the result is Ok, the
// witness is the swaps of a record that was not Ok. If no swap was answered, the result is Unknown.
//
// Each At must be 0, or a version that an answered swap saw.
func CheckSwaps(swaps []Swap, patience time.Duration) (result porcupine.CheckResult, witness []Swap) {
	seen := map[string]bool{}
	for _, s := range swaps {
		seen[s.Result.Value] = true
	}
	byRecord := map[string][]Swap{}
	result = porcupine.Unknown
	for _, s := range swaps {
		if s.Return != Never {
			result = porcupine.Ok
		}
		// A write that nobody saw can be placed last, where it does nothing.
		if s.Return != Never || s.Proposed != "" && seen[s.Proposed] {
			byRecord[s.Record] = append(byRecord[s.Record], s)
		}
	}
	for _, record := range slices.Sorted(maps.Keys(byRecord)) {
		var operations []porcupine.Operation
		for _, s := range byRecord[record] {
			operations = append(operations, porcupine.Operation{Input: s, Call: s.Call, Return: s.Return})
		}
		switch porcupine.CheckOperationsTimeout(swapRegister, operations, patience) {
		case porcupine.Illegal:
			return porcupine.Illegal, byRecord[record]
		case porcupine.Unknown:
			result, witness = porcupine.Unknown, byRecord[record]
		}
	}
	return result, witness
}
