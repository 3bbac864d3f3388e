package world

import (
	"fmt"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"casanova/spec"
)

// Property names something that must hold on every run.
type Property string

// The properties. docs/check.md says what each demands.
const (
	CoreEqualsModel Property = "core-equals-model"
	Agreement       Property = "agreement"
	Irrevocability  Property = "irrevocability"
	Validity        Property = "validity"
	OutcomesAgree   Property = "outcomes-agree"
	NoEquivocation  Property = "no-equivocation"
	NoFalseBlame    Property = "no-false-blame"
	Admission       Property = "admission"
	BoundedCost     Property = "bounded-cost"
	Liveness        Property = "liveness"
	FastPath        Property = "fast-path"
	Linearizability Property = "linearizability"
	NoPanic         Property = "no-panic"
	RecordOrder     Property = "record-order"
)

// Properties lists those of Casanova. PropertiesOf has the other protocols'.
var Properties = []Property{
	CoreEqualsModel, Agreement, Irrevocability, Validity, OutcomesAgree, NoEquivocation,
	NoFalseBlame, Admission, BoundedCost, Liveness, FastPath, Linearizability, NoPanic,
}

// Halt is why a run stopped early: a violation or, with no Property, something
// that makes it inconclusive.
type Halt struct {
	Property Property
	// Step is the number of the event, from 1.
	Step int
	// Index is the one concerned, if any.
	Index   spec.Index
	Message string
	// Epoch is the one that was being judged.
	Epoch int
}

// violate halts the run. It panics, and guard recovers, so that no check runs on a state known to be wrong.
func (w *World) violate(property Property, i spec.Index, format string, args ...any) {
	panic(&Halt{property, len(w.trace.Events), i, fmt.Sprintf(format, args...), w.epoch})
}

// giveUp halts the run as inconclusive.
func (w *World) giveUp(format string, args ...any) { w.violate("", "", format, args...) }

// guard runs a step unless the world has halted, and turns any panic in it into a halt.
func (w *World) guard(step func()) {
	if w.halt != nil {
		return
	}
	defer func() {
		switch failure := recover().(type) {
		case nil:
		case *Halt:
			w.halt = failure
		default:
			w.halt = &Halt{Property: NoPanic, Step: len(w.trace.Events), Message: fmt.Sprintf("panic: %v", failure)}
			if w.halt.Step > 0 {
				w.halt.Epoch = min(w.trace.Events[w.halt.Step-1].Epoch, len(w.epochs)-1)
			}
		}
		if w.halt != nil {
			w.trace.Property = string(w.halt.Property)
		}
	}()
	step()
}

// differ reports that the core departs from the model.
func (w *World) differ(n *node, i spec.Index, what string, fromModel, fromCore any) {
	w.violate(CoreEqualsModel, i, "%s's core and the model differ on %s (-model +core):\n%s",
		n.name, what, cmp.Diff(fromModel, fromCore, cmpopts.EquateEmpty()))
}
