package tlc

import (
	"bytes"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"casanova/checker/campaign"
	"casanova/checker/tlc/internal/value"
	"casanova/spec"
	"casanova/traces"
)

var update = flag.Bool("update", false, "write the behaviours that TLC generates to traces/tlc")

func isPlay(c Config) bool { return c.module == "Walks" || c.module == "Scenarios" }

// Spec to code: at each step of a play, the model and the core do what TLC did.
func TestPlaysReplay(t *testing.T) {
	t.Parallel()
	for _, c := range Configs() {
		if !isPlay(c) || c.Deep || c.Expected != Holds {
			continue
		}
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			var settings value.Value
			var steps []value.Value
			c.text += "INVARIANT Report\n"
			report := runJob(t, withSettings(t, c, &settings, func(step value.Value) { steps = append(steps, step) }))
			expect(t, c, report)
			plays, seen := map[string]*harness{}, map[string]int{}
			for _, step := range steps {
				name := strings.Trim(step.Get("play").String(), `"`)
				if plays[name] == nil {
					plays[name] = newModelAndCores(t, newTerms(settings))
				}
				plays[name].follow(step)
				tally(seen, step)
			}
			if len(steps)+len(plays) != report.Distinct {
				t.Errorf("%d steps of %d plays are replayed, but TLC has %d states",
					len(steps), len(plays), report.Distinct)
			}
			t.Log(seen)
			for _, event := range mustHappen[c.Name] {
				if seen[event] == 0 {
					t.Errorf("no play has %s", event)
				}
			}
			for name, play := range plays {
				if c.module == "Walks" {
					keep(t, fmt.Sprintf("%s-%s.jsonl", strings.TrimPrefix(c.Name, "refinement-"), name), play.dagFile())
				} else {
					play.keepScenario(name)
				}
			}
		})
	}
}

var mustHappen = map[string][]string{
	"refinement-walks": {
		"equivocation", "restart", "a decision in a tie-break round", "an empty ballot", "a lock",
	},
	"refinement-walks-paper":    {"equivocation", "a decision before the tie-breaks", "a dependency"},
	"refinement-walks-weighted": {"equivocation", "a decision before the tie-breaks"},
	"refinement-walks-early": {
		"equivocation", "restart", "a decision in a tie-break round", "an early forge",
		"an early tick with a ballot", "an early tick with a ballot in a tie-break round",
	},
}

func tally(seen map[string]int, step value.Value) {
	seen[step.Get("input").Get("kind").Str()]++
	for _, d := range step.Get("decided").Items() {
		if d.Get("round").Int() >= 2 {
			seen["a decision in a tie-break round"]++
		} else {
			seen["a decision before the tie-breaks"]++
		}
	}
	for _, b := range step.Get("made").Items() {
		for _, fault := range b.Get("faults").Items() {
			seen[fault.Str()]++
		}
		early := b.Get("early").Bool()
		if step.Get("input").Get("kind").Str() != "tick" {
			if early {
				seen["an early forge"]++
			}
			continue
		}
		for _, tx := range b.Get("txs").Items() {
			seen["a dependency"] += len(tx.Get("after").Items())
		}
		for _, ballot := range b.Get("ballots").Items() {
			if ballot.Get("tx").Int() == 0 {
				seen["an empty ballot"]++
			}
			if early {
				seen["an early tick with a ballot"]++
			}
			if early && ballot.Get("round").Int() >= 2 {
				seen["an early tick with a ballot in a tie-break round"]++
			}
			seen["a lock"] += len(b.Get("situations").At(ballot.Get("index")).Get("observed").Items())
		}
	}
}

// follow takes a step that Report of Plays.tla printed, and demands the same report.
func (c *harness) follow(step value.Value) {
	input := step.Get("input")
	c.apply(input)
	v, u, kind := input.Get("by").Int(), c.universe, input.Get("kind").Str()
	got := value.Fields{"decided": value.Set(), "made": value.Set(), "dag": value.Set(), "queue": value.Seq()}
	if n := c.nodes[v]; n != nil {
		got["decided"], got["dag"] = c.tlaDecisions(u, n.model.DAG()), c.tlaDAG(u, n.model.DAG())
		got["queue"] = value.Seq(value.Map(n.model.Queue(), tlaTx)...)
	}
	if kind == "tick" || kind == "forge" {
		b := u.Block(c.latest(v))
		facts := c.tlaBlock(u, b)
		facts["faults"] = setOf(u.Faults(u.All(), b), func(fault spec.FaultKind) value.Value {
			return value.Str(string(fault))
		})
		facts["situations"] = c.perIndex(func(i spec.Index) value.Value {
			situation := u.Situation(u.Block(b.Prev), b.View(), i)
			situation.Early = b.Early
			return tlaSituation(situation)
		})
		got["made"] = value.Set(value.Record(facts))
	}
	for name, fromModel := range got {
		if !fromModel.Equal(step.Get(name)) {
			c.t.Fatalf("play %s, after %s, %s is\n%s in TLC, and\n%s in the model",
				step.Get("play"), input, name, step.Get(name), fromModel)
		}
	}
}

// The inputs that defeat a wrong rule leave the real ones unharmed. Those of two
// faulty validators split the cores as they split the specification.
func TestCounterexamplesReplay(t *testing.T) {
	t.Parallel()
	for _, c := range Configs() {
		if !isPlay(c) || c.Expected != Violated {
			continue
		}
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			var settings value.Value
			report := runJob(t, withSettings(t, c, &settings, nil))
			expect(t, c, report)
			play, departs := newModelAndCores(t, newTerms(settings)), false
			for _, state := range report.Behaviour[1:] {
				input := state["step"].Get("input")
				play.apply(input)
				if n := play.nodes[input.Get("by").Int()]; n != nil {
					decided := play.tlaDecisions(play.universe, n.model.DAG())
					departs = departs || !decided.Equal(state["step"].Get("decided"))
				}
			}
			switch winners := play.winners(); {
			case c.Name == "two-faulty-dag":
				if departs || len(winners) != 2 {
					t.Errorf("the cores decide %v, and not what TLC did", winners)
				}
				play.keepScenario("two-faulty")
			case !departs || len(winners) > 1:
				t.Errorf("the cores decide %v, like the wrong rule", winners)
			}
		})
	}
}

func (c *harness) dagFile() []byte {
	var file bytes.Buffer
	c.must(c.trace.DAG().Write(&file))
	return file.Bytes()
}

func (c *harness) traceFile() []byte {
	var file bytes.Buffer
	c.must(c.trace.Write(&file))
	return file.Bytes()
}

// keepScenario keeps a trace if the cores took its blocks of their own accord.
func (c *harness) keepScenario(name string) {
	if c.overruled {
		keep(c.t, name+".jsonl", c.dagFile())
	} else {
		keep(c.t, name+".trace.jsonl", c.traceFile())
	}
}

// keep demands that a file of traces/tlc is up to date, or with -update makes it so.
func keep(t *testing.T, name string, content []byte) {
	if *update {
		if err := os.WriteFile("../../traces/tlc/"+name, content, 0o644); err != nil {
			t.Fatal(err)
		}
	} else if kept, _ := traces.TLC.ReadFile("tlc/" + name); !bytes.Equal(kept, content) {
		t.Errorf("traces/tlc/%s is not what TLC generates; if the change is meant, run this test with -update", name)
	}
}

func TestKeptTracesPassTheChecker(t *testing.T) {
	names, _ := fs.Glob(traces.TLC, "tlc/*.trace.jsonl")
	if !slices.Contains(names, "tlc/bounce.trace.jsonl") {
		t.Errorf("the bounce is not among %v", names)
	}
	for _, name := range names {
		result := campaign.Replay(readTrace(t, name))
		undecided := len(result.DecisionsByRound) == 0 && result.Verdict == campaign.Inconclusive
		asExpected := result.Verdict == campaign.Pass || undecided
		if name == "tlc/two-faulty.trace.jsonl" {
			asExpected = result.Property == "agreement"
		}
		if !asExpected {
			t.Errorf("%s: %s %v", name, result.Verdict, result.Explanation)
		}
	}
}

func readTrace(t *testing.T, name string) *traces.Trace {
	t.Helper()
	file, _ := traces.TLC.ReadFile(name)
	trace, err := traces.ReadTrace(bytes.NewReader(file))
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	return trace
}
