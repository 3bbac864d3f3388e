package conform

import (
	"io"
	"strings"

	"casanova/checker/campaign"
	"casanova/checker/internal/junit"
)

// WriteJUnit writes the result as JUnit XML. An inconclusive verdict is a case
// with an error, so that no reader shows it as green.
func (r Result) WriteJUnit(w io.Writer) error {
	var cases []junit.Case
	for _, c := range r.Cases {
		group, _, _ := strings.Cut(c.Name, "/")
		entry := junit.Case{Class: "conform." + group, Name: c.Name, Time: junit.Seconds(c.Elapsed)}
		if c.Status == Failed {
			text := strings.Join(c.Failure.Explanation(), "\n")
			entry.Failure = &junit.Note{Message: c.Failure.Message, Type: c.Failure.Rule, Text: text}
		} else if c.Status != Passed {
			entry.Skipped = &junit.Note{Message: c.Reason}
		}
		cases = append(cases, entry)
	}
	if r.Verdict == campaign.Inconclusive {
		doubt := &junit.Note{Message: r.Doubt, Type: string(r.Verdict)}
		cases = append(cases, junit.Case{Class: "conform", Name: "verdict", Error: doubt})
	}
	return junit.Write(w, "casanova conform", cases)
}
