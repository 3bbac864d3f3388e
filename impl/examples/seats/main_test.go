package main

import (
	"strings"
	"testing"
)

func TestOneBuyerGetsTheSeat(t *testing.T) {
	var out strings.Builder
	if err := run(&out); err != nil {
		t.Fatal(err)
	}
	phrases := []string{
		": won; the winner is accepted", ": lost; the winner is accepted", "13C cat: won; the winner is rejected",
	}
	for _, phrase := range phrases {
		if strings.Count(out.String(), phrase) != 1 {
			t.Errorf("want %q once in:\n%s", phrase, out.String())
		}
	}
}
