package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"casanova/checker/tlc"
	"casanova/tla"
)

// inEditedCheckout changes to a directory whose tla/ has one edit, and returns the path of tla/.
func inEditedCheckout(t *testing.T, file, old, edited string) string {
	t.Chdir(t.TempDir())
	text, _ := tla.Files.ReadFile(file)
	if err := os.CopyFS("tla", tla.Files); err != nil || !strings.Contains(string(text), old) {
		t.Fatalf("cannot edit %q in %s: %v", old, file, err)
	}
	writeSpecFile(t, "tla/"+file, strings.ReplaceAll(string(text), old, edited))
	dir, _ := filepath.Abs("tla")
	return dir
}

func writeSpecFile(t *testing.T, path, text string) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

const smallSafety = `\* module: VotingBounds
SPECIFICATION SmallSpec
CONSTANTS Weights <- Four F = 1 Faulty = {3} Txs = {1, 2} Rounds <- BoundedRounds LastRound = 0
VIEW Essence
INVARIANT Agreement
CHECK_DEADLOCK FALSE
`

func TestTLCSaysWhichCopyRuns(t *testing.T) {
	dir := inEditedCheckout(t, "Voting.tla", `\/ lock.tx = e`, `\/ TRUE`)
	writeSpecFile(t, "mine.cfg", smallSafety)
	writeSpecFile(t, "tla/small.cfg", smallSafety)
	casanova(t, "", "tlc", "mine.cfg").
		expect(t, exitHolds, "Specification: built-in", "differs from it in Voting.tla; --spec tla")
	casanova(t, "", "tlc", "--spec", "tla", "small").
		expect(t, exitViolated, "Specification: "+dir, "Agreement is violated, NOT AS EXPECTED")
	out := casanova(t, "", "tlc", "--json", "tla/small.cfg").expect(t, exitViolated).out
	if reports := jsonLines[tlcReport](t, out); len(reports) != 1 || reports[0].Spec != dir {
		t.Errorf("%+v", reports)
	}
}

func TestTLCJudgesARunByTheUsersRules(t *testing.T) {
	dag, _ := filepath.Abs("../../traces/cases/split-goes-to-lowest.jsonl")
	dir := inEditedCheckout(t, "Schedules.tla", "THEN Min(s.alts)", "THEN Max(s.alts)")
	casanova(t, "", "tlc", "--spec", "tla", "--trace", dag).
		expect(t, exitViolated, "wrong ballots", "Specification: "+dir)
}

func TestTLCGivesNoVerdictOnReportsThatItCannotRead(t *testing.T) {
	dag, _ := filepath.Abs("../../traces/cases/fast-path.jsonl")
	for old, edited := range map[string]string{
		"finding |-> finding": "found |-> finding", "done |-> pending = {}": "done |-> FALSE",
	} {
		inEditedCheckout(t, "IndexTrace.tla", old, edited)
		casanova(t, "", "tlc", "--spec", "tla", "--trace", dag).expect(t, exitInconclusive, "INCONCLUSIVE")
	}
}

// This module has the name of one of ours, and none of its variables.
func TestTLCRunsAUsersOwnModule(t *testing.T) {
	t.Chdir(t.TempDir())
	writeSpecFile(t, "VotingBounds.tla", `---- MODULE VotingBounds ----
EXTENDS Integers
VARIABLE n
Spec == n = 0 /\ [][n < 2 /\ n' = n + 1]_n
Small == n < 5
====`)
	writeSpecFile(t, "VotingBounds.cfg", "SPECIFICATION Spec\nINVARIANT Small\n\\* CHECK_DEADLOCK FALSE\n")
	out := casanova(t, "", "tlc", "--json", "VotingBounds.cfg").expect(t, exitViolated, "deadlock", "n = 2").out
	reports := jsonLines[tlcReport](t, out)
	if len(reports) != 1 || reports[0].Expected != tlc.Holds || !strings.HasSuffix(reports[0].Spec, " over built-in") {
		t.Errorf("%+v", reports)
	}
}

func TestTLCRefusesBadSpecifications(t *testing.T) {
	t.Chdir(t.TempDir())
	writeSpecFile(t, "modules/Lone.tla", "")
	writeSpecFile(t, "configs/nameless.cfg", "SPECIFICATION Spec INVARIANT Agreement")
	writeSpecFile(t, "configs/idle.cfg", strings.Replace(smallSafety, "INVARIANT ", `INVARIANT \* `, 1))
	writeSpecFile(t, "configs/vague.cfg", "\\* expect: violated\n"+smallSafety)
	writeSpecFile(t, "configs/small.cfg", smallSafety)
	for phrase, args := range map[string][]string{
		"needs a directory":         {"--spec", ""},
		"cannot read the directory": {"--spec", "missing"},
		"no .tla file":              {"--spec", "configs"},
		"no .cfg file":              {"--spec", "modules"},
		"no VotingBounds.tla":       {"--spec", "modules", "configs/small.cfg"},
		"goes after --spec":         {"modules"},
		"no such file":              {"missing.cfg"},
		"module: NAME":              {"configs/nameless.cfg"},
		"would check nothing":       {"configs/idle.cfg"},
		"violated NAME":             {"configs/vague.cfg"},
	} {
		casanova(t, "", append([]string{"tlc"}, args...)...).expect(t, exitBadInput, phrase)
	}
}
