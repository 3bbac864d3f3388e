package tlc

import (
	"slices"
	"strings"
	"testing"

	"casanova/checker/tlc/internal/engine"
	"casanova/checker/tlc/internal/value"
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
			if (c.module == "LivenessBounds" || c.module == "TurnBounds") && strings.Contains(c.text, word) {
				t.Errorf("%s has %s", c.Name, word)
			}
		}
	}
}

// A failure shows the strength of a check only if that check has the failing
// start too. So a variant has one wrong rule or two, and at most fewer starts.
func TestLivenessVariantsDifferOnlyInTheirRules(t *testing.T) {
	fewer := config(t, "liveness-scattered").with("Depth = 0", "Lags = {5}")
	led := config(t, "liveness-early").stating("SPECIFICATION", "SPECIFICATION LedSpec")
	for name, want := range map[string]Config{
		"liveness-paper":    config(t, "liveness").with(`Schedule = "paper"`),
		"hasty-coordinator": config(t, "liveness").with("Lags = {2}", "Patience <- HastyCoordinator"),
		"no-catching-up":    fewer.with("CaughtUp <- StayBehind"),
		"no-waiting":        fewer.with("ClockMayStart <- StartAtOnce"),
		"rounds-by-count":   fewer.with("CaughtUp <- StayBehind", "ClockMayStart <- StartAtOnce"),
		"early-no-slack":    led.with("UnitBlocks = 1", "Lags = {0}"),
		"early-rotation":    config(t, "turns").with("TurnsAfter <- AlwaysRotate"),
	} {
		variant := config(t, name)
		if got, want := settingsOf(variant), settingsOf(want); !slices.Equal(got, want) {
			t.Errorf("%s has\n%q, and not\n%q", name, got, want)
		}
		if !slices.Contains(want.listed("INVARIANTS", "PROPERTY"), variant.Property) {
			t.Errorf("%s violates %s, which its original does not check", name, variant.Property)
		}
	}
	for name, lags := range map[string]string{
		"liveness": "Lags = {0, 2}", "liveness-scattered": "Lags = {0, 5}", "liveness-early": "Lags = {0, 2}",
	} {
		if !slices.Contains(settingsOf(config(t, name)), lags) {
			t.Errorf("%s lacks the starts of its variants", name)
		}
	}
}

// settingsOf is the lines of a configuration but for what it checks, sorted.
func settingsOf(c Config) []string {
	return slices.Sorted(slices.Values(value.Map(lines(c.stating("INVARIANT|PROPERT", "").text), strings.TrimSpace)))
}

// The unit that is too short with early blocks is long enough without them.
func TestOnlyEarlyBlocksNeedSlack(t *testing.T) {
	t.Parallel()
	job := runner(t).job(config(t, "early-no-slack").with("EarlyBlocks = FALSE"))
	if report := runJob(t, job); report.Violated != "" || report.Distinct < 100 {
		t.Errorf("%d states, and the violation %q", report.Distinct, report.Violated)
	}
}

func TestAnotherViolationIsNotTheExpectedOne(t *testing.T) {
	for name, violated := range map[string]string{"exclusion": "Validity", "bounce": engine.Deadlock} {
		if config(t, name).Met(Result{Outcome: Violated, Property: violated}) {
			t.Errorf("%s is met by %s", name, violated)
		}
	}
}

// The catalogue sees Agreement, NeverStuck, Termination, CoordinatorSucceeds
// and ClocksRun fail. This does the same for each other property.
func TestEachPropertyCanFail(t *testing.T) {
	t.Parallel()
	for _, test := range []struct{ config, check, constant, definition string }{
		{"safety", "INVARIANT Validity", "Candidates <- Wrong", "Wrong(r) == Txs"},
		{"safety", "INVARIANT TypeOK", "Move <- Wrong", "Wrong(v, r) == round' = [round EXCEPT ![v] = r - 1]"},
		{"refinement", "INVARIANT TypeOK", "Ballots <- Wrong", "Wrong(b) == {Ballot(1, -1, 1)}"},
		{"liveness", "INVARIANT TypeOK", "NextRound <- Wrong", "Wrong(p, s) == p.round"},
		{"turns", "INVARIANT TurnTypeOK", "NextRound <- Wrong", "Wrong(p, s) == 0"},
		{"dls", "INVARIANT TypeOK", "JoiningLocks <- Wrong", "Wrong(v) == {{Vote(-1, NoTx)}}"},
		{"two-faulty", "PROPERTY Irrevocability", "", ""},
		{"refinement", "PROPERTY Refines", "Attests <- Wrong", "Wrong(b, i) == Alts(Past(b), i)"},
		{"no-lock-dag", "PROPERTY Refines", "", ""},
		{"scenarios", "PROPERTY Irrevocability", "Decide <- Wrong",
			"Wrong(D, i) == IF Cardinality(D) > 12 THEN {} ELSE ObservedSets(D, i)"},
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
