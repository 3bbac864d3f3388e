package tlc

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"casanova/checker/tlc/internal/engine"
	"casanova/checker/tlc/internal/value"
	"casanova/spec"
)

// A narrator describes the last step of a behaviour in a sentence, or returns "" to leave it out.
// Given only the initial state, it describes that.
type narrator func(behaviour []value.Fields) string

// narrators is filled by the story files, by module. Others get tellChanges.
var narrators = map[string]narrator{}

// tell puts a counterexample into words, a line for each step. It falls back on tellChanges if the module
// has no narrator, or is a user's own and lacks the variables that the narrator reads.
func tell(module string, report engine.Report) (story []string) {
	narrate := narrators[module]
	if narrate == nil || value.Try(func() { story = tellWith(narrate, report) }) != nil {
		return tellWith(tellChanges, report)
	}
	return story
}

func tellWith(narrate narrator, report engine.Report) []string {
	behaviour := report.Behaviour
	if report.Loop > 0 {
		behaviour = append(slices.Clone(behaviour), behaviour[report.Loop-1])
	}
	story := []string{"     " + narrate(behaviour[:1])}
	previous, times, loop := "", 0, 0
	for at := 1; at < len(behaviour); at++ {
		if at == report.Loop {
			previous, loop = "", len(story)
		}
		switch line := narrate(behaviour[:at+1]); line {
		case "":
		case previous:
			times++
			story[len(story)-1] = fmt.Sprintf("%3d. %s (%d times)", len(story)-1, line, times)
		default:
			story = append(story, fmt.Sprintf("%3d. %s", len(story), line))
			previous, times = line, 1
		}
	}
	switch loop {
	case 0:
		return story
	case len(story):
		return append(story, "     Nothing more happens.")
	}
	return append(story, fmt.Sprintf("     Steps %d to %d repeat for ever.", loop, len(story)-1))
}

// lastStep returns the last two states. The first is nil at the start.
func lastStep(behaviour []value.Fields) (before, after value.Fields) {
	if len(behaviour) > 1 {
		before = behaviour[len(behaviour)-2]
	}
	return before, behaviour[len(behaviour)-1]
}

func tellChanges(behaviour []value.Fields) string {
	before, after := lastStep(behaviour)
	var changes []string
	for _, name := range slices.Sorted(maps.Keys(after)) {
		if !after[name].Equal(before[name]) {
			changes = append(changes, fmt.Sprintf("%s = %s", name, after[name]))
		}
	}
	return strings.Join(changes, "; ")
}

func lines(text string) []string { return strings.Split(strings.TrimSpace(text), "\n") }

// list joins words as in "a, b and c".
func list(words []string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " and " + words[len(words)-1]
}

// correctSet has the numbers of the correct validators, sorted. Stories call them A, B and so
// on, and the faulty ones Z, Y and so on, as in spec/errata.md.
type correctSet []int

// correctSetOf takes any variable that is a function of the correct validators.
func correctSetOf(perCorrectValidator value.Value) correctSet {
	return value.Map(perCorrectValidator.Keys(), value.Value.Int)
}

func (c correctSet) name(v int) string {
	rank, correct := slices.BinarySearch(c, v)
	if correct {
		return string(rune('A' + rank))
	}
	return string(rune('Z' - (v - rank)))
}

// blockName names the block <<v, k>>, the k-th that v makes.
func (c correctSet) blockName(id value.Value) string {
	return fmt.Sprint(c.name(id.Items()[0].Int()), id.Items()[1].Int())
}

// txName names the transactions 1, 2 and 3, which our modules use for rivals, x, y and z. That keeps their order.
func txName(id value.Value) string {
	if names := []string{"", "x", "y", "z"}; id.Int() < len(names) {
		return names[id.Int()]
	}
	return fmt.Sprint("t", id.Int())
}

func roundName(round int) string {
	if round == spec.FastRound {
		return "on the fast path"
	}
	return fmt.Sprint("in round ", round)
}

func voteName(vote value.Value) string {
	return txName(vote.Get("tx")) + " " + roundName(vote.Get("round").Int())
}
