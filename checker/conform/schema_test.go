package conform_test

import (
	"bytes"
	"regexp"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"casanova/checker/conform"
	"casanova/checker/conform/adapter"
	"casanova/traces"
)

// schema validates a line against one definition of the JSON Schema.
func schema(t *testing.T) func(definition string, line []byte) error {
	compiler := jsonschema.NewCompiler()
	return func(definition string, line []byte) error {
		compiled, err := compiler.Compile("../../spec/adapter.schema.json#/$defs/" + definition)
		if err != nil {
			t.Error(err)
			return err
		}
		value, err := jsonschema.UnmarshalJSON(bytes.NewReader(line))
		if err != nil {
			return err
		}
		return compiled.Validate(value)
	}
}

func TestEveryMessageFitsTheSchema(t *testing.T) {
	validate, ops := schema(t), map[traces.Op]bool{}
	var conversation traces.Conversation
	options := only("^(blocks|queue|outcomes|reads|restart|policies|random)/|" +
		"^early/fast-path|^epochs/(bad-cut-with|next-epoch-reads)")
	options.Schedules = new(3)
	mustPass(t, run(t, sabotaged(func(r traces.Request, reply *traces.Reply) {
		ops[r.Op] = true
		request := conversation.EncodeRequest(r)
		lines := map[string][]byte{"request": request, string(r.Op) + "Reply": conversation.EncodeReply(*reply, nil)}
		for definition, line := range lines {
			if err := validate(definition, line); err != nil {
				t.Errorf("%s: %v", line, err)
			}
		}
	}), options))
	if len(ops) != 10 {
		t.Errorf("only %v were sent", ops)
	}
}

func TestTheSchemaAndTheHarnessJudgeRepliesAlike(t *testing.T) {
	validate := schema(t)
	for line, fits := range map[string]bool{
		`deliver {"seq":1}`: true,
		`deliver {"seq":1,"added":null,"dropped":[],"reads":[{"read":1,"winner":null}]}`: true,
		`decision {"seq":1,"decided":null,"round":null,"outcome":null}`:                  true,
		`tick {"seq":1,"block":{"block":"A1","creator":"A","early":null}}`:               true,
		`tick {"seq":1,"block":{"block":"A1","creator":"A","early":1}}`:                  false,
		`tick {"seq":1,"block":{"block":"A1","creator":"A"},"early":true}`:               false,
		`deliver {"added":[]}`:                                           false,
		`deliver {"seq":1,"add":["A1"]}`:                                 false,
		`deliver {"seq":1,"added":"A1"}`:                                 false,
		`deliver {"seq":1,"decided":"x"}`:                                false,
		`submit {"seq":1}`:                                               false,
		`decision {"seq":1,"round":"0"}`:                                 false,
		`hello {"seq":1,"schedules":["live"]}`:                           false,
		`hello {"seq":1,"protocol":"casanova-adapter/1","schedules":[]}`: false,
	} {
		op, reply, _ := strings.Cut(line, " ")
		var conversation traces.Conversation
		conversation.EncodeRequest(traces.Request{Op: traces.OpHello})
		if op != "hello" {
			conversation = started(t, traces.Op(op))
			reply = strings.Replace(reply, `"seq":1`, `"seq":2`, 1)
		}
		_, harnessErr := conversation.DecodeReply([]byte(reply))
		if schemaErr := validate(op+"Reply", []byte(reply)); (schemaErr == nil) != fits || (harnessErr == nil) != fits {
			t.Errorf("%s: the schema says %v, and the harness %v", line, schemaErr, harnessErr)
		}
	}
}

// started is a conversation whose second request, of this op, awaits its reply.
func started(t *testing.T, op traces.Op) (c traces.Conversation) {
	scenario := exampleScenario(t)
	c.EncodeRequest(traces.Request{Op: traces.OpStart, Committee: scenario.Committee})
	c.EncodeRequest(traces.Request{Op: op, Block: scenario.Steps[2].Block})
	return c
}

func specText(t *testing.T) string { return readFile(t, "../../spec/adapter.md") }

func exampleScenario(t *testing.T) *traces.Scenario {
	scenario, err := traces.ReadScenario(strings.NewReader(fenced(t, specText(t), "json")))
	if err != nil {
		t.Fatal(err)
	}
	return scenario
}

func TestTheExamplesOfTheSpecAreTrue(t *testing.T) {
	example := conform.Named{Name: "example", Scenario: exampleScenario(t)}
	mustPass(t, run(t, conform.InProcess(adapter.Core), conform.Options{Scenarios: []conform.Named{example}}))
	exchanges := regexp.MustCompile(`(?m)^> (.*)\n< (.*)$`).FindAllStringSubmatch(specText(t), -1)
	var requests, replies bytes.Buffer
	for _, exchange := range exchanges {
		requests.WriteString(exchange[1] + "\n")
	}
	if err := adapter.Serve(&requests, &replies, adapter.Core()); err != nil || len(exchanges) < 7 {
		t.Fatal(err, len(exchanges))
	}
	// The example's adapter has another name, and no outcomes.
	got := strings.Split(strings.ReplaceAll(replies.String(), `,"outcome":"accepted"`, ""), "\n")
	for at := 1; at < len(exchanges); at++ {
		if got[at] != exchanges[at][2] {
			t.Errorf("the spec has %s, and the core replies %s", exchanges[at][2], got[at])
		}
	}
}
