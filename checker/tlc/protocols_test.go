package tlc

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"casanova/checker/internal/sim"
	"casanova/checker/internal/world"
	"casanova/checker/tlc/internal/value"
	"casanova/spec"
	"casanova/traces"
)

// conclusions are the winners and records of a validator, each under its id.
type conclusions map[spec.TxID]string

// excerpt is the start of a simulated run, and the cores' conclusions by the step of a tick.
type excerpt struct {
	*world.World
	concluded map[int]conclusions
}

func excerptOf(p spec.Protocol, seed, blocks int) excerpt {
	options := sim.Options{Protocol: p, Schedule: spec.Live, Validators: 4, Faulty: new(1)}
	whole := sim.Run(sim.Plans(options).Example(seed)).Trace()
	x := excerpt{world.New(*whole), map[int]conclusions{}}
	sofar := []conclusions{{}, {}, {}, {}}
	for at, e := range whole.Events {
		if x.Stats.Counts[world.Blocks] == blocks {
			break
		}
		out := x.Apply(e)
		for _, tx := range out.Recorded {
			sofar[e.Validator][tx.ID] = "recorded" + sofar[e.Validator][tx.ID]
		}
		for _, d := range out.Decisions {
			sofar[e.Validator][d.Tx] += "decided"
		}
		if e.Kind == traces.Tick {
			x.concluded[at+1] = maps.Clone(sofar[e.Validator])
		}
	}
	// Finish fills in the counters of the whole DAG. Its verdict on a run that is cut short does not matter.
	x.Finish()
	return x
}

// excerptWith finds a run that exercises all of these.
func excerptWith(t *testing.T, p spec.Protocol, blocks int, counters ...world.Counter) excerpt {
	for seed := range 2000 {
		x := excerptOf(p, seed, blocks)
		if halt := x.Halt(); halt != nil && halt.Property != "" {
			t.Fatalf("seed %d: %+v", seed, halt)
		}
		rounds := slices.Collect(maps.Keys(x.Stats.DecisionsByRound))
		sideDecision := slices.ContainsFunc(rounds, func(round int) bool { return round > 0 })
		missesCounter := slices.ContainsFunc(counters, func(c world.Counter) bool { return x.Stats.Counts[c] == 0 })
		if (sideDecision || p == spec.Attest) && !missesCounter {
			t.Logf("seed %d", seed)
			return x
		}
	}
	t.Fatal("the simulator makes no such run")
	return excerpt{}
}

// Code to spec. The world holds each block to the model, so this ties both the
// model and the core to Protocols.tla, and that to Dls.tla.
func TestTLCAcceptsTheOtherProtocols(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		protocol spec.Protocol
		blocks   int
		counters []world.Counter
	}{
		{spec.Attest, 60, []world.Counter{world.DelayedRecords, world.Restarts}},
		{spec.ConflictAttest, 100, []world.Counter{world.Requests, world.RefusedEvidence, world.Restarts}},
		{spec.ConflictExclude, 120, []world.Counter{world.JoinedLocked, world.SplitProposals, world.LocksReleased}},
	} {
		t.Run(test.protocol.String(), func(t *testing.T) {
			t.Parallel()
			x := excerptWith(t, test.protocol, test.blocks, test.counters...)
			l, err := TraceLog(x.Trace())
			if err != nil {
				t.Fatal(err)
			}
			job, ticks := BuiltIn().logJob([]*Log{l}), 0
			job.Brief = true
			job.Printed = func(report value.Value) {
				e, fromTLC := l.entries[report.Get("at").Int()-1], conclusions{}
				for _, id := range report.Get("recorded").Items() {
					fromTLC[l.txs[id.Int()]] = "recorded"
				}
				for _, d := range l.decisions(report.Get("decided")) {
					fromTLC[d.Tx] += "decided"
				}
				objections := report.Get("objection")
				differs := e.kind == "tick" && !maps.Equal(fromTLC, x.concluded[e.step])
				if len(objections.Items()) > 0 || differs {
					t.Errorf("at step %d TLC has %v and objects %s, and the core has %v",
						e.step, fromTLC, objections, x.concluded[e.step])
				}
				if e.kind == "tick" {
					ticks++
				}
			}
			report, err := runner(t).tools.Run(t.Context(), job)
			t.Logf("%.1f s of CPU", report.CPU.Seconds())
			if err != nil || ticks != len(x.concluded) {
				t.Fatalf("TLC followed %d of %d ticks: %v", ticks, len(x.concluded), err)
			}
		})
	}
}

// askedFor is five layers in step, in which A carries x and asks for a decision,
// all accept, A proposes, all acknowledge, and A decides.
func askedFor() *traces.DAG {
	var validators []spec.Validator
	for _, name := range []string{"A", "B", "C", "D"} {
		validators = append(validators, spec.Validator{Name: name, Weight: 1})
	}
	committee := spec.NewCommittee(validators...)
	committee.Protocol = spec.ConflictAttest
	w := world.New(traces.Trace{Committee: committee})
	w.Apply(traces.Event{Kind: traces.Propose, Tx: &spec.Transaction{ID: "x", Index: "coin"}})
	w.Apply(traces.Event{Kind: traces.AskDecision, Index: "coin"})
	for range 5 {
		for v := range validators {
			w.Apply(traces.Event{Kind: traces.Tick, Validator: v})
		}
		for to := range validators {
			for from := range validators {
				w.Apply(traces.Event{Kind: traces.Receive, Validator: to, From: from, BlockID: w.Model(from).Last().ID})
			}
		}
	}
	return w.Trace().DAG()
}

func TestTLCObjectsToWrongMessages(t *testing.T) {
	t.Parallel()
	cases := []struct {
		block  spec.BlockID
		reason string
		spoil  func(*spec.Block)
	}{
		{"A1", "", func(*spec.Block) {}},
		{"A3", "", func(b *spec.Block) { b.Messages[0].Evidence = b.Messages[0].Evidence[1:] }},
		{"A3", "evidence", func(b *spec.Block) { b.Messages[0].Evidence = b.Messages[0].Evidence[2:] }},
		{"A5", "evidence", func(b *spec.Block) { b.Messages[1].Evidence = []spec.BlockID{"A2", "B2", "C2"} }},
		{"A5", "messages", func(b *spec.Block) { b.Messages = b.Messages[:1] }},
		{"B2", "messages", func(b *spec.Block) { b.Messages[0].Tx = "x" }},
		{"C4", "messages", func(b *spec.Block) { b.Messages[0].Phase++ }},
		{"B1", "requests", func(b *spec.Block) { b.Messages = []spec.Message{{Index: "coin", Kind: spec.Request}} }},
	}
	var logs []*Log
	for _, c := range cases {
		dag := askedFor()
		c.spoil(dag.Blocks[slices.IndexFunc(dag.Blocks, func(b *spec.Block) bool { return b.ID == c.block })])
		l, err := DAGLog(dag, nil)
		if err != nil {
			t.Fatal(err)
		}
		logs = append(logs, l)
	}
	for at, verdict := range runner(t).validate(t.Context(), logs...) {
		if !verdict.meets(cases[at].reason, cases[at].block) {
			t.Errorf("case %d: %s at %s, %q", at, verdict.Outcome, verdict.Block, verdict.Explanation)
		}
	}
}

func TestAStepOutsideDlsIsNoticed(t *testing.T) {
	t.Parallel()
	l, err := DAGLog(askedFor(), nil)
	if err != nil {
		t.Fatal(err)
	}
	job, noticed := BuiltIn().logJob([]*Log{l}), false
	job.Generated[job.Module] = strings.Replace(job.Generated[job.Module], "====", "Always(s, lock) == TRUE\n====", 1)
	job.Config, job.Brief = job.Config+"Released <- Always\n", true
	job.Printed = func(report value.Value) {
		noticed = noticed || strings.Contains(report.Get("objection").String(), "unrefined")
	}
	if _, err := runner(t).tools.Run(t.Context(), job); err != nil || !noticed {
		t.Errorf("a lock is dropped without a rival, and nothing objects: %v", err)
	}
}
