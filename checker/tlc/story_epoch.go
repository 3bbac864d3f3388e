package tlc

import "casanova/checker/tlc/internal/value"

func init() { narrators["EpochBounds"] = tellEpoch }

func tellEpoch(behaviour []value.Fields) string {
	before, after := lastStep(behaviour)
	if before == nil {
		return tellVoting(behaviour)
	}
	line := ""
	for _, v := range after["closed"].Keys() {
		if !after["closed"].At(v).Equal(before["closed"].At(v)) {
			line = correctSetOf(after["round"]).name(v.Int()) + " closes."
		}
	}
	if line == "" {
		line = tellVoting(behaviour)
	}
	for _, tx := range after["settlements"].Minus(before["settlements"]) {
		if txName(tx) == "" {
			line += " A possible cut leaves the index free."
		} else {
			line += " A possible cut gives " + txName(tx) + "."
		}
	}
	return line
}
