package campaign

import (
	"testing"

	"pgregory.net/rapid"
)

func TestShrinkingStopsWithItsBudget(t *testing.T) {
	defer configureRapid(1)()
	tried, refused := 0, 0
	more := func() bool {
		if tried >= 3 {
			refused++
		}
		return refused == 0
	}
	checkWhile(more, func(t *rapid.T) {
		rapid.SliceOfN(rapid.Int(), 50, 50).Draw(t, "plan")
		tried++
		t.Fatal("always")
	})
	if tried != 3 || refused != 1 {
		t.Errorf("%d tries, and %d candidates after the budget", tried, refused)
	}
}
