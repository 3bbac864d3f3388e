package python_test

import (
	"io/fs"
	"os"
	"slices"
	"testing"

	"casanova/checker/campaign"
	"casanova/checker/conform"
)

// TestConformance runs every named scenario, and a few of the random schedules.
func TestConformance(t *testing.T) {
	dependOnSources(t)
	schedules := 20
	program := conform.Command("python3", "-B", "adapter.py")
	result, err := conform.Run(t.Context(), program, conform.Options{Schedules: &schedules, FailFast: true})
	if err != nil {
		t.Fatal(err)
	}
	for _, failed := range result.Failures() {
		t.Errorf("%s failed:", failed.Name)
		for _, line := range failed.Failure.Explanation() {
			t.Log(line)
		}
	}
	if result.Verdict != campaign.Pass {
		t.Errorf("the verdict is %s. %s", result.Verdict, result.Doubt)
	}
	if !slices.Equal(result.Undeclared, []string{"epochs"}) {
		t.Errorf("the example should support everything but epochs, and lacks %v", result.Undeclared)
	}
}

// dependOnSources opens the Python files. go test watches only what the test
// process opens, and would otherwise answer from its cache after they change.
func dependOnSources(t *testing.T) {
	here := os.DirFS(".")
	for _, pattern := range []string{"*.py", "casanova/*.py"} {
		names, err := fs.Glob(here, pattern)
		if err != nil || len(names) == 0 {
			t.Fatalf("no files match %s (error: %v)", pattern, err)
		}
		for _, name := range names {
			if _, err := fs.ReadFile(here, name); err != nil {
				t.Fatal(err)
			}
		}
	}
}
