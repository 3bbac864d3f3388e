package cli

import (
	"os"
	"strings"
	"testing"

	"casanova/traces"
)

const changeSample = "../../traces/epochs/change.jsonl"

// sampleEpochs returns the text of the sample's two epochs.
func sampleEpochs(t *testing.T) (first, second string) {
	t.Helper()
	data, err := os.ReadFile(changeSample)
	if err != nil {
		t.Fatal(err)
	}
	at := strings.Index(string(data), `{"format": "casanova-dag/2"`)
	return string(data[:at]), string(data[at:])
}

func firstLines(text string, count int) string {
	return strings.Join(strings.SplitAfter(text, "\n")[:count], "")
}

func TestDecideFollowsEpochsHoweverFilesAreJoined(t *testing.T) {
	const want = `change of epoch 0: decided swap-D-for-E in round -1 (alternatives: swap-D-for-E)
cut of epoch 0: decided A5 in round 0 (alternatives: A5, B5, C5)
coin: decided pay-ann in round -1 in epoch 0 (alternatives: pay-ann)
flat: decided rent in round -1 in epoch 1 (alternatives: rent)
jar: decided tip-bob in round 0 in epoch 0, by the cut (alternatives: tip-bob, tip-cy)
letter: undecided in epoch 0, left out by the cut (alternatives: stamp)
`
	first, second := sampleEpochs(t)
	for name, file := range map[string]string{
		"one file":                   first + second,
		"a laggard first":            firstLines(first, 9) + first + second,
		"a laggard last":             first + second + firstLines(first, 9),
		"one that has just begun":    first + firstLines(second, 1) + first + second,
		"the later epoch first":      second + first,
		"the end in another's file":  firstLines(first, 9) + second + first,
		"UTF-16":                     savedAs["UTF-16LE"](first + second),
		"epoch 0 in the new version": strings.Replace(first, `dag/1"`, `dag/2", "epoch": 0`, 1) + first + second,
	} {
		if got := casanova(t, file, "decide", "-").expect(t, exitHolds).out; got != want {
			t.Errorf("%s:\n%s", name, got)
		}
		casanova(t, file, "audit", "-").expect(t, exitHolds, "No fault in 37 blocks of 2 epochs.")
	}
	casanova(t, first+firstLines(second, 1), "decide", "-").expect(t, exitHolds, "flat: undecided in epoch 0, left out")
	casanova(t, first+second, "decide", "--fail-undecided", "-").expect(t, exitViolated, "1 of 6")
	casanova(t, first+second, "decide", "--json", "-").expect(t, exitHolds,
		`{"index":"flat","decided":"rent","round":-1,"alternatives":["rent"],"epoch":1}`,
		`{"index":"jar","decided":"tip-bob","round":0,"alternatives":["tip-bob","tip-cy"],"epoch":0,"by_cut":true}`,
		`{"index":"letter","decided":null,"round":null,"alternatives":["stamp"],"epoch":0,"left_out":true}`)
}

func TestAFileWithEpochsIsWrittenAsItWasRead(t *testing.T) {
	first, second := sampleEpochs(t)
	dag, err := traces.ReadDAG(strings.NewReader(first + second))
	if err != nil {
		t.Fatal(err)
	}
	var written strings.Builder
	if err := dag.Write(&written); err != nil || written.String() != first+second {
		t.Errorf("%v\n%s", err, &written)
	}
}

const lostDecision = `{"format": "casanova-dag/1", "validators": [{"name": "A"}]}
{"block": "A1", "creator": "A", "txs": [{"id": "next", "index": "\u0000casanova/change/0"}]}
{"block": "A2", "creator": "A", "prev": "A1", "txs": [{"id": "A1", "index": "\u0000casanova/cut/0"}]}
{"block": "fork", "creator": "A", "txs": [{"id": "x", "index": "i"}]}`

func TestACutThatLosesADecisionViolatesAgreement(t *testing.T) {
	casanova(t, lostDecision, "decide", "-").expect(t, exitViolated,
		"i: decided x in round -1, BUT THE CUT LOSES A DECISION", "Agreement is violated")
	casanova(t, lostDecision, "decide", "--json", "-").expect(t, exitViolated, `"left_out":true,"lost":true}`)
}

func TestAFaultNamesItsEpochAndThatEpochsValidator(t *testing.T) {
	first, second := sampleEpochs(t)
	file := first + second +
		`{"block": "E4", "creator": "E", "prev": "E3", "ballots": [{"index": "\u0000casanova/cut/1", "round": 0}]}`
	casanova(t, file, "audit", "-").expect(t, exitViolated,
		"E, block E4 of epoch 1: ballot: extra ballot for the cut of epoch 1", "The culprits of epoch 1 weigh 1 of 4")
	casanova(t, file, "audit", "--json", "-").expect(t, exitViolated, `{"validator":"E","block":"E4"`, `"epoch":1}`)
	got := casanova(t, caseFile(t, "wrong-ballot.jsonl"), "audit", "--json", "-").out
	if strings.Contains(got, "epoch") {
		t.Errorf("a file without epochs gives %s", got)
	}
}

// D is not closed, and has never voted on jar, which only the cut settles.
func TestALaggardOwesNoBallotOnceItsViewDecidesTheCut(t *testing.T) {
	first, _ := sampleEpochs(t)
	const d2 = `{"block": "D2", "creator": "D", "prev": "D1", "parents": `
	casanova(t, first+d2+`["A8", "B8", "C8"]}`, "audit", "-").expect(t, exitHolds)
	casanova(t, first+d2+`["A5", "B5", "C5"]}`, "audit", "-").expect(t, exitViolated, `missing ballot for index "jar"`)
}

func TestTLCRefusesAFileWithAChange(t *testing.T) {
	first, second := sampleEpochs(t)
	const proposed = `{"format": "casanova-trace/2", "validators": [{"name": "A"}]}
{"event": "propose", "validator": "A", "tx": {"id": "next", "index": "\u0000casanova/change/0"}}
{"event": "end", "steps": 1}`
	for _, file := range []string{first + second, first, firstLines(first, 3) + second, proposed} {
		casanova(t, file, "tlc", "--trace", "-").expect(t, exitBadInput, "only one epoch, with no change")
	}
}

func TestBadEpochsExit2WithTheCause(t *testing.T) {
	first, second := sampleEpochs(t)
	edited := func(old, new string) string { return strings.Replace(second, old, new, 1) }
	otherProtocol := strings.Replace(firstLines(second, 1), `"f"`, `"protocol": "attest", "f"`, 1)
	for _, bad := range []struct{ file, cause string }{
		{second, "line 1: missing epoch: the file has epoch 1 and not epoch 0"},
		{first + edited(`"epoch": 1`, `"epoch": 2`), "line 27: missing epoch: the file has epoch 2 and not epoch 1"},
		{first + edited(`"epoch": 1`, `"epoch": -1`), "line 27: the epoch is negative"},
		{first + edited(`"epoch": 1, `, ""), `line 27: a header of "casanova-dag/2" needs the field "epoch"`},
		{first + edited("dag/2", "dag/1"), `line 27: unknown field "epoch"`},
		{first + second + edited(`"f": 1`, `"f": 0`),
			"line 40: this header differs from the first of epoch 1, on line 27"},
		{first + otherProtocol, "line 27: the file has several epochs, which protocol attest cannot have"},
		{first + edited(`"creator": "E"`, `"creator": "D"`), `line 31: unknown creator "D"`},
		{first + edited(`"prev": "A1"`, `"prev": "A8"`), "line 32: missing parent"},
		{firstLines(first, 1) + second,
			"line 1: epoch 0 has not ended, although a later one follows: it has no blocks"},
		{firstLines(first, 3) + second, "epoch 0 has not ended, although epoch 1 follows: no block carries its change"},
		{firstLines(first, 8) + second, "its blocks do not decide its change"},
		{firstLines(first, 25) + second, "its blocks do not decide its cut"},
	} {
		for _, command := range []string{"decide", "audit"} {
			if got := casanova(t, bad.file, command, "-").expect(t, exitBadInput, bad.cause); got.out != "" {
				t.Errorf("bad input printed a result: %s", got.out)
			}
		}
	}
}
