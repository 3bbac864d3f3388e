package campaign_test

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"casanova/checker/report"
	"casanova/traces"
)

func TestEachEpochOfATraceGetsItsPage(t *testing.T) {
	file, err := os.ReadFile("testdata/epochs.trace.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	trace, err := traces.ReadTrace(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	run, err := report.Replay(trace)
	if err != nil {
		t.Fatal(err)
	}
	for epoch, block := range []string{`"A1"`, `"E1@1"`} {
		var page strings.Builder
		run.Epoch = &epoch
		if err := run.Write(&page, report.HTML); err != nil || !strings.Contains(page.String(), block) {
			t.Errorf("the page of epoch %d lacks block %s: %v", epoch, block, err)
		}
	}
}
