package cli

import (
	"strings"
	"testing"
)

func reportOf(t *testing.T, file, flags string) outcome {
	t.Helper()
	return casanova(t, file, append([]string{"report", "-", "-o", "-"}, strings.Fields(flags)...)...)
}

func TestReportChoosesAnEpochAndSaysWhich(t *testing.T) {
	first, second := sampleEpochs(t)
	const fork = `{"block": "again", "creator": "D"}` + "\n"
	for _, c := range []struct{ file, flags, epoch string }{
		{first + second, "", "1"},
		{first + second, "--epoch 0", "0"},
		{first + second, "--index jar", "0"},
		{first + firstLines(second, 1), "", "0"},
		{first + firstLines(second, 1), "--epoch 1", "1"},
		{first + fork + second, "", "0"},
	} {
		for _, format := range []string{"html", "svg", "dot"} {
			reportOf(t, c.file, c.flags+" --format "+format).expect(t, exitHolds, "epoch "+c.epoch+" of 2 (0 to 1)")
		}
		reportOf(t, c.file, c.flags+" --format itf").expect(t, exitHolds, `"epoch":"`+c.epoch+`","epochs":"2"`)
	}
	page := reportOf(t, first+fork+second, "--epoch 1").expect(t, exitHolds, "The run fails in epoch 0.").out
	if strings.Contains(page, `"failure":`) {
		t.Error("the page of epoch 1 has the failure of epoch 0")
	}
	reportOf(t, first+second, "--epoch 2").expect(t, exitBadInput, "there is no epoch 2: the last is epoch 1")
	reportOf(t, first+second, "--epoch=-1").expect(t, exitBadInput, "there is no epoch -1")
	reportOf(t, first, "--epoch 1").expect(t, exitBadInput, "there is no epoch 1: the last is epoch 0")
	reportOf(t, first+second, "--epoch 1 --index jar").expect(t, exitBadInput, "no block of epoch 1 has")
	reportOf(t, firstLines(first, 8)+second, "--epoch 0").expect(t, exitBadInput, "epoch 0 has not ended")
}

func TestReportMarksTheEndOfAnEpoch(t *testing.T) {
	first, second := sampleEpochs(t)
	graph := reportOf(t, first+second, "--epoch 0 --index cut --format dot").expect(t, exitHolds,
		"Votes on ‹cut of epoch 0›", `"A3"`, `"A4\nclosed"`, `"A5\nclosed\nTHE CUT"`).out
	if closed := strings.Count(graph, `\nclosed`); closed != 15 {
		t.Errorf("%d blocks are closed", closed)
	}
	reportOf(t, first+second, "--index jar --format dot").expect(t, exitHolds, `"B5\ntoo late for r0 tip-bob\nclosed"`)
	reportOf(t, first+second, "--epoch 0 --format svg").expect(t, exitHolds, ">cut</text>", ">closed</text>")
	reportOf(t, first+second, "--epoch 0 --format itf").expect(t, exitHolds,
		`"cut":"A5"`, `{"index":"jar","round":{"#bigint":"0"},"tx":"tip-bob"}]},"new_observed_sets"`)
	reportOf(t, first+second, "").expect(t, exitHolds, `"void":["pay-again for coin"]`)
	reportOf(t, lostDecision, "").expect(t, exitHolds,
		"The blocks decide x for i in round -1, and the cut leaves it out.")
}
