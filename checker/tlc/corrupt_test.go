package tlc

import (
	"slices"
	"testing"

	"casanova/spec"
	"casanova/traces"
)

func stepOf(trace *traces.Trace, id spec.BlockID) int {
	return 1 + slices.IndexFunc(trace.Events, func(e traces.Event) bool { return e.Block != nil && e.Block.ID == id })
}

// In this trace Z forks, A and B lock on y, and Z advises x in round 2.
func TestTLCRejectsCorruptedTraces(t *testing.T) {
	t.Parallel()
	const original = "tlc/no-lock.trace.jsonl"
	x := spec.Transaction{ID: "x", Index: "k1"}
	before := func(trace *traces.Trace, b *spec.Block, e traces.Event) {
		e.Validator = b.Creator
		trace.Events = slices.Insert(trace.Events, stepOf(trace, b.ID)-1, e)
	}
	without := func(kind traces.EventKind, id spec.BlockID) func(*traces.Trace, *spec.Block) {
		return func(trace *traces.Trace, b *spec.Block) {
			trace.Events = slices.DeleteFunc(trace.Events, func(e traces.Event) bool {
				return e.Kind == kind && e.Validator == b.Creator && e.BlockID == id
			})
		}
	}
	corruptions := []struct {
		name    string
		block   spec.BlockID
		reason  string
		corrupt func(*traces.Trace, *spec.Block)
	}{
		{"the other vote", "A3", "ballots", func(_ *traces.Trace, b *spec.Block) { b.Ballots[0].Tx = "x" }},
		{"no vote", "B3", "ballots", func(_ *traces.Trace, b *spec.Block) { b.Ballots = nil }},
		{"a second vote", "A4", "ballots", func(_ *traces.Trace, b *spec.Block) {
			b.Ballots = []spec.Ballot{{Index: "k1", Tx: "y"}}
		}},
		{"a skipped round", "A5", "ballots", func(_ *traces.Trace, b *spec.Block) { b.Ballots[0].Round++ }},
		{"advice against the lock", "A8", "ballots", func(_ *traces.Trace, b *spec.Block) { b.Ballots[0].Tx = "x" }},
		{"no empty ballot", "B8", "ballots", func(_ *traces.Trace, b *spec.Block) { b.Ballots = nil }},
		{"a time-out in an early block", "A5", "ballots", func(_ *traces.Trace, b *spec.Block) { b.Early = true }},
		{"a count of an early block", "A5", "ballots", func(trace *traces.Trace, _ *spec.Block) {
			trace.Events[stepOf(trace, "A4")-1].Block.Early = true
		}},
		{"a ballot twice", "A3", "invalid", func(_ *traces.Trace, b *spec.Block) {
			b.Ballots = append(b.Ballots, b.Ballots...)
		}},
		{"a round too high for TLC", "A3", "invalid", func(_ *traces.Trace, b *spec.Block) {
			// In two steps, since the constant sum does not fit a 32-bit int.
			b.Ballots[0].Round = spec.MaxRound
			b.Ballots[0].Round++
		}},
		{"a fork", "A4", "prev", func(_ *traces.Trace, b *spec.Block) { b.Prev = "A2" }},
		{"an invented parent", "A2", "unknown", func(_ *traces.Trace, b *spec.Block) {
			b.Parents = []spec.BlockID{"Q"}
		}},
		{"a lost ancestor", "A3", "unreceived", without(traces.Receive, "C1")},
		{"an ignored block", "B9", "ignored", func(_ *traces.Trace, b *spec.Block) { b.Parents = nil }},
		{"a needless parent", "B9", "parents", func(_ *traces.Trace, b *spec.Block) {
			b.Parents = append(b.Parents, "A7")
		}},
		{"no proposal", "C1", "unproposed", without(traces.Propose, "")},
		{"a proposal lost in a crash", "A1", "unproposed", func(trace *traces.Trace, b *spec.Block) {
			before(trace, b, traces.Event{Kind: traces.Crash})
			before(trace, b, traces.Event{Kind: traces.Restart})
		}},
		{"a dropped proposal", "C1", "dropped", func(_ *traces.Trace, b *spec.Block) { b.Txs = nil }},
		{"a rival", "B1", "refused", func(trace *traces.Trace, b *spec.Block) {
			b.Txs = []spec.Transaction{x}
			before(trace, b, traces.Event{Kind: traces.Propose, Tx: &x})
		}},
	}
	logs, steps := []*Log{traceLog(t, readTrace(t, original))}, []int{}
	for _, c := range corruptions {
		trace := readTrace(t, original)
		c.corrupt(trace, trace.Events[stepOf(trace, c.block)-1].Block)
		logs, steps = append(logs, traceLog(t, trace)), append(steps, stepOf(trace, c.block))
	}
	verdicts := runner(t).validate(t.Context(), logs...)
	want := []spec.Decision{{Index: "k1", Tx: "y", Round: spec.FastRound}}
	if verdicts[0].Outcome != Holds || !slices.Equal(verdicts[0].Decisions, want) {
		t.Fatalf("the original: %+v", verdicts[0])
	}
	for at, c := range corruptions {
		v := verdicts[at+1]
		t.Log(v.Explanation)
		if v.Outcome != Violated || v.Step != steps[at] || v.reason != c.reason {
			t.Errorf("%s: %s %q, want %q at step %d", c.name, v.Outcome, v.Explanation, c.reason, steps[at])
		}
	}
}
