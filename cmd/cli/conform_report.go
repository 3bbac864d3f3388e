package cli

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"casanova/checker/campaign"
	"casanova/checker/conform"
)

// repeatsShown is how many failures get a one-line summary, besides those that are explained in full.
const repeatsShown = 10

// conformReport is the output of conform.
type conformReport struct {
	Adapter          string            `json:"adapter"`
	Seed             uint64            `json:"seed"`
	Partial          bool              `json:"partial"`
	Passed           int               `json:"passed"`
	NotRun           int               `json:"not_run"`
	Requests         int               `json:"requests"`
	DecisionsByRound map[int]int       `json:"decisions_by_round"`
	Undeclared       []string          `json:"undeclared"`
	NotTested        map[string]string `json:"not_tested"`
	Failures         []conformFailure  `json:"failures"`
	Explanation      []string          `json:"explanation,omitempty"`
	Verdict          campaign.Verdict  `json:"verdict"`
}

type conformFailure struct {
	Case        string   `json:"case"`
	Rule        string   `json:"rule"`
	Message     string   `json:"message"`
	Expected    string   `json:"expected,omitempty"`
	Actual      string   `json:"actual,omitempty"`
	Stderr      string   `json:"stderr,omitempty"`
	Explanation []string `json:"explanation,omitempty"`
	Replay      string   `json:"replay"`
	Scenario    string   `json:"scenario,omitempty"`
	Requests    string   `json:"requests,omitempty"`
	Report      string   `json:"report,omitempty"`
}

// saveAndReport builds the report, and saves the files of each failure that is not a repeat of an earlier one.
func (cmd *conformCommand) saveAndReport(c *console, r conform.Result) conformReport {
	report := conformReport{
		Adapter: r.Adapter, Seed: cmd.Seed, Partial: r.Partial,
		Passed: r.Count(conform.Passed), NotRun: r.NotRun, Requests: r.Requests,
		DecisionsByRound: r.DecisionsByRound, Undeclared: append([]string{}, r.Undeclared...),
		NotTested: map[string]string{}, Failures: []conformFailure{}, Verdict: r.Verdict,
	}
	if r.Doubt != "" {
		report.Explanation = []string{r.Doubt}
	}
	for _, ran := range r.Cases {
		if ran.Status == conform.NotTested {
			report.NotTested[ran.Name] = ran.Reason
		}
		f := ran.Failure
		if f == nil {
			continue
		}
		entry := conformFailure{
			Case: ran.Name, Rule: f.Rule, Message: f.Message, Expected: f.Expected, Actual: f.Actual, Stderr: f.Stderr,
		}
		if !f.Repeat {
			// A failure to save must not turn the verdict into a usage error.
			files, err := f.Save(cmd.Out)
			if err != nil {
				fmt.Fprintf(c.err, "casanova: cannot save the failure: %v; run again with --out\n", err)
			}
			entry.Explanation = f.Explanation()
			entry.Scenario, entry.Requests, entry.Report = files.Scenario, files.Requests, files.Report
		}
		entry.Replay = cmd.replayLine(ran, entry.Scenario)
		report.Failures = append(report.Failures, entry)
	}
	return report
}

// replayLine returns the shortest command line that fails in the same way.
// saved is the path of the failure's scenario file, or empty if it has none.
func (cmd *conformCommand) replayLine(failed conform.Case, saved string) string {
	words, only := []string{"casanova", "conform"}, cmd.Only
	flag := func(when bool, name string, value any) {
		if when {
			words = append(words, name, fmt.Sprint(value))
		}
	}
	flag(cmd.Timeout != conform.DefaultTimeout, "--timeout", cmd.Timeout)
	flag(saved != "", "--scenario", saved)
	if saved == "" {
		if failed.Failure.Scenario != nil {
			only = "^" + regexp.QuoteMeta(failed.Name) + "$"
		}
		for _, path := range cmd.Scenario {
			flag(true, "--scenario", path)
		}
		flag(cmd.Seed != 1, "--seed", cmd.Seed)
		flag(cmd.Schedules != nil, "--schedules", valueOr(cmd.Schedules, 0))
		flag(only != "", "--only", only)
	}
	words = slices.Concat(words, []string{"--"}, cmd.Command)
	for at, word := range words {
		words[at] = cmp.Or(shellWord(word), "''")
	}
	return strings.Join(words, " ")
}

// print writes the report, and returns the verdict's exit code.
func (r conformReport) print(w io.Writer, asJSON bool) error {
	if asJSON {
		return cmp.Or(writeResult(w, r), error(exitCodes[r.Verdict]))
	}
	var lines []string
	say := func(when bool, format string, args ...any) {
		if when {
			lines = append(lines, fmt.Sprintf(format, args...))
		}
	}
	repeats, rules := 0, map[string]bool{}
	for _, f := range r.Failures {
		rules[f.Rule] = true
		if f.Explanation != nil {
			lines = append(append(lines, "--- "+f.Case), f.Explanation...)
			say(true, "Reproduce it with: %s", f.Replay)
			say(f.Requests != "", "The adapter's input: %s", shellWord(f.Requests))
			say(f.Report != "", "A picture: %s", shellWord(f.Report))
			lines = append(lines, "")
		}
	}
	for _, f := range r.Failures {
		if f.Explanation == nil {
			repeats++
			say(repeats <= repeatsShown, "--- %s: %s: %s", f.Case, f.Rule, f.Message)
		}
	}
	say(repeats > repeatsShown, "--- and %d more, which --json lists", repeats-repeatsShown)
	r.summarise(say)
	lines = append(lines, r.Explanation...)
	say(r.Verdict == campaign.Pass, "PASS%s", r.caveats())
	say(r.Verdict == campaign.Fail, "FAIL: %s", strings.Join(slices.Sorted(maps.Keys(rules)), ", "))
	say(r.Verdict == campaign.Inconclusive, "INCONCLUSIVE")
	printLines(w, lines)
	return exitCodes[r.Verdict]
}

func (r conformReport) summarise(say func(when bool, format string, args ...any)) {
	const row = "%-20s%v"
	say(r.Adapter != "", row, "adapter", shown(r.Adapter))
	say(true, row, "cases passed", r.Passed)
	say(len(r.Failures) > 0, row, "cases failed", len(r.Failures))
	reasons := map[string]int{}
	for _, reason := range r.NotTested {
		reasons[reason]++
	}
	for _, reason := range slices.Sorted(maps.Keys(reasons)) {
		say(true, row+", as %s", "cases not tested", reasons[reason], reason)
	}
	say(r.NotRun > 0, row, "cases not run", r.NotRun)
	say(true, row, "requests", r.Requests)
	say(len(r.DecisionsByRound) > 0, row, "decisions by round", describeRounds(r.DecisionsByRound))
}

// caveats follow the word PASS, so that it claims no more than was tested.
func (r conformReport) caveats() (text string) {
	if r.Partial {
		text = ", on a part of the suite"
	}
	if len(r.Undeclared) > 0 {
		text += "; not tested: " + strings.Join(r.Undeclared, ", ")
	}
	return text
}
