package history

import (
	"cmp"
	"errors"
	"fmt"
	"html"
	"io"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/anishathalye/porcupine"
)

// viewOperations is roughly how many operations porcupine's page lays out in
// a second or two.
const viewOperations = 500

// WriteView writes porcupine's interactive page for a history, and returns a
// sentence that says what the page shows. If an index is not linearizable, or
// takes longer than patience, the page shows that one alone.
func WriteView(w io.Writer, operations []Operation, patience time.Duration) (caption string, err error) {
	verdict := Check(operations, patience)
	if verdict.Checked == 0 {
		return "", errors.New("no client got a reply, so there is no history to show")
	}
	shown := verdict.Witness
	switch verdict.Result {
	case porcupine.Illegal:
		caption = fmt.Sprintf("No write-once register explains the operations on %q.", shown[0].Index)
	case porcupine.Unknown:
		caption = fmt.Sprintf("porcupine ran out of time on the operations on %q.", shown[0].Index)
	default:
		shown = sample(operations)
		caption = "The history is linearizable."
		if len(shown) < len(operations) {
			caption += fmt.Sprintf(" %d of its %d operations are shown.", len(shown), len(operations))
		}
	}
	model := describedRegister()
	_, info := porcupine.CheckOperationsVerbose(model, inRows(shown), patience)
	return caption, porcupine.Visualize(model, info, w)
}

// sample returns the operations that matter of the first indexes, until it has about viewOperations.
func sample(operations []Operation) []Operation {
	byIndex := map[string][]Operation{}
	for _, op := range operations {
		byIndex[op.Index] = append(byIndex[op.Index], op)
	}
	var shown []Operation
	for _, index := range slices.Sorted(maps.Keys(byIndex)) {
		if len(shown) >= viewOperations {
			break
		}
		shown = append(shown, relevant(byIndex[index])...)
	}
	return shown
}

func describedRegister() porcupine.Model {
	value := func(id string) string {
		if id == "" {
			return "nothing"
		}
		return strconv.Quote(id)
	}
	model := register
	model.Partition = func(all []porcupine.Operation) (parts [][]porcupine.Operation) {
		partOf := map[string]int{}
		for _, op := range all {
			index := op.Input.(Operation).Index
			if _, known := partOf[index]; !known {
				partOf[index], parts = len(parts), append(parts, nil)
			}
			parts[partOf[index]] = append(parts[partOf[index]], op)
		}
		return parts
	}
	model.DescribeOperation = func(input, _ any) string {
		op := input.(Operation)
		call, result := fmt.Sprintf("read(%q)", op.Index), value(op.Result)
		if op.Proposed != "" {
			call = fmt.Sprintf("propose(%q, %q)", op.Index, op.Proposed)
		}
		if op.Return == Never {
			result = "no reply"
		}
		return fmt.Sprintf("%s: %s → %s", op.Client, call, result)
	}
	// The page takes an operation's description as text, but a state's as HTML.
	model.DescribeState = func(state any) string { return html.EscapeString(value(state.(string))) }
	return model
}

// inRows gives each client as many rows as it has operations in flight, since
// the page would draw them on top of each other. One without a reply ends
// after everything else.
func inRows(operations []Operation) []porcupine.Operation {
	operations = slices.SortedStableFunc(slices.Values(operations), func(a, b Operation) int {
		return cmp.Or(cmp.Compare(a.Client, b.Client), cmp.Compare(a.Call, b.Call))
	})
	var last int64
	for _, op := range operations {
		last = max(last, op.Call)
		if op.Return != Never {
			last = max(last, op.Return)
		}
	}
	var rows []Operation // the latest in each
	converted := toPorcupine(operations)
	for at, op := range operations {
		isFree := func(latest Operation) bool { return latest.Client == op.Client && latest.Return < op.Call }
		row := slices.IndexFunc(rows, isFree)
		if row < 0 {
			row, rows = len(rows), append(rows, op)
		}
		rows[row] = op
		converted[at].ClientId, converted[at].Return = row, min(op.Return, last+1)
	}
	return converted
}
