package cli

import (
	"os"
	"strings"
	"testing"
)

func TestCheckTakesAProtocol(t *testing.T) {
	check := func(args string) outcome {
		return casanova(t, "", strings.Fields("check --validators 4 --schedules 5 "+args)...)
	}
	check("--json").expect(t, exitHolds, `"protocol":"casanova"`)
	check("--protocol attest").expect(t, exitHolds, "records", "record-order")
	check("--protocol conflict-attest").expect(t, exitHolds, "side runs past phase 0")
	check("--protocol conflict-exclude --json").
		expect(t, exitHolds, `"protocol":"conflict-exclude"`, `"side_runs_past_phase_0":`)
	check("--protocol dls").expect(t, exitBadInput, `unknown protocol "dls"`, "conflict-attest")
	check("--protocol attest --schedule paper").expect(t, exitBadInput, "no ballots")
}

func TestTwoFaultyOfFourBreakTheSideConsensusAndAreConvicted(t *testing.T) {
	const file = "../../traces/counterexamples/two-faulty-side.trace.jsonl"
	casanova(t, "", "replay", file).
		expect(t, exitViolated, "FAIL: agreement", "the correct leader A", "phase  1:", "convicts C D")
	casanova(t, "", "audit", "--json", file).
		expect(t, exitViolated, `"validator":"C"`, `"validator":"D"`, `"fault":"message"`)
}

// soloRun is a whole side consensus, in a committee of one.
const soloRun = `{"format": "casanova-dag/1", "protocol": "conflict-attest", "validators": [{"name": "A"}]}
{"block": "A1", "creator": "A", "txs": [{"id": "x", "index": "coin"}, {"id": "t", "index": "tip"}, {"id": "o", "index": "orphan", "after": [{"index": "never"}]}], "messages": [{"index": "coin", "kind": "request"}]}
{"block": "A2", "creator": "A", "prev": "A1", "messages": [{"index": "coin", "kind": "accept", "phase": 0}]}
{"block": "A3", "creator": "A", "prev": "A2", "messages": [{"index": "coin", "kind": "propose", "phase": 0, "tx": "x", "evidence": ["A2"]}]}
{"block": "A4", "creator": "A", "prev": "A3", "messages": [{"index": "coin", "kind": "acknowledge", "phase": 0, "tx": "x", "evidence": ["A3"]}]}
{"block": "A5", "creator": "A", "prev": "A4", "messages": [{"index": "coin", "kind": "decide", "phase": 0, "tx": "x", "evidence": ["A4"]}, {"index": "coin", "kind": "release", "phase": 0, "tx": "x", "evidence": ["A3"]}]}
`

func TestDecideAndAuditReadTheOtherProtocols(t *testing.T) {
	casanova(t, soloRun, "decide", "-").
		expect(t, exitHolds, "coin: decided x in phase 0", "tip: recorded t, undecided", "orphan: undecided")
	casanova(t, soloRun, "decide", "--json", "-").
		expect(t, exitHolds, `{"index":"tip","decided":null,"round":null,"alternatives":["t"],"recorded":["t"]}`)
	casanova(t, soloRun+soloRun, "audit", "-").expect(t, exitHolds, "No fault in 5 blocks")
	forged := strings.Replace(soloRun, `["A4"]`, `["A2"]`, 1)
	casanova(t, forged, "decide", "-").expect(t, exitHolds, "coin: recorded x, undecided")
	casanova(t, forged, "audit", "-").expect(t, exitViolated, "block A5: message: refused")
}

func TestBadMessagesExit2(t *testing.T) {
	for _, c := range []struct{ old, new, cause string }{
		{`"conflict-attest"`, `"dls"`, `line 1: unknown protocol "dls"`},
		{`"conflict-attest"`, `"conflict-exclude"`,
			`line 2: block "A1": the request message for index "coin" is not part of protocol conflict-exclude`},
		{`"protocol": "conflict-attest", `, ``, "not part of protocol casanova"},
		{`"prev": "A1",`, `"prev": "A1", "ballots": [{"index": "coin", "round": 0}],`, "ballots are not part"},
		{`"accept"`, `"agree"`, `line 3: unknown kind of message "agree"`},
		{`"accept", "phase": 0`, `"accept"`, "has no phase"},
		{`"accept", "phase": 0`, `"accept", "phase": -1`, "a phase is from 0"},
		{`"accept", "phase": 0`, `"accept", "phase": 0, "evidence": ["A1"]`, "has evidence"},
		{`"request"`, `"request", "tx": "x"`, "cannot name"},
		{`"decide", "phase": 0, "tx": "x"`, `"decide", "phase": 0`, "names no transaction"},
		{`"release"`, `"decide"`, "two decide messages"},
		{`["A2"]`, `["A2", "A1"]`, "over the limit"},
		{`["A3"]`, `["A3", "A2"]`, "more than one proposal"},
		{`["A2"]`, `[""]`, "no name"},
		{`"coin", "kind"`, `"", "kind"`, "has no index"},
	} {
		casanova(t, strings.Replace(soloRun, c.old, c.new, 1), "decide", "-").expect(t, exitBadInput, c.cause)
	}
}

func TestTheComparisonPageHasTodaysFigures(t *testing.T) {
	page, err := os.ReadFile("../../docs/protocols.md")
	if err != nil {
		t.Fatal(err)
	}
	table := casanova(t, "", "compare").expect(t, exitHolds, "100%").out
	if !strings.Contains(strings.ReplaceAll(string(page), "\r", ""), table) {
		t.Errorf("docs/protocols.md lacks this table:\n%s", table)
	}
	casanova(t, "", "compare", "--validators", "2", "--json").expect(t, exitHolds, `{"costs":[{"protocol":"attest"`)
	casanova(t, "", "compare", "--silent", "2").expect(t, exitBadInput, "0 to 1 can be silent")
	casanova(t, "", "compare", "--validators", "1").expect(t, exitBadInput, "2 to 32")
}
