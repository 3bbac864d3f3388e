package tlc

import (
	"strings"
	"testing"

	"casanova/checker/tlc/internal/engine"
)

// tied reports whether a test of the ties runs a configuration already.
func tied(c Config) bool { return isPlay(c) || c.Name == "bounce" || c.Name == "refinement" }

func TestQuickTier(t *testing.T) {
	t.Parallel()
	for _, c := range Configs() {
		if !c.Deep && !tied(c) {
			t.Run(c.Name, func(t *testing.T) {
				t.Parallel()
				expect(t, c, runJob(t, runner(t).job(c)))
			})
		}
	}
}

func TestCatalogue(t *testing.T) {
	for _, c := range Configs() {
		manualRow(t, c)
		if c.About == "" {
			t.Errorf("%s has no description", c.Name)
		}
		// Each of these can hide a violation of liveness.
		for _, word := range []string{"CONSTRAINT", "SYMMETRY", "VIEW", "CHECK_DEADLOCK"} {
			if c.module == "LivenessBounds" && strings.Contains(c.text, word) {
				t.Errorf("%s has %s", c.Name, word)
			}
		}
	}
}

func TestLivenessDiffersFromItsFailureOnlyInTheSchedule(t *testing.T) {
	body := func(name string) string {
		_, text, _ := strings.Cut(config(t, name).with(`Schedule = "live"`).text, "SPECIFICATION")
		return text
	}
	if live, paper := body("liveness"), body("liveness-paper"); live != paper {
		t.Errorf("%s\n%s", live, paper)
	}
}

func TestAnotherViolationIsNotTheExpectedOne(t *testing.T) {
	for name, violated := range map[string]string{"exclusion": "Validity", "bounce": engine.Deadlock} {
		if config(t, name).Met(Result{Outcome: Violated, Property: violated}) {
			t.Errorf("%s is met by %s", name, violated)
		}
	}
}

// The catalogue sees Agreement, NeverStuck and Termination fail. This does the
// same for each other property.
func TestEachPropertyCanFail(t *testing.T) {
	t.Parallel()
	for _, test := range []struct{ config, check, constant, definition string }{
		{"safety", "INVARIANT Validity", "Candidates <- Wrong", "Wrong(r) == Txs"},
		{"two-faulty", "PROPERTY Irrevocability", "", ""},
		{"refinement", "PROPERTY Refines", "Attests <- Wrong", "Wrong(b, i) == Alts(Past(b), i)"},
		{"no-lock-dag", "PROPERTY Refines", "", ""},
		{"scenarios", "PROPERTY Irrevocability", "Decide <- Wrong", "Wrong(D, i) == IF Cardinality(D) > 12 THEN {} ELSE ObservedSets(D, i)"},
		{"exclusion", "INVARIANT DecisionsAreAbstract", "", ""},
		{"own-block-stall", "INVARIANT Blameless", "", ""},
		{"refinement-walks", "INVARIANT Validity", "Choice <- Wrong", "Wrong(s) == 9"},
	} {
		t.Run(test.config+" "+test.check, func(t *testing.T) {
			t.Parallel()
			c := config(t, test.config).stating("INVARIANT|PROPERT", test.check)
			if test.constant != "" {
				c = c.with(test.constant)
			}
			job := extended(t, c, test.definition)
			job.Brief = true
			if report := runJob(t, job); report.Violated == "" || report.Violated == engine.Deadlock {
				t.Errorf("no violation: %q", report.Violated)
			}
		})
	}
}
