//go:build unix

package campaign

import (
	"runtime/debug"
	"syscall"
	"testing"
	"time"

	"casanova/checker/internal/sim"
	"casanova/checker/internal/world"
	"casanova/spec"
)

// seedsOfSize returns the first seeds of a default campaign whose schedules
// have from least to most blocks.
func seedsOfSize(options Options, count, least, most int) (seeds []uint64) {
	plans := sim.Plans(options.simulated())
	for nth := 0; len(seeds) < count; nth++ {
		seed := options.seedOf(nth)
		if blocks := sim.Run(plans.Example(int(seed))).Stats.Counts[world.Blocks]; least <= blocks && blocks <= most {
			seeds = append(seeds, seed)
		}
	}
	return seeds
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkSchedules runs schedules of four validators as check does: drawn from
// their seeds, on every core, with every property checked.
func BenchmarkSchedules(b *testing.B) {
	defer debug.SetGCPercent(debug.SetGCPercent(800))
	options := Options{Seed: 1, Validators: 4, Schedule: spec.Live, Shards: 1}
	measure := func(b *testing.B, seedOf func(nth int) uint64) {
		var sum tally
		b.ReportAllocs()
		b.ResetTimer()
		before := cpuTime(b)
		for w := range runInOrder(options.simulated(), seedOf, b.N) {
			sum.add(w)
			if w.Halt() != nil {
				b.Fatal(w.Explain())
			}
		}
		b.ReportMetric((cpuTime(b)-before).Seconds()*1000/float64(b.N), "cpu-ms/op")
		b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "schedules/s")
		b.ReportMetric(float64(sum.stats.Counts[world.Blocks])/float64(b.N), "blocks/op")
		b.ReportMetric(float64(sum.stats.Counts[world.Steps])/float64(b.N), "steps/op")
	}
	var seeds []uint64
	b.Run("40-to-60-blocks", func(b *testing.B) {
		if seeds == nil {
			seeds = seedsOfSize(options, 200, 40, 60)
		}
		measure(b, func(nth int) uint64 { return seeds[nth%len(seeds)] })
	})
	b.Run("all-sizes", func(b *testing.B) { measure(b, options.seedOf) })
}
