package conform_test

import (
	"bytes"
	"encoding/xml"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"casanova/checker/campaign"
	"casanova/checker/conform"
	"casanova/checker/conform/adapter"
	"casanova/spec"
	"casanova/traces"
)

// sabotaged is the core, with each reply passed through spoil.
func sabotaged(spoil func(traces.Request, *traces.Reply)) conform.Program {
	return conform.InProcess(func() adapter.Handler {
		handle := adapter.Core()
		return func(r traces.Request) (traces.Reply, error) {
			reply, err := handle(r)
			if reply.Block != nil {
				reply.Block = new(*reply.Block)
			}
			spoil(r, &reply)
			return reply, err
		}
	})
}

func inBlocks(spoil func(*spec.Block)) func(traces.Request, *traces.Reply) {
	return func(_ traces.Request, reply *traces.Reply) {
		if reply.Block != nil {
			spoil(reply.Block)
		}
	}
}

func addsEverything(r traces.Request, reply *traces.Reply) {
	if r.Op == traces.OpDeliver && len(reply.Added) == 0 {
		reply.Added = []spec.BlockID{r.Block.ID}
	}
}

func TestEachRuleCanBeBroken(t *testing.T) {
	type request = traces.Request
	type reply = traces.Reply
	for _, c := range []struct {
		rule, phrase, scenarios string
		spoil                   func(request, *reply)
	}{
		{"may-add", "is not in its DAG", "held-until", addsEverything},
		{"may-add", "in its DAG already", "flood|e3", func(_ request, r *reply) {
			r.Added = append(r.Added, r.Added...)
		}},
		{"may-add", "invalid: two ballots", "invalid-two-ballots", addsEverything},
		{"may-add", "invalid: its prev", "invalid-prev", addsEverything},
		{"may-add", "never delivered", "held-until", func(q request, r *reply) {
			if len(q.Unseen) > 0 {
				r.Added = []spec.BlockID{q.Unseen[0].ID}
			}
		}},
		{"must-add", "does not add block B2", "repeats", func(_ request, r *reply) {
			r.Added = r.Added[:min(len(r.Added), 1)]
		}},
		{"must-add", "does not add block B1", "first", func(_ request, r *reply) { r.Added, r.Dropped = nil, r.Added }},
		{"must-take-backfill", "is backfilling", "long-fork", func(q request, r *reply) {
			if q.Backfill {
				r.Added, r.Dropped = nil, r.Added
			}
		}},
		{"queue", "refuses", "first", func(_ request, r *reply) { r.Queued = false }},
		{"queue", "queues", "queue", func(_ request, r *reply) { r.Queued = true }},
		{"framing", "wrong name", "first", inBlocks(func(b *spec.Block) { b.ID += "?" })},
		{"early", "expected: early: true", "^early/", inBlocks(func(b *spec.Block) { b.Early = false })},
		{"early", "expected: early: false", "first", inBlocks(func(b *spec.Block) { b.Early = true })},
		{"parents", "not its latest", "first", inBlocks(func(b *spec.Block) {
			b.Prev, b.Parents = "", b.AllParents()
		})},
		{"parents", "other leaves", "first", inBlocks(func(b *spec.Block) { b.Parents = nil })},
		{"transactions", "lacks", "first", inBlocks(func(b *spec.Block) { b.Txs = nil })},
		{"transactions", "repeats", "first", inBlocks(func(b *spec.Block) { b.Txs = slices.Concat(b.Txs, b.Txs) })},
		{"transactions", "must not carry", "first", inBlocks(func(b *spec.Block) {
			b.Txs = slices.Concat(b.Txs, []spec.Transaction{{ID: "t", Index: "jar"}})
		})},
		{"ballots", "choice is x", "split", inBlocks(func(b *spec.Block) { b.Ballots = nil })},
		{"ballots", "not contested", "first", inBlocks(func(b *spec.Block) {
			b.Ballots = []spec.Ballot{{Index: "coin"}}
		})},
		{"decision", "has not decided", "first", func(_ request, r *reply) { r.Decided = "" }},
		{"decision", "no observed set for that", "first", func(q request, r *reply) {
			if q.Op == traces.OpDecision {
				r.Decided, r.Outcome = "x", spec.Accepted
			}
		}},
		{"decision", "in a round", "first", func(_ request, r *reply) {
			if r.Round != nil {
				r.Round = new(0)
			}
		}},
		{"outcome", "expected: accepted", "first", func(_ request, r *reply) { r.Outcome = "" }},
		{"read", "does not end", "reads", func(_ request, r *reply) { r.Reads = nil }},
		{"read", "not in progress", "reads", func(_ request, r *reply) { r.Reads = slices.Concat(r.Reads, r.Reads) }},
		{"read", "wrong or early", "reads", func(q request, r *reply) {
			if q.Op == traces.OpRead {
				r.Reads = []traces.EndedRead{{Read: q.Read}}
			}
		}},
		{"restart", "in the past of its latest", "restart", func(_ request, r *reply) { r.Blocks = nil }},
		{"restart", "was not in its DAG", "restart", func(q request, r *reply) {
			if q.Op == traces.OpRestart {
				r.Blocks = append(r.Blocks, "new")
			}
		}},
		{"exit", "panic: boom", "first", inBlocks(func(*spec.Block) { panic("boom") })},
	} {
		options := conform.Options{Only: regexp.MustCompile(c.scenarios), FailFast: true, NoShrink: true}
		result := run(t, sabotaged(c.spoil), options)
		if result.Verdict != campaign.Fail {
			t.Errorf("%s, %s: the verdict is %s", c.rule, c.phrase, result.Verdict)
			continue
		}
		f := result.Failures()[0].Failure
		told := strings.Join(f.Explanation(), "\n")
		if f.Rule != c.rule || !strings.Contains(told, c.phrase) || f.Section == "" {
			t.Errorf("want %s, %q:\n%s", c.rule, c.phrase, told)
		}
	}
}

func skipsRoundOne(b *spec.Block) {
	b.Ballots = slices.DeleteFunc(slices.Clone(b.Ballots), func(ballot spec.Ballot) bool { return ballot.Round == 1 })
}

func TestARandomFailureIsShrunkSavedAndReplayed(t *testing.T) {
	program := sabotaged(inBlocks(skipsRoundOne))
	result := run(t, program, only("^random/"))
	if len(result.Failures()) != 1 || result.NotRun == 0 {
		t.Fatalf("%d failures, %d not run", len(result.Failures()), result.NotRun)
	}
	// Two rivals, and three blocks from round 0 to round 1.
	f := result.Failures()[0].Failure
	isShrunk := len(f.Steps) <= 8 && f.ShrunkFrom > len(f.Steps)
	if f.Rule != "ballots" || !isShrunk || !strings.Contains(f.Expected, "round 1") || f.Actual != "none" {
		t.Fatal(strings.Join(f.Explanation(), "\n"))
	}
	files, err := f.Save(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	read := func(path string) *bytes.Buffer {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return bytes.NewBuffer(data)
	}
	scenario, err := traces.ReadScenario(read(files.Scenario))
	if err != nil {
		t.Fatal(err)
	}
	replay := conform.Options{Scenarios: []conform.Named{{Name: "saved", Scenario: scenario}}}
	if again := run(t, program, replay).Failures(); len(again) != 1 || again[0].Failure.Message != f.Message {
		t.Errorf("the replay gives %+v", again)
	}
	mustPass(t, run(t, conform.InProcess(adapter.Core), replay))
	var replies bytes.Buffer
	if err := adapter.Serve(read(files.Requests), &replies, adapter.Core()); err != nil ||
		!strings.Contains(replies.String(), `"round":1`) {
		t.Errorf("the saved requests give %v:\n%s", err, &replies)
	}
	if !strings.Contains(read(files.Report).String(), "does not carry the ballot due") {
		t.Error("the page does not tell the failure")
	}
}

func TestStateThatSurvivesStartIsPointedOut(t *testing.T) {
	result := run(t, conform.InProcess(func() adapter.Handler {
		handle, starts := adapter.Core(), 0
		return func(r traces.Request) (traces.Reply, error) {
			if r.Op == traces.OpStart {
				starts++
			}
			reply, err := handle(r)
			reply.Queued = reply.Queued && starts == 1
			return reply, err
		}
	}), only("^first/"))
	failed := result.Failures()
	if len(failed) == 0 || failed[0].Failure.Scenario != nil ||
		!strings.Contains(strings.Join(failed[0].Failure.Grounds, " "), "fresh process") {
		t.Errorf("got %+v", failed)
	}
}

func TestJUnitHasEachCaseAndKeepsTextAsText(t *testing.T) {
	const hostile = "</failure>]]><x>&\x1b"
	result := run(t, sabotaged(func(_ traces.Request, r *traces.Reply) {
		r.Features = nil
		if len(r.Added) > 0 {
			r.Added[0] = hostile
		}
	}), only("^first/(empty|two)|^restart/chain"))
	var text bytes.Buffer
	if err := result.WriteJUnit(&text); err != nil {
		t.Fatal(err)
	}
	var parsed struct {
		Suite struct {
			Tests    int `xml:"tests,attr"`
			Failures int `xml:"failures,attr"`
			Skipped  int `xml:"skipped,attr"`
			Cases    []struct {
				Failure string `xml:"failure"`
			} `xml:"testcase"`
		} `xml:"testsuite"`
	}
	err := xml.Unmarshal(text.Bytes(), &parsed)
	if s := parsed.Suite; err != nil || s.Tests != 3 || s.Failures != 1 || s.Skipped != 1 ||
		!strings.Contains(s.Cases[1].Failure, hostile[:len(hostile)-1]) {
		t.Errorf("%v in:\n%s", err, &text)
	}
	text.Reset()
	inconclusive := conform.Result{Verdict: campaign.Inconclusive}
	if err := inconclusive.WriteJUnit(&text); err != nil || !strings.Contains(text.String(), "<error") {
		t.Errorf("an inconclusive run looks green: %v\n%s", err, &text)
	}
}
