package faulty

import "time"

// maxCatchUp bounds how much of a pause is made up for, and so the work of one Step.
const maxCatchUp = 100 * time.Millisecond

// pace turns time into a steady number of events. The first is due at time 0.
type pace struct {
	perSecond int
	taken     int64
}

// take returns how many events have come due since the last call. Those that
// the caller cannot use are lost, so a backed-up connection earns no burst.
func (p *pace) take(now time.Duration) int {
	total := 1 + now.Microseconds()*int64(p.perSecond)/1e6
	due := max(total-p.taken, 0)
	p.taken += due
	return int(min(due, 1+maxCatchUp.Microseconds()*int64(p.perSecond)/1e6))
}
