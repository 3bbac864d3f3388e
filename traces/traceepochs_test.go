package traces

import (
	"fmt"
	"strings"
	"testing"
)

func TestATraceMustKeepItsEpochsApart(t *testing.T) {
	const (
		header = `{"format": "casanova-trace/2", "validators": [{"name": "A"}]%s}` + "\n"
		tick   = `{"event": "tick", "validator": "A", "block": {"block": "A1", "creator": "A"}}`
		begin  = `{"event": "begin", "epoch": 1, ` +
			`"committee": {"validators": [{"name": "B"}, {"name": "C"}], "faulty": ["C"]}}`
	)
	read := func(settings string, events ...string) (*Trace, error) {
		end := fmt.Sprintf(`{"event": "end", "steps": %d}`, len(events))
		return ReadTrace(strings.NewReader(fmt.Sprintf(header, settings) + strings.Join(append(events, end), "\n")))
	}
	trace, err := read("", tick, begin, `{"event": "join", "epoch": 1, "validator": "B", "from": "A"}`)
	if err != nil {
		t.Fatal(err)
	}
	dag := trace.DAG()
	if len(dag.Blocks) != 1 || dag.Next.Epoch != 1 || len(dag.Next.Blocks) != 0 || dag.Next.Next != nil {
		t.Errorf("the DAG is %+v, and then %+v", dag, dag.Next)
	}
	for _, bad := range []struct{ event, cause string }{
		{begin, "the next epoch to begin is 2, not 1"},
		{`{"event": "begin", "epoch": 2}`, `needs the field "committee"`},
		{`{"event": "begin", "epoch": 2, "committee": {"validators": [{"name": "B"}],"faulty": ["A"]}}`,
			`unknown faulty validator "A"`},
		{`{"event": "begin", "epoch": 2, "committee": {"validators": []}}`, "validator"},
		{`{"event": "calm", "epoch": 2}`, "epoch 2 has not begun"},
		{`{"event": "calm", "epoch": -1}`, "epoch -1 has not begun"},
		{`{"event": "join", "validator": "A", "from": "A"}`, "needs an epoch after the first"},
		{`{"event": "crash", "epoch": 1, "validator": "A"}`, `unknown validator "A"`},
		{`{"event": "hand-over", "epoch": 1, "validator": "B", "from": "B"}`, `unknown sender "B"`},
		{`{"event": "crash", "epoch": 1, "validator": "C"}`, `"C" is faulty`},
		{`{"event": "receive", "epoch": 1, "validator": "B", "from": "C", "id": "A1"}`,
			"is of epoch 0, and the event of epoch 1"},
		{`{"event": "forge", "epoch": 1, "block": {"block": "A1", "creator": "C"}}`, "is made twice"},
		{`{"event": "heal", "epoch": 1, "delay": 1, "periods": [1]}`, "a period for each validator"},
	} {
		if _, err := read("", tick, begin, bad.event); err == nil || !strings.Contains(err.Error(), bad.cause) {
			t.Errorf("%s gives %v, want %q", bad.event, err, bad.cause)
		}
	}
	if _, err := read(`, "protocol": "attest"`, begin); err == nil || !strings.Contains(err.Error(), "has no epochs") {
		t.Errorf("a change under attest gives %v", err)
	}
}
