package main

import (
	"strings"
	"testing"
)

// On a slow machine the first leader may be replaced before it writes, so the order of the lines is open.
func TestEachWorkerLeadsAndLateWorkIsRefused(t *testing.T) {
	var out strings.Builder
	if err := run(&out); err != nil {
		t.Fatal(err, "\n", out.String())
	}
	counts := map[string]int{"writes with token": 3, "is refused": 1, "ann writes": 1, "bob writes": 1, "cat writes": 1}
	for phrase, times := range counts {
		if strings.Count(out.String(), phrase) != times {
			t.Errorf("want %q %d times in:\n%s", phrase, times, out.String())
		}
	}
}
