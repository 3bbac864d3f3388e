package cli

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"casanova/checker/campaign"
	"casanova/spec"
)

// verdictReport is the output of check and replay.
type verdictReport struct {
	Verdict          campaign.Verdict `json:"verdict"`
	Protocol         spec.Protocol    `json:"protocol"`
	Seed             *uint64          `json:"seed,omitempty"`
	Schedules        int              `json:"schedules"`
	DecisionsByRound map[int]int      `json:"decisions_by_round"`
	Exercised        map[string]int   `json:"exercised"`
	Properties       []string         `json:"properties"`
	Property         string           `json:"property,omitempty"`
	Step             int              `json:"step,omitempty"`
	Explanation      []string         `json:"explanation,omitempty"`
	Trace            string           `json:"trace,omitempty"`
	DAG              string           `json:"dag,omitempty"`
	Report           string           `json:"report,omitempty"`

	result campaign.Result
}

var exitCodes = map[campaign.Verdict]exitCode{
	campaign.Pass: exitHolds, campaign.Fail: exitViolated, campaign.Inconclusive: exitInconclusive,
}

func newVerdictReport(r campaign.Result) verdictReport {
	report := verdictReport{
		Verdict: r.Verdict, Schedules: r.Schedules, DecisionsByRound: r.DecisionsByRound, Exercised: map[string]int{},
		Protocol: r.Protocol, Properties: r.Properties, Property: r.Property, Step: r.Step,
		Explanation: r.Explanation, result: r,
	}
	for _, count := range r.Exercised {
		report.Exercised[count.Name] = count.Times
	}
	return report
}

// print writes the report, and returns the verdict's exit code.
func (r verdictReport) print(w io.Writer, asJSON bool) error {
	if asJSON {
		if err := writeResult(w, r); err != nil {
			return err
		}
		return exitCodes[r.Verdict]
	}
	if r.Verdict != campaign.Fail {
		r.printExercised(w)
	}
	printLines(w, r.Explanation)
	if r.Trace != "" {
		fmt.Fprintf(w, "Reproduce it with: casanova replay %s\n", shellWord(r.Trace))
	}
	if r.DAG != "" {
		fmt.Fprintf(w, "Audit its DAG with: casanova audit %s\n", shellWord(r.DAG))
	}
	if r.Report != "" {
		fmt.Fprintf(w, "See it in a browser: %s\n", shellWord(r.Report))
	}
	switch r.Verdict {
	case campaign.Pass:
		fmt.Fprintf(w, "PASS: no violation of %s\n", strings.Join(r.Properties, ", "))
	case campaign.Fail:
		fmt.Fprintf(w, "FAIL: %s\n", r.Property)
	default:
		fmt.Fprintln(w, "INCONCLUSIVE")
	}
	return exitCodes[r.Verdict]
}

func (r verdictReport) printExercised(w io.Writer) {
	row := func(name string, value any) { fmt.Fprintf(w, "%-28s%v\n", strings.ReplaceAll(name, "_", " "), value) }
	row("protocol", r.Protocol)
	if r.Seed != nil {
		row("seed", *r.Seed)
	}
	row("schedules", r.Schedules)
	if len(r.DecisionsByRound) > 0 {
		row("decisions by round", describeRounds(r.DecisionsByRound))
	}
	for _, count := range r.result.Exercised {
		row(count.Name, count.Times)
	}
}

// describeRounds lists the number of decisions in each round, as in "-1: 90, 0: 8, 2: 1".
func describeRounds(decisionsByRound map[int]int) string {
	var rounds []string
	for _, round := range slices.Sorted(maps.Keys(decisionsByRound)) {
		rounds = append(rounds, fmt.Sprintf("%d: %d", round, decisionsByRound[round]))
	}
	return strings.Join(rounds, ", ")
}
