package tlc

import (
	"fmt"

	"casanova/checker/tlc/internal/value"
)

func init() {
	narrators["VotingBounds"], narrators["VotingVariants"] = tellVoting, tellVoting
}

func tellVoting(behaviour []value.Fields) string {
	before, after := lastStep(behaviour)
	names := correctSetOf(after["round"])
	if before == nil {
		return list(value.Map(names, names.name)) + " are correct. The others cast and observe every vote."
	}
	for _, v := range after["round"].Keys() {
		var actions []string
		if round := after["round"].At(v); !round.Equal(before["round"].At(v)) {
			actions = append(actions, fmt.Sprint("enters round ", round))
		}
		for _, vote := range after["cast"].At(v).Minus(before["cast"].At(v)) {
			actions = append(actions, "votes "+voteName(vote))
		}
		for _, quorum := range after["observed"].At(v).Minus(before["observed"].At(v)) {
			actions = append(actions, "observes the quorum for "+voteName(quorum))
		}
		for _, decision := range after["decisions"].Minus(before["decisions"]) {
			if actions != nil {
				actions = append(actions, "so decides "+voteName(decision))
			}
		}
		if actions != nil {
			return names.name(v.Int()) + " " + list(actions) + "."
		}
	}
	return "A faulty validator proposes " + list(value.Map(after["proposed"].Minus(before["proposed"]), txName)) + "."
}
