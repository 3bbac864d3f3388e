package referee

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"casanova/spec"
)

// Rule names something that an adapter must do.
type Rule string

// The rules. docs/conform.md says what each demands.
const (
	Framing      Rule = "framing"
	Timeout      Rule = "timeout"
	Exit         Rule = "exit"
	GaveUp       Rule = "error"
	MayAdd       Rule = "may-add"
	MustAdd      Rule = "must-add"
	TakeBackfill Rule = "must-take-backfill"
	Queue        Rule = "queue"
	Early        Rule = "early"
	Parents      Rule = "parents"
	Transactions Rule = "transactions"
	Ballots      Rule = "ballots"
	Decision     Rule = "decision"
	Outcome      Rule = "outcome"
	Read         Rule = "read"
	Restart      Rule = "restart"
)

// Sections says where each rule is written.
var Sections = map[Rule]string{
	Framing:      "spec/adapter.md#framing",
	Timeout:      "spec/adapter.md#framing",
	Exit:         "spec/adapter.md#framing",
	GaveUp:       "spec/adapter.md#framing",
	MayAdd:       "spec/adapter.md#deliver",
	MustAdd:      "spec/adapter.md#deliver",
	TakeBackfill: "spec/adapter.md#deliver",
	Queue:        "spec/protocol.md#a-correct-validator",
	Early:        "spec/adapter.md#tick",
	Parents:      "spec/protocol.md#a-correct-validator",
	Transactions: "spec/protocol.md#a-correct-validator",
	Ballots:      "spec/protocol.md#the-ballots-due",
	Decision:     "spec/protocol.md#the-decision",
	Outcome:      "spec/protocol.md#outcomes",
	Read:         "spec/protocol.md#what-clients-see",
	Restart:      "spec/adapter.md#restart",
}

// Breach is a rule that the adapter broke. Any other error of this package is
// the fault of the steps, or an interruption.
type Breach struct {
	Rule             Rule
	Message          string
	Expected, Actual string
	// Grounds are lines on why Expected is right.
	Grounds []string
	// Index is the one concerned, if any.
	Index spec.Index
}

func (b *Breach) Error() string { return fmt.Sprintf("%s: %s", b.Rule, b.Message) }

// stop carries an error up to guard, so that no check runs on a state known to
// be wrong.
type stop struct{ error }

// breach ends the step with a rule that the adapter broke. It does not return.
func breach(b Breach, format string, args ...any) {
	b.Message = sprintf(format, args...)
	panic(stop{&b})
}

// unfair ends the step with an error in the steps themselves, for which the adapter is not to blame. It
// does not return.
func unfair(format string, args ...any) { panic(stop{errors.New(sprintf(format, args...))}) }

func guard(step func()) (err error) {
	defer func() {
		if failure := recover(); failure != nil {
			stopped, ours := failure.(stop)
			if !ours {
				panic(failure)
			}
			err = stopped.error
		}
	}()
	step()
	return nil
}

// list shows a set of things, in an order that lets two be compared.
func list[T any](items []T, show func(T) string) string {
	var shown []string
	for _, item := range items {
		shown = append(shown, show(item))
	}
	if len(shown) == 0 {
		return "none"
	}
	slices.Sort(shown)
	return strings.Join(shown, ", ")
}

func sameSet[T comparable](a, b []T) bool {
	within := func(all, some []T) bool {
		return !slices.ContainsFunc(some, func(item T) bool { return !slices.Contains(all, item) })
	}
	return within(a, b) && within(b, a)
}
