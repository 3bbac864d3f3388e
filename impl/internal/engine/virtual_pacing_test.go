package engine

import (
	"fmt"
	"slices"
	"testing"
	"time"
)

func (c *cluster) blocksAndSyncs() (blocks, syncs uint64) {
	for _, m := range c.machines {
		blocks, syncs = blocks+m.counters.OwnBlocks, syncs+m.counters.Syncs
	}
	return blocks, syncs
}

func TestVirtualALoneWriteTakesThreeDelaysAndTwoLayers(t *testing.T) {
	for _, kind := range []string{"", "silent"} {
		s := loopback(4, kind)
		s.delay, s.interval = 10*time.Millisecond, time.Second
		c := newCluster(t, s)
		for range 10 {
			blocksBefore, syncsBefore := c.blocksAndSyncs()
			w := c.load(100*time.Millisecond, 1)[0]
			blocks, syncs := c.blocksAndSyncs()
			if layers := 2 * uint64(len(c.machines)); blocks-blocksBefore > layers || syncs-syncsBefore > layers {
				t.Fatalf("a write costs %d validators %d blocks and %d syncs",
					len(c.machines), blocks-blocksBefore, syncs-syncsBefore)
			}
			if w.took > 3*(s.delay+syncCost)+syncCost {
				t.Fatalf("with %d validators a write takes %v", len(c.machines), w.took)
			}
		}
		// The layer that tells of the decisions is only put off.
		c.run(2 * s.interval)
		if slices.ContainsFunc(c.machines, func(m *machine) bool { return !m.core.Idle() }) {
			t.Fatalf("the committee does not come to rest:\n%s", c.describe())
		}
	}
}

// A write that waited for the interval would show a validator that nobody answers.
func TestVirtualAtAnyLoadNoWriteWaitsForTheIntervalAndNoBlockIsSurplus(t *testing.T) {
	eachSeed(t, 4, func(t *testing.T, seed uint64) {
		s := loopback([]int{4, 7}[seed%2], []string{"", "silent"}[seed/2%2])
		s.seed, s.jitter, s.interval = seed, 2*time.Millisecond, time.Minute
		c := newCluster(t, s)
		for _, m := range c.machines {
			for _, a := range m.accounts {
				// A first block ends no layer.
				a.surplus = newMeter(1, 2*surplusWork)
			}
		}
		for gap := time.Millisecond; gap < 50*time.Millisecond; gap *= 2 {
			if writes, _ := c.mixedLoad(60, 0, gap); percentile(writes, 99) > 30*time.Millisecond {
				t.Fatalf("at gaps of up to %v, a write takes %v", gap, percentile(writes, 99))
			}
		}
		c.checkNoCorrectIsThrottled()
	})
}

// fiveRegions are made up, and about as far apart as continents, one way.
func fiveRegions() (delays [][]time.Duration) {
	for _, row := range [][]time.Duration{
		{1, 35, 40, 75, 100}, {35, 1, 70, 55, 70}, {40, 70, 1, 110, 130}, {75, 55, 110, 1, 55}, {100, 70, 130, 55, 1},
	} {
		for at := range row {
			row[at] *= time.Millisecond
		}
		delays = append(delays, row)
	}
	return delays
}

func BenchmarkWideArea(b *testing.B) {
	for _, size := range []int{4, 10} {
		for _, nth := range []int{0, 100, 10, 1} {
			b.Run(fmt.Sprintf("validators=%d/rival-every=%d", size, nth), func(b *testing.B) {
				var writes []*write
				for b.Loop() {
					s := setting{
						size: size, regions: fiveRegions(), interval: 150 * time.Millisecond, bandwidth: 12 << 20,
					}
					uncontested, contested := newCluster(b, s).mixedLoad(300, nth, 20*time.Millisecond)
					writes = append(uncontested, contested...)
				}
				b.ReportMetric(float64(median(writes).Milliseconds()), "p50-ms")
				b.ReportMetric(float64(percentile(writes, 99).Milliseconds()), "p99-ms")
			})
		}
	}
}
