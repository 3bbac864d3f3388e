package campaign

import (
	"io"
	"slices"
	"strings"

	"casanova/checker/internal/junit"
)

// WriteJUnit writes the result as a JUnit suite of that name, with a case for each
// property. Only a pass shows any as passed: a failure ends the campaign, which leaves
// the other properties skipped, and an inconclusive verdict is an error in each.
func (r Result) WriteJUnit(w io.Writer, suite string) error {
	note := &junit.Note{Type: string(r.Verdict), Text: strings.Join(r.Explanation, "\n")}
	note.Message, _, _ = strings.Cut(note.Text, "\n")
	var cases []junit.Case
	for _, property := range r.Properties {
		c := junit.Case{Class: suite, Name: property}
		switch {
		case r.Verdict == Pass:
		case r.Verdict != Fail:
			c.Error = note
		case property == r.Property:
			c.Failure = note
		default:
			c.Skipped = &junit.Note{Message: "the campaign ended at a violation of " + r.Property}
		}
		cases = append(cases, c)
	}
	// A report without the failure would read as green.
	if r.Verdict == Fail && !slices.Contains(r.Properties, r.Property) {
		cases = append(cases, junit.Case{Class: suite, Name: r.Property, Failure: note})
	}
	return junit.Write(w, suite, cases)
}
