package report

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"casanova/checker/internal/history"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

const hostile = `</script><b>"\N&lt;{{data}}`

// hostileRun has the same troublesome text in every place that takes a name.
func hostileRun(name string) Run {
	tx := spec.Transaction{ID: spec.TxID(name), Index: spec.Index(name)}
	return Run{
		Title: name, Failure: &Failure{Property: name, Explanation: []string{name}, Block: spec.BlockID(name)},
		DAG: &traces.DAG{
			Committee: spec.NewCommittee(spec.Validator{Name: name, Weight: 1}),
			Blocks: []*spec.Block{{ID: spec.BlockID(name), Txs: []spec.Transaction{tx},
				Ballots: []spec.Ballot{{Index: tx.Index, Tx: tx.ID}}}},
		},
		History: []history.Operation{{Client: name, Index: name, Proposed: name, Call: 1, Return: 2, Result: name}},
	}
}

func TestNamesAddNoMarkupToAPage(t *testing.T) {
	for _, format := range []Format{HTML, Porcupine} {
		plain, page := written(t, hostileRun("plain"), format), written(t, hostileRun(hostile), format)
		if got, want := strings.Count(page, "<"), strings.Count(plain, "<"); got != want {
			t.Errorf("%s: the names turn %d angle brackets into %d", format, want, got)
		}
	}
}

func TestAPictureIsWellFormedWhateverTheNames(t *testing.T) {
	for name, title := range map[string]string{
		hostile: hostile, "a\x00\u202e": `"a\x00\u202e"`, "\xff": `"\xff"`, "<&>": "<&>",
	} {
		var picture struct {
			Title string `xml:"title"`
		}
		err := xml.Unmarshal([]byte(written(t, hostileRun(name), SVG)), &picture)
		if err != nil || picture.Title != "Votes on "+title {
			t.Errorf("%q gives the title %q: %v", name, picture.Title, err)
		}
	}
}

func TestDOT(t *testing.T) {
	graph := written(t, Run{DAG: readCase("fork-then-other-value-wins")}, DOT)
	edges := 0
	for _, b := range readCase("fork-then-other-value-wins").Blocks {
		edges += len(b.AllParents())
	}
	if got := strings.Count(graph, " -> "); got != edges || strings.Count(graph, "subgraph") != 4 {
		t.Errorf("%d edges, want %d:\n%s", got, edges, graph)
	}
	for _, phrase := range []string{`"A1\ncarries y\nr-1 y"`, `\nobserves r0 x"`, `\nfork\nFAIL: equivocation"`} {
		if !strings.Contains(graph, phrase) {
			t.Errorf("no %s in:\n%s", phrase, graph)
		}
	}
	const escaped = `label="Votes on </script><b>\"\\N&amp;lt;{{data}}"`
	if graph := written(t, hostileRun(hostile), DOT); !strings.Contains(graph, escaped) {
		t.Errorf("no %s in:\n%s", escaped, graph)
	}
}

type itfSet[T any] struct {
	Members []T `json:"#set"`
}

type itfVoteValue struct {
	Index spec.Index
	Tx    spec.TxID
	Round map[string]string
}

// Each state must say what the model says of the blocks made by then.
func TestITFAgreesWithTheModel(t *testing.T) {
	decisions := map[spec.Protocol]int{}
	for _, r := range everyRun() {
		var file struct {
			Vars   []string
			States []json.RawMessage
		}
		if err := json.Unmarshal([]byte(written(t, r, ITF)), &file); err != nil {
			t.Fatal(err)
		}
		s := must(newScene(r))
		if len(file.States) != len(s.steps)+1 {
			t.Fatalf("%s: %d states for %d steps", r.Title, len(file.States), len(s.steps))
		}
		u := model.NewUniverse(s.DAG.Committee)
		type byIndex = map[spec.Index][]model.Vote
		quorums, observed, decided := byIndex{}, byIndex{}, byIndex{}
		for step, raw := range file.States {
			var fields map[string]any
			var state struct {
				Made     itfSet[struct{ Block spec.BlockID }]
				Leaves   itfSet[spec.BlockID]
				Quorums  itfSet[itfVoteValue] `json:"new_quorums"`
				Observed itfSet[itfVoteValue] `json:"new_observed_sets"`
				Decided  itfSet[itfVoteValue] `json:"new_decisions"`
			}
			if json.Unmarshal(raw, &fields) != nil || json.Unmarshal(raw, &state) != nil ||
				!slices.Equal(slices.Sorted(maps.Keys(fields)), append([]string{"#meta"}, file.Vars...)) ||
				strings.Contains(string(raw), "null") {
				t.Fatalf("%s: state %d is malformed: %s", r.Title, step, raw)
			}
			for _, made := range state.Made.Members {
				if n := s.byID[made.Block]; n != nil {
					must(u.Add(n.Block))
				}
			}
			collectVotes(quorums, state.Quorums)
			collectVotes(observed, state.Observed)
			collectVotes(decided, state.Decided)
			if len(state.Made.Members) == 0 && step < len(s.steps) {
				continue
			}
			diff := difference(each(u.Leaves(u.All()), func(b *model.Block) spec.BlockID { return b.ID }),
				state.Leaves.Members)
			for _, i := range u.Indexes(u.All()) {
				if model.FeaturesOf(s.DAG.Committee.Protocol).FastPath {
					diff += difference(u.Quorums(u.All(), i), quorums[i]) +
						difference(u.ObservedSets(u.All(), i), observed[i])
				}
				// The round of a decision may fall later.
				winner := func(vote model.Vote) spec.TxID { return vote.Tx }
				diff += difference(slices.Compact(slices.Sorted(slices.Values(each(u.Decisions(u.All(), i), winner)))),
					each(decided[i], winner))
				decisions[s.DAG.Committee.Protocol] += len(decided[i])
			}
			if diff != "" {
				t.Fatalf("%s: state %d: %s", r.Title, step, diff)
			}
		}
	}
	if min(decisions[spec.Casanova], decisions[spec.ConflictAttest], decisions[spec.ConflictExclude]) == 0 ||
		decisions[spec.Attest] > 0 {
		t.Errorf("decisions by protocol: %v", decisions)
	}
}

// difference compares without regard to order.
func difference[T any](want, got []T) string {
	sorted := func(items []T) []string {
		return slices.Sorted(slices.Values(each(items, func(item T) string { return fmt.Sprint(item) })))
	}
	if slices.Equal(sorted(want), sorted(got)) {
		return ""
	}
	return fmt.Sprintf("the model has %v, and the file %v. ", want, got)
}

func collectVotes(into map[spec.Index][]model.Vote, votes itfSet[itfVoteValue]) {
	for _, vote := range votes.Members {
		into[vote.Index] = append(into[vote.Index], model.Vote{
			Round: must(strconv.Atoi(vote.Round["#bigint"])), Tx: vote.Tx,
		})
	}
}

func TestAnUnknownFormatIsRefused(t *testing.T) {
	if err := (Run{DAG: readCase("fast-path")}).Write(io.Discard, "pdf"); err == nil {
		t.Error("pdf was accepted")
	}
}
