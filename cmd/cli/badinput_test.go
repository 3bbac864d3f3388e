package cli

import (
	"fmt"
	"strings"
	"testing"
)

func TestBadDAGFilesExit2WithLineAndCause(t *testing.T) {
	header := func(fields string) string {
		return `{"format": "casanova-dag/1", ` + fields + `"validators": [{"name": "A"}, {"name": "B"}]}` + "\n"
	}
	const a1 = `{"block": "A1", "creator": "A"}` + "\n"
	block := func(fields string) string {
		return header("") + a1 + `{"block": "B1", "creator": "B", ` + fields + "}\n"
	}
	var crowd, forks strings.Builder
	for v := range 256 {
		fmt.Fprintf(&crowd, `{"name": "v%d"}, `, v)
	}
	for fork := range 4097 {
		fmt.Fprintf(&forks, `{"block": "fork%d", "creator": "A"}`+"\n", fork)
	}
	for _, bad := range []struct{ file, line, cause string }{
		{"", "line 1", "missing header"},
		{"\n\n" + a1, "line 3", "missing header"},
		{"null", "line 1", "missing header"},
		{"[1]", "line 1", "must be an object"},
		{header(""), "line 1", "no blocks"},
		{header("") + `{"block": "A1", "crea`, "line 2", "broken JSON"},
		{header("") + a1[:len(a1)-1] + " x", "line 2", "broken JSON"},
		{header("") + strings.Repeat("[", 1<<20), "line 2", "broken JSON"},
		{header("") + "null", "line 2", `"block" is missing`},
		{header("") + "\"\xe9\"", "line 2", "UTF-8"},
		{`{"format": "casanova-dag/3", "new": 1}`, "line 1", "unknown format version"},
		{header("") + a1 + `{"format": "casanova-dag/3"}`, "line 3", "unknown format version"},
		{header("") + a1 + header(`"schedule": "paper", `), "line 3", "header differs"},
		{header(`"colour": 1, `) + a1, "line 1", `unknown field "colour"`},
		{header(`"f": 1, `) + a1, "line 1", "N < 3f+1"},
		{header(`"f": 6148914691236517206, `) + a1, "line 1", "N < 3f+1"},
		{header(`"f": -1, `) + a1, "line 1", "negative"},
		{header(`"schedule": "fast", `) + a1, "line 1", "unknown schedule"},
		{header(`"max_ballots": 0, `) + a1, "line 1", "max_ballots"},
		{`{"format": "casanova-dag/1"}`, "line 1", "no validators"},
		{`{"format": "casanova-dag/1", "validators": [{"name": "A", "weight": 0}]}`, "line 1", "weight"},
		{`{"format": "casanova-dag/1", "validators": [{"name": "A", "weight": 9223372036854775807}]}`,
			"line 1", "weight"},
		{`{"format": "casanova-dag/1", "validators": [{"name": "A"}, {"name": "A"}]}`, "line 1", "two validators"},
		{`{"format": "casanova-dag/1", "validators": [` + crowd.String() + `{"name": "A"}]}`, "line 1", "limit of 256"},
		{header("") + `{"block": "Q1", "creator": "Q"}`, "line 2", `unknown creator "Q"`},
		{block(`"ballot": []`), "line 3", `unknown field "ballot"`},
		{block(`"Prev": "A1"`), "line 3", `unknown field "Prev"`},
		{block(`"creator": "A"`), "line 3", "twice"},
		{block(`"txs": [{"id": "x", "index": "i", "fee": 1}]`), "line 3", `unknown field "fee"`},
		{block(`"parents": "A1"`), "line 3", `"parents" must be a list`},
		{block(`"parents": ["A9"]`), "line 3", "missing parent"},
		{block(`"parents": [null]`), "line 3", "parent has no name"},
		{block(`"prev": "B0"`), "line 3", "missing parent"},
		{block(`"parents": ["B1"]`), "line 3", "cycle"},
		{block(`"parents": ["A2"]`) + `{"block": "A2", "creator": "A", "parents": ["B1"]}`, "line 4", "cycle"},
		{block(`"prev": "A1"`), "line 3", "another creator"},
		{header("") + a1 + `{"block": "A1", "creator": "B"}`, "line 3", "two different blocks"},
		{block(`"txs": [{"id": "x", "index": "i"}, {"id": "x", "index": "j"}]`), "line 3", "two indexes"},
		{block(`"txs": [{"id": "x", "index": "i"}, {"id": "y", "index": "i"}]`), "line 3", "two transactions"},
		{block(`"txs": [{"index": "i"}]`), "line 3", "no id"},
		{block(`"txs": [{"id": "x"}]`), "line 3", "no index"},
		{block(`"txs": [{"id": "x", "index": "i", "after": [{"id": "y"}]}]`), "line 3", "no index"},
		{block(`"ballots": [{"index": "i", "round": 0}, {"index": "i", "round": 1}]`), "line 3", "two ballots"},
		{block(`"ballots": [{"index": "i", "round": -1}]`), "line 3", "negative round"},
		{block(`"ballots": [{"index": "i", "round": 0.5}]`), "line 3", "whole number"},
		{block(`"ballots": [{"index": "i", "round": 2147483648}]`), "line 3", "over the limit"},
		{block(`"ballots": [{"index": "i"}]`), "line 3", "no round"},
		{block(`"prev": "` + strings.Repeat("x", 16<<20) + `"`), "line 3", "limit of 16 MiB"},
		{header("") + a1 + forks.String(), "fork0", "limit of 4096"},
	} {
		for _, command := range []string{"decide", "audit"} {
			t.Run(command+"/"+bad.cause, func(t *testing.T) {
				got := casanova(t, bad.file, command, "--json", "-").expect(t, exitBadInput, bad.line, bad.cause)
				if got.out != "" {
					t.Errorf("bad input printed a result: %s", got.out)
				}
			})
		}
	}
}
