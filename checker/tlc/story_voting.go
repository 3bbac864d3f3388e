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
	names := castOf(after["round"])
	if before == nil {
		return list(value.Map(names, names.name)) + " are correct. The others cast and observe every vote."
	}
	for _, v := range after["round"].Keys() {
		var deeds []string
		if round := after["round"].At(v); !round.Equal(before["round"].At(v)) {
			deeds = append(deeds, fmt.Sprint("enters round ", round))
		}
		for _, vote := range after["cast"].At(v).Minus(before["cast"].At(v)) {
			deeds = append(deeds, "votes "+voteName(vote))
		}
		for _, quorum := range after["observed"].At(v).Minus(before["observed"].At(v)) {
			deeds = append(deeds, "observes the quorum for "+voteName(quorum))
		}
		for _, decision := range after["decisions"].Minus(before["decisions"]) {
			if deeds != nil {
				deeds = append(deeds, "so decides "+voteName(decision))
			}
		}
		if deeds != nil {
			return names.name(v.Int()) + " " + list(deeds) + "."
		}
	}
	return "A faulty validator proposes " + list(value.Map(after["proposed"].Minus(before["proposed"]), txName)) + "."
}
