package tlc

import (
	"fmt"
	"strings"

	"casanova/checker/tlc/internal/value"
)

func init() { narrators["LivenessBounds"] = tellLiveness }

// baseRound is Base of Liveness.tla.
const baseRound = 3

// slid reports whether a step took Slide of Liveness.tla, which closes the oldest round and numbers the others
// one lower. Only a block with a ballot raises a validator's round, so a fall in that round shows it.
func slid(before, after value.Fields) bool {
	round := func(state value.Fields) int { return state["progress"].Items()[0].Get("round").Int() }
	return !after["decided"].Bool() && round(after) < round(before)
}

// closedRounds is how many rounds the behaviour has closed.
func closedRounds(behaviour []value.Fields) (closed int) {
	for at := 1; at < len(behaviour); at++ {
		if slid(behaviour[at-1], behaviour[at]) {
			closed++
		}
	}
	return closed
}

// tellLiveness calls the first round of the behaviour r.
func tellLiveness(behaviour []value.Fields) string {
	before, after := lastStep(behaviour)
	if after["decided"].Bool() {
		return "The index is decided."
	}
	names, offset := correctSetOf(after["progress"]), closedRounds(behaviour)-baseRound
	round := func(of value.Value) string {
		return strings.TrimSuffix(fmt.Sprintf("round r%+d", of.Get("round").Int()+offset), "+0")
	}
	vote := func(v value.Value) string {
		// Closed rounds keep only their order.
		if v.Get("round").Int() < baseRound {
			return txName(v.Get("tx")) + " in an earlier round"
		}
		return txName(v.Get("tx")) + " in " + round(v)
	}
	quorums := func(votes []value.Value) string { return "a quorum for " + list(value.Map(votes, vote)) }
	if before == nil {
		line := list(value.Map(names, names.name)) + " are correct, and the network is synchronous."
		if withheld := after["withheld"].Items(); len(withheld) > 0 {
			line += " Z withholds the vote that completes " + quorums(withheld) + "."
		}
		return line
	}
	v, early, made := blockMaker(before, after)
	if !made {
		return "A tick ends, and every correct block arrives."
	}
	var actions []string
	if shown := after["thisTick"].Get("quorums").Minus(before["thisTick"].Get("quorums")); len(shown) > 0 {
		actions = append(actions, "is the first to see "+quorums(shown))
	}
	was, progress := before["progress"].At(v), after["progress"].At(v)
	enters := !progress.Get("round").Equal(was.Get("round"))
	if enters {
		actions = append(actions, "enters "+round(progress))
	}
	if early && progress.Get("running").Bool() && (enters || !was.Get("running").Bool()) {
		actions = append(actions, "starts its clock")
	}
	for _, cast := range after["cast"].At(v).Minus(before["cast"].At(v)) {
		actions = append(actions, "votes "+txName(cast.Get("tx")))
	}
	if !early {
		return names.name(v.Int()) + " " + list(actions) + "."
	}
	for _, quorum := range after["observed"].At(v).Minus(before["observed"].At(v)) {
		actions = append(actions, "observes "+vote(quorum))
	}
	return "In an early block, " + names.name(v.Int()) + " " + list(actions) + "."
}

// blockMaker returns the validator whose block a step is. A step that ends a tick has none.
func blockMaker(before, after value.Fields) (v value.Value, early, made bool) {
	if timed := after["thisTick"].Get("timed").Minus(before["thisTick"].Get("timed")); len(timed) > 0 {
		return timed[0], false, true
	}
	if after["thisTick"].Get("early").Bool() {
		for _, v := range after["progress"].Keys() {
			changed := func(name string) bool { return !after[name].At(v).Equal(before[name].At(v)) }
			if changed("progress") || changed("observed") {
				return v, true, true
			}
		}
	}
	return value.Value{}, false, false
}
