package conform

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"casanova/checker/report"
	"casanova/spec"
	"casanova/traces"
)

// stepsShown is how many of a failure's last steps are printed.
const stepsShown = 40

// Failure is a broken rule, and the evidence.
type Failure struct {
	// Rule is a name from docs/conform.md, and Section where the rule is written.
	Rule, Section string
	Message       string
	// Expected and Actual are empty where Message says it all.
	Expected, Actual string
	// Grounds are lines on why Expected is right.
	Grounds []string
	// About is the purpose of the scenario that found it.
	About string
	// Scenario breaks the rule by itself. It is nil if none does.
	Scenario *traces.Scenario
	// Steps has a line for each step up to the failure.
	Steps []string
	// ShrunkFrom is how many steps the failure first took, or 0 if it was not shrunk.
	ShrunkFrom int
	// Repeat marks a failure that was not shrunk, since an earlier one broke the same rule, or there were
	// too many earlier ones.
	Repeat bool
	// Stderr is the end of the program's standard error.
	Stderr string

	committee string
	requests  []byte
	dag       *traces.DAG
	index     spec.Index
	block     spec.BlockID
}

// Explanation tells the failure in lines for people. They may quote the adapter,
// control characters included.
func (f *Failure) Explanation() (lines []string) {
	say := func(when bool, format string, args ...any) {
		if when {
			lines = append(lines, fmt.Sprintf(format, args...))
		}
	}
	say(f.About != "", "The scenario: %s", f.About)
	say(len(f.Steps) > 0, "%s", f.committee)
	say(f.ShrunkFrom > len(f.Steps), "Shrunk from %d steps to %d:", f.ShrunkFrom, len(f.Steps))
	hidden := max(len(f.Steps)-stepsShown, 0)
	say(hidden > 0, "      ... %d earlier steps ...", hidden)
	for at, step := range f.Steps[hidden:] {
		say(true, "%4d  %s", hidden+at+1, step)
	}
	say(true, "The rule %s (%s) is broken: %s", f.Rule, f.Section, f.Message)
	say(f.Expected != "", "  expected: %s", f.Expected)
	say(f.Actual != "", "  actual:   %s", f.Actual)
	lines = append(lines, f.Grounds...)
	say(f.Stderr != "", "Its standard error ends:")
	for line := range strings.Lines(f.Stderr) {
		say(true, "  | %s", strings.TrimRight(line, "\r\n"))
	}
	return lines
}

// Files are the paths that Save wrote. One that does not apply is empty.
type Files struct {
	// Scenario replays the failure, and Requests is the adapter's very input.
	Scenario, Requests string
	// Report is an HTML page.
	Report string
}

// Save writes a failure's files into a directory. The names come from the
// content, so no failure overwrites another. On an error it returns what it wrote.
func (f *Failure) Save(dir string) (files Files, err error) {
	if f.dag == nil {
		return files, nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return files, err
	}
	digest := sha256.Sum256(f.requests)
	var errs []error
	save := func(suffix string, write func(path string) error) string {
		path := filepath.Join(dir, fmt.Sprintf("%s-%x%s", f.Rule, digest[:4], suffix))
		if err := write(path); err != nil {
			errs = append(errs, err)
			return ""
		}
		return path
	}
	if f.Scenario != nil {
		files.Scenario = save(".scenario.jsonl", func(path string) error {
			var text bytes.Buffer
			if err := f.Scenario.Write(&text); err != nil {
				return err
			}
			return os.WriteFile(path, text.Bytes(), 0o666)
		})
	}
	files.Requests = save(".requests.jsonl", func(path string) error { return os.WriteFile(path, f.requests, 0o666) })
	files.Report = save(".html", func(path string) error {
		failure := &report.Failure{Property: f.Rule, Explanation: f.Explanation(), Block: f.block, Index: f.index}
		for dag := f.dag; dag != nil; dag = dag.Next {
			failure.Epoch = dag.Epoch
		}
		return report.Run{Title: "conform: " + f.Rule, DAG: f.dag, Failure: failure}.Save(path, report.HTML)
	})
	return files, errors.Join(errs...)
}
