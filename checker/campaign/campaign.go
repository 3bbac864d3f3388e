// Package campaign runs the production core through many simulated Byzantine schedules, and judges
// them. It is the library behind the commands check, replay and compare.
//
// [Run] draws a plan for each schedule with package sim, adds up what the runs exercised, and shrinks
// the first failure. [Replay] runs one saved trace. [Compare] measures the four protocols on one
// workload.
package campaign

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math"
	"runtime"
	"sync"
	"time"

	"casanova/checker/internal/sim"
	"casanova/checker/internal/world"
	"casanova/spec"
)

const (
	// DefaultSchedules is the size of a campaign with no Schedules or Duration.
	DefaultSchedules = 2000
	// MaxValidators bounds a simulated committee.
	MaxValidators = 32
)

// Options describe a campaign. The zero value is a valid one.
type Options struct {
	// Seed determines the result, unless Duration ends the campaign.
	Seed uint64
	// Schedules is how many to run, across all shards. If nil, Duration decides.
	Schedules *int
	// Duration, if not 0, ends the campaign. If that cuts Schedules short, the
	// result is inconclusive.
	Duration time.Duration
	// Validators is the size of every committee, or 0 for a mix of 1 to 10.
	Validators int
	// Faulty, if not nil, is how many validators are faulty, even beyond f.
	Faulty   *int
	Protocol spec.Protocol
	// Schedule defaults to spec.Live.
	Schedule spec.Schedule
	// This process runs the schedules whose number is Shard modulo Shards.
	Shard, Shards int
	// Progress, if not nil, is told now and then what is going on.
	Progress func(string)
}

func (o Options) validate() error {
	largest := cmp.Or(o.Validators, 10)
	switch {
	case o.Schedules != nil && *o.Schedules < 0:
		return fmt.Errorf("the number of schedules is negative (%d)", *o.Schedules)
	case o.Duration < 0:
		return fmt.Errorf("the duration is negative (%s)", o.Duration)
	case o.Validators < 0 || o.Validators > MaxValidators:
		return fmt.Errorf("a simulated committee has 1 to %d validators, not %d", MaxValidators, o.Validators)
	case o.Faulty != nil && (*o.Faulty < 0 || *o.Faulty >= largest):
		return fmt.Errorf("%d faulty validators of %d: choose from 0 to %d, so that one is correct",
			*o.Faulty, largest, largest-1)
	case o.Schedule != spec.Live && o.Schedule != spec.Paper:
		return fmt.Errorf("unknown schedule %q; use %q or %q", o.Schedule, spec.Live, spec.Paper)
	case o.Shards < 1 || o.Shard < 0 || o.Shard > o.Shards:
		return fmt.Errorf("there is no shard %d of %d", o.Shard, o.Shards)
	}
	c := spec.NewCommittee(spec.Validator{Name: "A", Weight: 1})
	c.Protocol, c.Schedule = o.Protocol, o.Schedule
	return c.Validate()
}

// planned is the number of schedules in this shard.
func (o Options) planned() int {
	total := DefaultSchedules
	if o.Schedules != nil {
		total = *o.Schedules
	} else if o.Duration > 0 {
		return math.MaxInt
	}
	if total%o.Shards > o.Shard%o.Shards {
		return total/o.Shards + 1
	}
	return total / o.Shards
}

// seedOf is the seed of the shard's nth schedule. The mixing (SplitMix64's)
// keeps neighbouring campaigns from sharing schedules. rapid reserves 0.
func (o Options) seedOf(nth int) uint64 {
	mix := func(x uint64) uint64 {
		x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
		x = (x ^ x>>27) * 0x94d049bb133111eb
		return x ^ x>>31
	}
	number := uint64(nth*o.Shards + o.Shard%o.Shards)
	return max(1, mix(mix(o.Seed)+(number+1)*0x9e3779b97f4a7c15))
}

func (o Options) simulated() sim.Options {
	return sim.Options{
		Protocol: o.Protocol, Schedule: o.Schedule, Validators: o.Validators, Faulty: o.Faulty,
		Sieges: true, Wipes: true, Duels: true, Early: true, Epochs: true,
	}
}

// Run runs a campaign on every core, until its first failure. The error is for
// bad options. If ctx ends first, the result is inconclusive.
func Run(ctx context.Context, options Options) (Result, error) {
	options.Schedule, options.Shards = cmp.Or(options.Schedule, spec.Live), cmp.Or(options.Shards, 1)
	if options.Progress == nil {
		options.Progress = func(string) {}
	}
	if err := options.validate(); err != nil {
		return Result{}, err
	}
	started, planned := time.Now(), options.planned()
	reported := started
	tally := tally{protocol: options.Protocol}
	var failed *world.World
	var failedAt int
	for w := range runInOrder(options.simulated(), options.seedOf, planned) {
		tally.add(w)
		if halt := w.Halt(); halt != nil && halt.Property != "" {
			// With more than f faulty, some failures are expected. A disagreement is the most instructive of
			// those, so the campaign goes on in search of one.
			isFinal := !w.Expected() || halt.Property == world.Agreement
			if failed == nil || isFinal {
				failed, failedAt = w, tally.schedules
			}
			if isFinal {
				break
			}
		}
		timeIsUp := options.Duration > 0 && time.Since(started) >= options.Duration
		if ctx.Err() != nil || timeIsUp {
			break
		}
		if time.Since(reported) >= 2*time.Second {
			reported = time.Now()
			options.Progress(tally.progress(planned, time.Since(started)))
		}
	}
	if failed != nil {
		options.Progress(fmt.Sprintf("schedule %d violates %s; shrinking", failedAt, failed.Halt().Property))
		return tally.failed(shrink(ctx, options, options.seedOf(failedAt-1), failed)), nil
	}
	if tally.schedules < planned && (planned < math.MaxInt || ctx.Err() != nil) {
		tally.markInconclusive(fmt.Sprintf("The campaign was stopped early, after %d schedules.", tally.schedules))
	}
	return tally.result(), nil
}

// runInOrder runs schedules on all cores, and yields the finished runs by number however the workers
// interleave. So the result does not depend on the number of cores.
func runInOrder(simulated sim.Options, seedOf func(nth int) uint64, planned int) iter.Seq[*world.World] {
	return func(yield func(*world.World) bool) {
		type job struct {
			seed uint64
			done chan *world.World
		}
		workers := runtime.GOMAXPROCS(0)
		lookahead := 16 * workers
		jobs, stop := make(chan job, lookahead), make(chan struct{})
		var running sync.WaitGroup
		defer running.Wait()
		defer close(stop)
		for range workers {
			running.Go(func() {
				plans := sim.Plans(simulated)
				for {
					select {
					case <-stop:
						return
					case next := <-jobs:
						next.done <- sim.Run(plans.Example(int(next.seed)))
					}
				}
			})
		}
		var waiting []job
		for issued := 0; issued < planned || len(waiting) > 0; waiting = waiting[1:] {
			for ; issued < planned && len(waiting) < lookahead; issued++ {
				waiting = append(waiting, job{seedOf(issued), make(chan *world.World, 1)})
				jobs <- waiting[len(waiting)-1]
			}
			if !yield(<-waiting[0].done) {
				return
			}
		}
	}
}
