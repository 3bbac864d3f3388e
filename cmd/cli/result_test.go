package cli

import (
	"strings"
	"testing"

	"casanova/impl/version"
)

func TestJSONResultsNameTheBuild(t *testing.T) {
	for _, command := range []string{
		"check --json --schedules 0",
		"replay --json ../../traces/counterexamples/two-faulty.trace.jsonl",
		"compare --json --validators 2",
		"bench --with-version --validators 1 --transactions 10 --batch 10 --duration 5m",
	} {
		o := casanova(t, "", strings.Fields(command)...)
		results := jsonLines[map[string]any](t, o.out)
		if len(results) != 1 || results[0]["version"] != version.String() {
			t.Errorf("%s: %.200s%s", command, o.out, o.err)
		}
	}
}
