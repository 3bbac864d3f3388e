package tlc

import (
	"fmt"
	"slices"

	"casanova/checker/tlc/internal/value"
)

func init() {
	for _, module := range []string{"DagBounds", "Scenarios", "Walks"} {
		narrators[module] = tellDAG
	}
}

// tellDAG reads the variable step of Steps.tla.
func tellDAG(behaviour []value.Fields) string {
	before, after := lastStep(behaviour)
	names := correctSetOf(after["dag"])
	if before == nil {
		return list(value.Map(names, names.name)) + " are correct. A block's arrival is told only if it decides."
	}
	input := after["step"].Get("input")
	line := names.name(input.Get("by").Int())
	switch input.Get("kind").Str() {
	case "receive":
		line += " receives " + names.blockName(input.Get("id"))
	case "submit":
		line += " is sent " + txName(input.Get("tx").Get("id")) + " by a client"
	case "restart":
		line += " restarts"
	default:
		line += " makes " + names.tellBlock(after["blocks"].Minus(before["blocks"])[0])
	}
	known := value.Set()
	for _, state := range behaviour[1 : len(behaviour)-1] {
		if state["step"].Get("input").Get("by").Equal(input.Get("by")) {
			known = state["step"].Get("decided")
		}
	}
	decisions := after["step"].Get("decided").Minus(known)
	if input.Get("kind").Str() == "receive" && len(decisions) == 0 {
		return ""
	}
	for _, decision := range decisions {
		line += fmt.Sprintf(". %s decides %s", names.name(input.Get("by").Int()), voteName(decision))
	}
	return line + "."
}

func (c correctSet) tellBlock(b value.Value) string {
	line := c.blockName(b.Get("id"))
	if b.Get("early").Bool() {
		line = "the early block " + line
	}
	if parents := slices.Concat(b.Get("prev").Items(), b.Get("parents").Items()); len(parents) > 0 {
		line += " on " + list(value.Map(parents, c.blockName))
	}
	var actions []string
	for _, tx := range b.Get("txs").Items() {
		actions = append(actions, "carries "+txName(tx.Get("id")))
	}
	for _, ballot := range b.Get("ballots").Items() {
		if ballot.Get("tx").Int() == 0 {
			actions = append(actions, fmt.Sprint("enters round ", ballot.Get("round")))
		}
	}
	for _, i := range b.Get("votes").Keys() {
		for _, vote := range b.Get("votes").At(i).Items() {
			actions = append(actions, "votes "+voteName(vote))
		}
		for _, quorum := range b.Get("observes").At(i).Items() {
			actions = append(actions, "observes "+voteName(quorum))
		}
	}
	if actions != nil {
		line += ", which " + list(actions)
	}
	return line
}
