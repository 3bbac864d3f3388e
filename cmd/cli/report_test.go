package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const bounceTrace = "../../traces/counterexamples/bounce.trace.jsonl"

const loneDecision = `{"format": "casanova-trace/1", "validators": [{"name": "A"}]}
{"event": "propose", "validator": "A", "tx": {"id": "x", "index": "coin"}}
{"event": "tick", "validator": "A", "block": {"block": "A1", "creator": "A", "txs": [{"id": "x", "index": "coin"}]}}
{"event": "end", "steps": 2}`

func expectFile(t *testing.T, path string, phrases ...string) {
	t.Helper()
	content, err := os.ReadFile(path)
	for _, phrase := range phrases {
		if err != nil || !strings.Contains(string(content), phrase) {
			t.Errorf("%s lacks %q: %v", path, phrase, err)
		}
	}
}

func TestReportChoosesTheFormatByFlagOrExtension(t *testing.T) {
	for name, start := range map[string]string{
		"a.html": "<!doctype html>", "a": "<!doctype html>", "a.SVG": "<svg ", "a.dot": "// casanova-dot/1", "a.itf.json": `{"#meta":`,
	} {
		path := filepath.Join(t.TempDir(), name)
		casanova(t, caseFile(t, "fast-path.jsonl"), "report", "-", "-o", path).expect(t, exitHolds, "Wrote")
		if content, _ := os.ReadFile(path); !strings.HasPrefix(string(content), start) {
			t.Errorf("%s starts with %.30q", name, content)
		}
	}
	casanova(t, "", "report", bounceTrace, "-o", "-").expect(t, exitHolds, "This is the bounce")
	casanova(t, loneDecision, "report", "-", "-o", "-").expect(t, exitHolds, "The history is linearizable")
	casanova(t, "", "report", bounceTrace, "-o", "-", "--format", "itf").expect(t, exitHolds, `"property":"liveness"`)
	casanova(t, loneDecision, "report", "-", "-o", "-", "--format", "porcupine").expect(t, exitHolds,
		"<title>Porcupine</title>")
}

func TestReportRefusesBadInputAndKeepsTheOldFile(t *testing.T) {
	dag, out := caseFile(t, "fast-path.jsonl"), filepath.Join(t.TempDir(), "old.html")
	if err := os.WriteFile(out, []byte(dag), 0o600); err != nil {
		t.Fatal(err)
	}
	casanova(t, dag, "report", "-").expect(t, exitBadInput, "--out")
	casanova(t, dag[:150], "report", "-", "-o", out).expect(t, exitBadInput, "broken JSON")
	casanova(t, dag, "report", "-", "-o", out, "--index", "purse").expect(t, exitBadInput, `"purse"`)
	casanova(t, dag, "report", "-", "-o", out, "--format", "pdf").expect(t, exitBadInput, "pdf")
	casanova(t, dag, "report", "-", "-o", out, "--format", "porcupine").expect(t, exitBadInput, "no history")
	casanova(t, dag, "report", "-", "-o", filepath.Join(out, "below")).expect(t, exitBadInput, "below")
	casanova(t, "", "report", out, "-o", out).expect(t, exitBadInput, "the file to read")
	expectFile(t, out, dag)
}

func TestCheckWritesAPageBesideItsFailure(t *testing.T) {
	result := checkJSON(t, exitViolated, "--validators", "4", "--faulty", "2")
	if strings.TrimSuffix(result.Report, ".html") != strings.TrimSuffix(result.Trace, ".trace.jsonl") {
		t.Fatalf("the trace is %q, and the report %q", result.Trace, result.Report)
	}
	expectFile(t, result.Report, `"property":"agreement"`, result.Explanation[0])
}
