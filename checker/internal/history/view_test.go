package history

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestTheViewShowsTheIndexThatFails(t *testing.T) {
	sound := Operation{Client: "A", Index: "fine", Proposed: "w", Call: 1, Return: 2, Result: "w"}
	stale := []Operation{
		sound,
		{Client: "A", Index: "coin", Proposed: "x", Call: 1, Return: 2, Result: "x"},
		{Client: "B", Index: "coin", Call: 3, Return: 4},
	}
	var many []Operation
	for number := range 2 * viewOperations {
		call := int64(2 * number)
		many = append(many, Operation{Client: "A", Index: fmt.Sprintf("k%04d", number), Call: call, Return: call + 1})
	}
	for _, c := range []struct {
		operations             []Operation
		caption, shown, hidden string
	}{
		{stale, `No write-once register explains the operations on "coin".`, `B: read(\"coin\") → nothing`, `\"fine\"`},
		{stale[:2], "The history is linearizable.", `A: propose(\"fine\", \"w\") → \"w\"`, "B: "},
		{many, "The history is linearizable. 500 of its 1000 operations are shown.", "k0499", "k0500"},
	} {
		var page strings.Builder
		caption, err := WriteView(&page, c.operations, time.Minute)
		isRightPage := strings.Contains(page.String(), c.shown) && !strings.Contains(page.String(), c.hidden)
		if err != nil || caption != c.caption || !isRightPage {
			t.Errorf("got %q, %v; want %q, with %s and without %s", caption, err, c.caption, c.shown, c.hidden)
		}
	}
	if _, err := WriteView(&strings.Builder{}, []Operation{{Index: "coin", Return: Never}}, time.Minute); err == nil {
		t.Error("a history without a reply has a view")
	}
}

func TestOperationsInFlightGetRowsOfTheirOwn(t *testing.T) {
	rows := inRows([]Operation{
		{Client: "A", Call: 1, Return: 3},
		{Client: "A", Call: 3, Return: Never}, // overlaps the first
		{Client: "A", Call: 4, Return: 5},     // fits in the first's row
		{Client: "B", Call: 6, Return: 7},
	})
	for at, want := range []int{0, 1, 0, 2} {
		if got := rows[at].ClientId; got != want {
			t.Errorf("operation %d is in row %d, want %d", at, got, want)
		}
	}
	if got := rows[1].Return; got != 8 {
		t.Errorf("the operation without a reply ends at %d, want 8, which is after all others", got)
	}
}
