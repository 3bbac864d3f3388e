package campaign

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"strconv"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"casanova/checker/internal/sim"
	"casanova/checker/internal/world"
)

// shrinkSteps bounds shrinking by work and not by time, so that a seed shrinks
// to the same trace on any machine.
const shrinkSteps = 400_000

// rapidSettings guards rapid's flags, which are global to the process.
var rapidSettings sync.Mutex

const (
	// smallestCommittee is the least that tolerates a fault.
	smallestCommittee = 4
	// A run of more than longRun steps leaves rapid too few tries.
	longRun = shrinkSteps / 100
)

// shrink returns the simplest run that it finds to fail in the same way. Every draw of a plan
// depends on the committee's size, so rapid cannot lower that and keep the rest. A small, short run
// to start from is therefore searched for among other seeds.
func shrink(ctx context.Context, options Options, seed uint64, failed *world.World) *world.World {
	small := options
	small.Validators = cmp.Or(options.Validators, min(committeeSize(failed), smallestCommittee))
	isGoodStart := func() bool { return committeeSize(failed) <= small.Validators && failed.Halt().Step <= longRun }
	if !isGoodStart() {
		nth, budget := 0, shrinkSteps
		for w := range runInOrder(small.simulated(), small.seedOf, math.MaxInt) {
			if failsAlike(w, failed) && isNoHarder(w, failed) {
				options, seed, failed = small, small.seedOf(nth), w
			}
			nth, budget = nth+1, budget-len(w.Trace().Events)-1
			if isGoodStart() || budget <= 0 || ctx.Err() != nil {
				break
			}
		}
	}
	return shrinkPlan(ctx, options, seed, failed)
}

func committeeSize(w *world.World) int { return len(w.Trace().Committee.Validators) }

// failsAlike reports whether w violates the same property as failed. A failure with more than f faulty
// does not stand for one with fewer, nor the reverse.
func failsAlike(w, failed *world.World) bool {
	return w.Halt() != nil && w.Halt().Property == failed.Halt().Property && w.Tolerable() == failed.Tolerable()
}

// isNoHarder reports whether w has a smaller committee than failed, or one of the same size and no more steps.
func isNoHarder(w, failed *world.World) bool {
	return cmp.Or(committeeSize(w)-committeeSize(failed), w.Halt().Step-failed.Halt().Step) <= 0
}

// shrinkPlan has rapid look for a simpler plan, starting from the seed of the failed run.
func shrinkPlan(ctx context.Context, options Options, seed uint64, failed *world.World) *world.World {
	defer configureRapid(seed)()
	property, plans := failed.Halt().Property, sim.Plans(options.simulated())
	var accepted sim.Plan
	budget := shrinkSteps
	checkWhile(func() bool { return budget > 0 && ctx.Err() == nil }, func(t *rapid.T) {
		plan := plans.Draw(t, "plan")
		// rapid runs each plan that it accepts twice, and most of its candidates
		// change bits that make no difference.
		if !reflect.DeepEqual(plan, accepted) {
			w := sim.Run(plan)
			budget -= len(w.Trace().Events)
			if !failsAlike(w, failed) {
				return
			}
			accepted = plan
			if isNoHarder(w, failed) {
				failed = w
			}
		}
		// One site and one message, or rapid would take it for another bug.
		t.Fatal(property)
	})
	return failed
}

// checkWhile is rapid.Check, cut short once more is false. Merely passing from
// then on is not enough: rapid would go on to try, and to remember, a number of
// candidates that is quadratic in the size of the plan. It recovers panics, so
// the way out is to end its goroutine.
func checkWhile(more func() bool, property func(*rapid.T)) {
	var checking sync.WaitGroup
	checking.Go(func() {
		rapid.Check(quiet{}, func(t *rapid.T) {
			if !more() {
				runtime.Goexit()
			}
			property(t)
		})
	})
	checking.Wait()
}

// configureRapid sets each of rapid's flags that the environment could have set, and returns a function
// that puts them back.
func configureRapid(seed uint64) (restore func()) {
	rapidSettings.Lock()
	// rapid calls testing.Short, which panics outside a test without these.
	if !testing.Testing() {
		testing.Init()
		if !flag.Parsed() {
			must(flag.CommandLine.Parse(nil))
		}
	}
	previous := map[string]string{}
	for name, value := range map[string]string{
		"rapid.seed": strconv.FormatUint(seed, 10), "rapid.checks": "5", "rapid.shrinktime": "1h",
		"rapid.nofailfile": "true", "rapid.failfile": "",
		"rapid.log": "false", "rapid.v": "false", "rapid.debug": "false", "rapid.debugvis": "false",
	} {
		previous[name] = flag.Lookup(name).Value.String()
		must(flag.Set(name, value))
	}
	return func() {
		for name, value := range previous {
			must(flag.Set(name, value))
		}
		rapidSettings.Unlock()
	}
}

func must(err error) {
	if err != nil {
		panic(fmt.Errorf("configuring rapid: %w", err))
	}
}

// quiet is a rapid.TB that discards rapid's own report.
type quiet struct{}

func (quiet) Helper()               {}
func (quiet) Name() string          { return "casanova-check" }
func (quiet) Logf(string, ...any)   {}
func (quiet) Log(...any)            {}
func (quiet) Skipf(string, ...any)  {}
func (quiet) Skip(...any)           {}
func (quiet) SkipNow()              {}
func (quiet) Errorf(string, ...any) {}
func (quiet) Error(...any)          {}
func (quiet) Fatalf(string, ...any) {}
func (quiet) Fatal(...any)          {}
func (quiet) FailNow()              {}
func (quiet) Fail()                 {}
func (quiet) Failed() bool          { return false }
