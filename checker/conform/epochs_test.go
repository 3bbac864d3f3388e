package conform_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"casanova/checker/conform"
	"casanova/checker/conform/adapter"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// wrongReading changes the replies of a correct validator to those of one that misreads spec/epochs.md.
type wrongReading func(v *reference, r traces.Request, reply *traces.Reply)

func (misread wrongReading) program() conform.Program {
	return conform.InProcess(func() adapter.Handler {
		v := &reference{}
		return func(r traces.Request) (traces.Reply, error) {
			reply, err := v.handle(r)
			misread(v, r, &reply)
			return reply, err
		}
	})
}

// cutThatSettles is nil unless a request asks about an index that only this epoch's cut has a say on.
func (v *reference) cutThatSettles(r traces.Request) *model.Block {
	if r.Op != traces.OpDecision || len(v.universe.Alts(v.state.DAG(), r.Index)) == 0 {
		return nil
	}
	if _, decided := v.universe.Decide(v.state.DAG(), r.Index); decided {
		return nil
	}
	return v.universe.Cut(v.state.DAG())
}

func keepOnlyWhatTheCutDecides(v *reference, r traces.Request, reply *traces.Reply) {
	if v.cutThatSettles(r) != nil {
		*reply = traces.Reply{}
	}
}

func takeTheLowestID(v *reference, r traces.Request, reply *traces.Reply) {
	if cut := v.cutThatSettles(r); cut != nil && reply.Decided != "" {
		reply.Decided = v.universe.Alts(cut.Past(), r.Index)[0]
	}
}

// observeAfterClosing decides as if no block carried a change.
func observeAfterClosing(v *reference, r traces.Request, reply *traces.Reply) {
	if r.Op != traces.OpDecision || reply.Decided != "" {
		return
	}
	open := model.NewUniverse(v.committee)
	for b := range v.universe.Blocks(v.state.DAG()) {
		ordinary := *b.WithoutVoid()
		isReserved := func(tx spec.Transaction) bool { return tx.Index.IsReserved() }
		ordinary.Txs = slices.DeleteFunc(slices.Clone(ordinary.Txs), isReserved)
		if _, err := open.Add(&ordinary); err != nil {
			panic(err)
		}
	}
	if decision, decided := open.Decide(open.All(), r.Index); decided {
		reply.Decided, reply.Outcome = decision.Tx, spec.Accepted
	}
}

// acceptALightCut names no cut of its own once it has seen one whose closed validators weigh more than f.
func acceptALightCut(v *reference, r traces.Request, reply *traces.Reply) {
	if r.Op != traces.OpTick {
		return
	}
	u := v.universe
	for carrier := range u.Blocks(v.state.Last().View()) {
		for _, tx := range carrier.Txs {
			named := u.Block(spec.BlockID(tx.ID))
			if !carrier.View().Has(named) || u.PossibleCut(named) {
				continue
			}
			var closed model.Validators
			for b := range u.Blocks(named.Past()) {
				closed[b.Creator] = closed[b.Creator] || u.Closed(b)
			}
			if model.Weight(v.committee, closed) > v.committee.F {
				isCut := func(own spec.Transaction) bool { return own.Index == tx.Index }
				reply.Block.Txs = slices.DeleteFunc(slices.Clone(reply.Block.Txs), isCut)
			}
		}
	}
}

func TestEachWrongReadingOfTheEndFailsItsScenarioAndTheRandomSchedules(t *testing.T) {
	t.Parallel()
	for scenario, misread := range map[string]wrongReading{
		"cut-settles-what-it-has":             keepOnlyWhatTheCutDecides,
		"cut-keeps-a-quorum-on-the-higher-id": takeTheLowestID,
		"closing-stops-observing":             observeAfterClosing,
		"bad-cut-too-light":                   acceptALightCut,
	} {
		t.Run(scenario, func(t *testing.T) {
			// Only every fourth schedule has epochs.
			for _, cases := range []string{"^epochs/" + scenario, `^random/(\d*[02468])?[159]$`} {
				options := conform.Options{Only: regexp.MustCompile(cases), Seed: 1, NoShrink: true}
				text := strings.Join(firstFailure(t, misread.program(), options).Explanation(), "\n")
				if !strings.Contains(text, "Its DAG decides the change") || strings.Contains(text, `\x00`) {
					t.Errorf("%s:\n%s", cases, text)
				}
			}
		})
	}
}

func TestAFailureInALaterEpochIsShrunkSavedAndReplayed(t *testing.T) {
	forgetful := wrongReading(func(v *reference, r traces.Request, reply *traces.Reply) {
		if r.Op == traces.OpDecision && r.Index == "coin" && v.committee.Validators[0].Name == "E" {
			*reply = traces.Reply{}
		}
	}).program()
	failure := firstFailure(t, forgetful, only("^epochs/next-epoch-inherits-winners"))
	text := strings.Join(failure.Explanation(), "\n")
	const epochStep = "epoch    1, of E, B, A (under test), Z (faulty); f = 1"
	if len(failure.Steps) >= failure.ShrunkFrom || !strings.Contains(text, epochStep) {
		t.Error(text)
	}
	files, err := failure.Save(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	page := readFile(t, files.Report)
	if !strings.Contains(page, "epoch 1 of 2") || !strings.Contains(page, `"property":"decision"`) {
		t.Error("the page does not show the failure in epoch 1")
	}
	saved, err := traces.ReadScenario(strings.NewReader(readFile(t, files.Scenario)))
	if err != nil {
		t.Fatal(err)
	}
	options := conform.Options{Scenarios: []conform.Named{{Name: "saved", Scenario: saved}}, NoShrink: true}
	if again := firstFailure(t, forgetful, options); !slices.Equal(again.Steps, failure.Steps) {
		t.Errorf("it replays as %q", again.Steps)
	}
	mustPass(t, run(t, conform.InProcess(adapter.Core), options))
}

func TestAnAdapterWithoutEpochsHearsNothingOfThem(t *testing.T) {
	var conversation traces.Conversation
	program := sabotaged(func(r traces.Request, reply *traces.Reply) {
		if r.Op == traces.OpHello {
			reply.Features = append(traces.Features(), traces.FeatureEarly)
		}
		if line := string(conversation.EncodeRequest(r)); r.Op == traces.OpEpoch || strings.Contains(line, `\u0000`) {
			t.Errorf("it is sent %s", line)
		}
	})
	result := run(t, program, conform.Options{Only: regexp.MustCompile("^(epochs|random)/"), Schedules: new(5)})
	mustPass(t, result)
	for _, c := range result.Cases {
		if strings.HasPrefix(c.Name, "epochs/") != (c.Reason == "it does not declare the feature epochs") {
			t.Errorf("%s: %s %s", c.Name, c.Status, c.Reason)
		}
	}
}

func TestAScenarioWithUnfairEpochsIsAnError(t *testing.T) {
	const ended = `{"format":"casanova-scenario/1","validators":[{"name":"A"}],"self":"A"}
{"op":"read","read":1,"index":"coin"}
{"op":"submit","tx":{"id":"next","index":"\u0000casanova/change/0"}}
{"op":"tick","name":"A1"}
{"op":"tick","name":"A2"}
`
	epoch := func(fields string) string {
		return `{"op":"epoch","self":"A","committee":{"validators":[{"name":"B"},{"name":"A"}]}` + fields + "}\n"
	}
	const void = `{"op":"deliver","from":"B","block":{"block":"B1","creator":"B",` +
		`"txs":[{"id":"late","index":"\u0000casanova/change/0"}]}}`
	for cause, text := range map[string]string{
		"epoch 1 has not ended":         ended + epoch("") + epoch(""),
		"beyond f = 0":                  ended + epoch(`,"faulty":["B"]`),
		"cannot be faulty":              ended + epoch(`,"faulty":["A"]`),
		`has no field "faulty"`:         ended + `{"op":"restart","faulty":["A"]}`,
		"A1 is used in epochs 0 and 1":  ended + epoch("") + `{"op":"tick","name":"A1"}`,
		"in a later epoch than its own": ended + epoch("") + `{"op":"answer","read":1,"from":"B"}`,
		"carries a void transaction":    ended + epoch("") + void,
		"is the id of a cut":            strings.Replace(ended, "A1", strings.Repeat("A", 33), 1),
		"or a zero byte, which no id":   ended + `{"op":"decision","index":"\u0000casanova/other"}`,
	} {
		scenario, err := traces.ReadScenario(strings.NewReader(text))
		if err == nil {
			options := conform.Options{Scenarios: []conform.Named{{Name: "file", Scenario: scenario}}}
			_, err = conform.Run(t.Context(), conform.InProcess(adapter.Core), options)
		}
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v", cause, err)
		}
	}
}
