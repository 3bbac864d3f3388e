package tlc

import (
	"fmt"

	"casanova/checker/tlc/internal/value"
)

func init() { narrators["TurnBounds"] = tellTurns }

func tellTurns(behaviour []value.Fields) string {
	before, after := lastStep(behaviour)
	if before == nil {
		return "One correct validator makes blocks, and hears no ballot."
	}
	if added := after["contested"].Minus(before["contested"]); len(added) > 0 {
		return fmt.Sprintf("Index %s becomes contested.", added[0])
	}
	if decided := after["settled"].Minus(before["settled"]); len(decided) > 0 {
		return fmt.Sprintf("Index %s is decided.", decided[0])
	}
	block, served := "A timed block", "nothing"
	if after["latest"].Get("early").Bool() {
		block = "An early block"
	}
	if indexes := after["latest"].Get("served").Items(); len(indexes) > 0 {
		served = list(value.Map(indexes, func(i value.Value) string {
			progress := after["progress"].At(i)
			clock := "stopped"
			if progress.Get("running").Bool() {
				clock = fmt.Sprint("at ", progress.Get("clock"))
			}
			return fmt.Sprintf("index %s (round %s, clock %s)", i, progress.Get("round"), clock)
		}))
	}
	return block + " serves " + served + "."
}
