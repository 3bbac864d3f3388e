package conform

import (
	"strings"
	"testing"
)

// Test runs the suite, with a subtest for each case, so that go test
// -run replays one. With -artifacts, go test keeps the files of each failure.
//
//	conform.Test(t, conform.InProcess(newHandler), conform.Options{})
func Test(t *testing.T, program Program, options Options) {
	t.Helper()
	trials, _, err := options.trials()
	if err != nil {
		t.Fatal(err)
	}
	r := newRunner(t.Context(), program, options)
	defer r.disconnect()
	for _, next := range trials {
		if r.stopsBefore(next) {
			break
		}
		t.Run(next.Name, func(t *testing.T) {
			c, err := r.run(next)
			if err != nil {
				r.hopeless = true
				t.Fatal(err)
			}
			reportCase(t, c)
		})
	}
	ran := len(r.result.Cases)
	r.finish()
	if len(r.result.Cases) > ran {
		reportCase(t, r.result.Cases[ran])
	}
	if len(r.result.Undeclared) > 0 {
		t.Logf("not declared, so not tested: %s", strings.Join(r.result.Undeclared, ", "))
	}
	if r.result.Count(NotTested) == len(trials) {
		t.Error("nothing was tested")
	}
}

func reportCase(t *testing.T, c Case) {
	t.Helper()
	switch c.Status {
	case NotTested:
		t.Skip(c.Reason)
	case Undecided:
		t.Error(c.Reason)
	case Failed:
		if c.Failure.Repeat {
			t.Fatalf("%s: %s", c.Failure.Rule, c.Failure.Message)
		}
		t.Errorf("\n%s", strings.Join(c.Failure.Explanation(), "\n"))
		if _, err := c.Failure.Save(t.ArtifactDir()); err != nil {
			t.Log(err)
		}
	}
}
