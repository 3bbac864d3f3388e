package cli

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
)

type outcome struct {
	code     exitCode
	out, err string
}

func casanova(t *testing.T, stdin string, args ...string) outcome {
	t.Helper()
	var out, err bytes.Buffer
	code := run(&console{t.Context(), strings.NewReader(stdin), &out, &err, nil}, args)
	return outcome{code, out.String(), err.String()}
}

func (o outcome) expect(t *testing.T, code exitCode, phrases ...string) outcome {
	t.Helper()
	if o.code != code {
		t.Fatalf("exit code %d, want %d\n%s%s", o.code, code, o.out, o.err)
	}
	for _, phrase := range phrases {
		if !strings.Contains(o.out+o.err, phrase) {
			t.Fatalf("the output lacks %q:\n%s%s", phrase, o.out, o.err)
		}
	}
	return o
}

func jsonLines[T any](t *testing.T, text string) []T {
	t.Helper()
	var values []T
	for line := range strings.Lines(text) {
		var value T
		if err := json.Unmarshal([]byte(line), &value); err != nil {
			t.Fatalf("%v in %q", err, line)
		}
		values = append(values, value)
	}
	return values
}

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	leaves := newParser(&console{}).Model.Leaves(true)
	if len(leaves) == 0 {
		t.Fatal("no commands")
	}
	for _, leaf := range leaves {
		casanova(t, "", append(strings.Fields(leaf.Path()), "--help")...).
			expect(t, exitHolds, "Example", "  casanova "+leaf.Path())
	}
}

func TestUsageErrorsExit2(t *testing.T) {
	casanova(t, "").expect(t, exitBadInput, "--help")
	casanova(t, "", "decid").expect(t, exitBadInput, "decid")
	casanova(t, "", "decide").expect(t, exitBadInput, "<file>")
	casanova(t, "", "decide", "no-such-file").expect(t, exitBadInput, "no-such-file")
	casanova(t, "", "audit", t.TempDir()).expect(t, exitBadInput, "directory")
}
