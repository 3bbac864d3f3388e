package campaign

import (
	"fmt"
	"math"
	"time"

	"casanova/checker/internal/world"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// Verdict is the conclusion of a campaign or a replay.
type Verdict string

// Inconclusive is never a pass: something that had to be checked was not.
const (
	Pass         Verdict = "pass"
	Fail         Verdict = "fail"
	Inconclusive Verdict = "inconclusive"
)

// Count is how often something happened.
type Count struct {
	Name  string
	Times int
}

// Result is a verdict and its grounds.
type Result struct {
	Verdict   Verdict
	Schedules int
	Protocol  spec.Protocol
	// Properties names those that the protocol promises, which are the ones checked.
	Properties []string
	// DecisionsByRound counts each index once per schedule.
	DecisionsByRound map[int]int
	// Exercised is what else happened. docs/check.md lists the names.
	Exercised []Count
	// Explanation is a few lines on why the verdict is not Pass.
	Explanation []string
	// Property, Step and Trace are set on Fail. The trace ends at that step.
	Property string
	Step     int
	Trace    *traces.Trace
}

// Properties returns the name of every property that Casanova is checked for.
func Properties() []string { return propertiesOf(spec.Casanova) }

func propertiesOf(p spec.Protocol) []string {
	var names []string
	for _, property := range world.PropertiesOf(p) {
		names = append(names, string(property))
	}
	return names
}

// Replay runs one trace through the core and the model of this build.
func Replay(trace *traces.Trace) Result {
	w := world.Replay(trace)
	t := tally{protocol: trace.Committee.Protocol}
	t.add(w)
	if w.Halt() != nil && w.Halt().Property != "" {
		return t.failed(w)
	}
	return t.result()
}

// tally adds up runs.
type tally struct {
	protocol  spec.Protocol
	schedules int
	stats     world.Stats
	// doubts explains why the result is inconclusive, or is nil.
	doubts []string
}

// markInconclusive gives a reason for being inconclusive. Only the first is kept.
func (t *tally) markInconclusive(lines ...string) {
	if t.doubts == nil {
		t.doubts = lines
	}
}

func (t *tally) add(w *world.World) {
	t.schedules++
	if t.schedules == 1 {
		t.stats = world.NewStats()
	}
	t.stats.Add(w.Stats)
	if halt := w.Halt(); halt != nil && halt.Property == "" {
		t.markInconclusive(w.Explain()...)
	}
	if !w.Tolerable() {
		t.markInconclusive("No violation was found, but the faulty validators weigh more than f, " +
			"so the protocol promises nothing.")
	}
}

func (t *tally) progress(planned int, elapsed time.Duration) string {
	of := fmt.Sprintf(" of %d", planned)
	if planned == math.MaxInt {
		of = ""
	}
	return fmt.Sprintf("%d%s schedules, %d steps, %s",
		t.schedules, of, t.stats.Counts[world.Steps], elapsed.Round(time.Second))
}

func (t *tally) result() Result {
	r := Result{Verdict: Pass, Schedules: t.schedules, DecisionsByRound: t.stats.DecisionsByRound}
	r.Protocol, r.Properties = t.protocol, propertiesOf(t.protocol)
	switch decides := model.FeaturesOf(t.protocol).Decides; {
	case decides && (len(r.DecisionsByRound) == 0 || t.stats.Counts[world.Operations] == 0):
		t.markInconclusive("Nothing was exercised: no client saw a decision.")
	case !decides && t.stats.Counts[world.Records] == 0:
		t.markInconclusive("Nothing was exercised: nothing was recorded.")
	}
	if r.DecisionsByRound == nil {
		r.DecisionsByRound = map[int]int{}
	}
	for _, counter := range world.CountersOf(t.protocol) {
		r.Exercised = append(r.Exercised, Count{string(counter), t.stats.Counts[counter]})
	}
	if t.doubts != nil {
		r.Verdict, r.Explanation = Inconclusive, t.doubts
	}
	return r
}

func (t *tally) failed(w *world.World) Result {
	r := t.result()
	r.Verdict, r.Explanation = Fail, w.Explain()
	r.Property, r.Step, r.Trace = string(w.Halt().Property), w.Halt().Step, w.Trace()
	return r
}
