package engine

import (
	"fmt"
	"testing"
	"time"
)

// mixedLoad offers writes at gaps of up to some time, and gives every nth a rival at another validator.
func (c *cluster) mixedLoad(count, nth int, gap time.Duration) (uncontested, contested []*write) {
	for number := range count {
		key, at := fmt.Sprint("key", len(c.writes)), c.random.IntN(len(c.machines))
		w := c.put(c.machines[at], key, "mine", 1)
		if nth > 0 && number%nth == 0 {
			c.put(c.machines[(at+1+c.random.IntN(c.size-1))%c.size], key, "theirs", 1)
			contested = append(contested, w)
		} else {
			uncontested = append(uncontested, w)
		}
		c.run(c.upTo(gap))
	}
	c.awaitWrites(time.Minute)
	return uncontested, contested
}

func TestVirtualAConflictDelaysOnlyItself(t *testing.T) {
	for _, delay := range []time.Duration{100 * time.Microsecond, 20 * time.Millisecond} {
		s := loopback(4, "")
		s.delay, s.jitter, s.interval = delay, delay/2, 250*time.Millisecond
		calm, _ := newCluster(t, s).mixedLoad(100, 0, delay+syncCost)
		uncontested, contested := newCluster(t, s).mixedLoad(200, 20, delay+syncCost)
		t.Logf("delay %v: %v without conflicts, and %v and %v with",
			delay, median(calm), median(uncontested), median(contested))
		if max(median(uncontested), median(contested)) > median(calm)*3/2 {
			t.Error("the conflicts cost too much")
		}
		s.format = 1
		if _, contested := newCluster(t, s).mixedLoad(60, 20, delay+syncCost); median(contested) < s.interval {
			t.Errorf("without early blocks a conflict takes only %v", median(contested))
		}
	}
}

func TestVirtualAConflictThatWaitsCausesNoBlocks(t *testing.T) {
	const intervals = 100
	for name, apart := range map[string]func(a, b int) bool{
		"halves":                 func(a, b int) bool { return a/2 != b/2 },
		"one lost, and one link": func(a, b int) bool { return a == 3 || b == 3 || a+b == 1 },
	} {
		c := newCluster(t, loopback(4, ""))
		c.apart = apart
		for _, m := range c.machines {
			c.put(m, "key", fmt.Sprint(m.self), 1)
		}
		c.run(intervals * c.interval)
		for _, m := range c.machines {
			if made := m.counters.OwnBlocks; made > intervals+10 {
				t.Errorf("%s: v%d makes %d blocks in %d intervals", name, m.self, made, intervals)
			}
		}
		c.apart = nil
		c.awaitWrites(time.Minute)
	}
}
