package engine

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/internal/faulty"
	"casanova/impl/internal/peer"
	"casanova/spec"
)

var seeds = flag.Int("seeds", 0, "run the seeded tests in virtual time this many times, and not just a few")

func eachSeed(t *testing.T, few int, run func(t *testing.T, seed uint64)) {
	for seed := range uint64(max(*seeds, few)) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			run(t, seed)
		})
	}
}

// siege is what clients saw of an attack.
type siege struct {
	median, first, last      time.Duration
	before, after, restarted uint64
	throttled                []string
}

func besiege(t *testing.T, s setting) (result siege) {
	const duration, writes = 9 * time.Second, 90
	c := newCluster(t, s)
	result.before = c.costOfWrites()
	c.attack(duration)
	during := c.load(duration, writes)
	if slices.ContainsFunc(during, func(w *write) bool { return w.refusals > 0 }) {
		t.Error("a write was refused")
	}
	result.median, result.first, result.last = median(during), median(during[:writes/3]), median(during[2*writes/3:])
	result.throttled = c.throttled(len(c.machines), c.size)
	c.checkNoCorrectIsThrottled()
	c.withdraw()
	// What the members left held is admitted or dropped within four windows of own blocks.
	for until := c.machines[0].counters.OwnBlocks + 4*creatorWindow; c.machines[0].counters.OwnBlocks <= until; {
		c.costOfWrites()
	}
	result.after = c.costOfWrites()
	for _, m := range c.machines {
		c.stop(m)
	}
	for _, m := range c.machines {
		c.start(m)
	}
	c.costOfWrites()
	result.restarted = c.costOfWrites()
	c.checkAgreement()
	return result
}

func TestVirtualNoKindOfFaultyMemberCostsMuchMoreThanASilentOne(t *testing.T) {
	for name, network := range map[string]func(int, string) setting{"loopback": loopback, "200 ms": wideArea} {
		for _, size := range []int{4, 7} {
			t.Run(fmt.Sprint(name, ", ", size), func(t *testing.T) {
				t.Parallel()
				silent := besiege(t, network(size, faulty.Silent))
				for _, kind := range faulty.Kinds[1:] {
					t.Run(kind, func(t *testing.T) {
						got := besiege(t, network(size, kind))
						t.Logf("silent %v; %+v", silent.median, got)
						if got.median > 3*silent.median || got.last > max(3*got.first/2, 3*silent.median/2) {
							t.Errorf("a write takes %v, at first %v and at last %v; with the members silent, %v",
								got.median, got.first, got.last, silent.median)
						}
						if max(got.after, got.restarted) > 3*got.before/2 {
							t.Errorf("a write touched %d records, then %d, and %d after a restart",
								got.before, got.after, got.restarted)
						}
					})
				}
			})
		}
	}
}

// saturate keeps requests of a thousand writes in flight, as casanova bench does.
func (c *cluster) saturate(at []*machine, requests, inFlight int) {
	first := len(c.writes)
	for number := range requests {
		c.runUntil("a request is answered", time.Minute, func() bool {
			open := 0
			for _, w := range c.writes[first:] {
				if w.took == 0 {
					open++
				}
			}
			return open < inFlight
		})
		c.put(at[number%len(at)], fmt.Sprint("batch", len(c.writes)), strings.Repeat("v", 100), 1000)
	}
	c.awaitWrites(time.Minute)
}

func TestVirtualCorrectValidatorsAtFullLoadAreNeverThrottled(t *testing.T) {
	hasty := wideArea(4, "")
	hasty.interval = 25 * time.Millisecond
	settings := map[string]setting{
		"loopback": loopback(4, ""), "200 ms": wideArea(4, ""), "too short an interval": hasty,
	}
	for name, s := range settings {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := newCluster(t, s)
			c.machines[3].slowness = 2
			c.saturate(c.machines, 60, 40)
			c.saturate(c.machines[:1], 40, 24)
			c.load(time.Second/2, 500)
			c.checkNoCorrectIsThrottled()
		})
	}
}

func TestVirtualCatchingUpIsNotThrottledAlsoAfterALostDisk(t *testing.T) {
	c := newCluster(t, loopback(4, ""))
	late := c.machines[3]
	c.stop(late)
	c.saturate(c.machines[:3], 100, 24)
	c.load(10*time.Second, 2000)
	var took []time.Duration
	for range 3 {
		height := c.machines[0].core.Height()
		c.start(late)
		hasCaughtUp := func() bool { return late.core.Height() >= height }
		took = append(took, c.runUntil("it has caught up", time.Minute, hasCaughtUp))
		c.checkNoCorrectIsThrottled()
		c.stop(late)
		late.disk = vfs.NewCrashableMem()
		c.run(5 * time.Minute)
	}
	t.Log(took)
	if slices.Max(took) > 3*took[0]/2 {
		t.Errorf("catching up takes %v", took)
	}
}

// The interval is far too short for machines this slow, so they back off, each at its own rate.
func TestVirtualThirtyTwoValidatorsDecideAThirtyTwoWayConflict(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		s := loopback(32, "")
		s.seed, s.jitter = seed, 20*time.Millisecond
		c := newCluster(t, s)
		for _, m := range c.machines {
			m.slowness = 4 + c.random.IntN(28)
			c.put(m, "key", fmt.Sprint(m.self), 1)
		}
		t.Log(c.awaitWrites(time.Minute))
		c.checkAgreement()
	})
}

// storm has clients write and race while connections fail at every stage, machines
// lose power, and partitions come and go.
func (c *cluster) storm(episodes int) {
	for range episodes {
		c.dialLoss, c.frameLoss, c.apart = c.random.IntN(50), map[peer.Kind]int{}, nil
		for _, kind := range []peer.Kind{peer.Greeted, peer.Sync, peer.PageEnd, peer.Relay, peer.Proof} {
			c.frameLoss[kind] = c.random.IntN(3) * 15
		}
		c.frameLoss[peer.Block], c.frameLoss[peer.Backfill] = c.random.IntN(3), c.random.IntN(2)
		if sides := c.random.Uint64(); c.chance(30) {
			c.apart = func(a, b int) bool { return c.machine(max(a, b)) != nil && sides>>a&1 != sides>>b&1 }
		}
		for _, m := range c.machines {
			m.slowness = []int{1, 1, 3, 20}[c.random.IntN(4)]
			if c.coalition != nil {
				// The meters take a share of a normal core, which is all of one this slow.
				m.slowness = min(m.slowness, 4)
			}
			if m.Engine == nil {
				c.start(m)
			} else if c.chance(10) {
				c.stop(m)
			}
		}
		span := []time.Duration{time.Second, 3 * time.Second, 40 * time.Second}[c.random.IntN(3)]
		if c.coalition != nil {
			span = min(span, 2*time.Second)
		}
		for range 8 {
			key := fmt.Sprint("key", len(c.writes))
			for rival := range 1 + c.random.IntN(3) {
				c.put(c.anyMachine(), key, fmt.Sprint(rival), 1+c.random.IntN(3))
			}
			c.run(span / 8)
		}
	}
	c.dialLoss, c.frameLoss, c.apart = 0, nil, nil
	for _, m := range c.machines {
		if m.Engine == nil {
			c.start(m)
		}
	}
}

func TestVirtualEveryWriteIsDecidedOnceAStormEnds(t *testing.T) {
	eachSeed(t, 16, func(t *testing.T, seed uint64) {
		kinds := append([]string{""}, faulty.Kinds...)
		s := setting{size: []int{4, 7}[seed/8%2], kind: kinds[seed%8], seed: seed, bandwidth: 4 << 20 << (seed % 5)}
		s.interval = []time.Duration{5, 25, 250}[seed%3] * time.Millisecond
		s.delay = []time.Duration{1, 20, 5, 60, 150}[seed%5] * time.Millisecond
		s.jitter = s.delay
		if seed%7 == 6 {
			s.format = 1
		}
		c := newCluster(t, s)
		if s.kind != "" {
			c.attack(0)
		}
		c.storm(6)
		t.Logf("%+v: %v, after these cuts: %v", s, c.awaitWrites(2*time.Minute), c.cuts)
		c.withdraw()
		c.checkAgreement()
	})
}

func TestVirtualWritesThatNeedNoDecisionThrottleNobody(t *testing.T) {
	for _, s := range []setting{loopback(4, ""), wideArea(4, "")} {
		s.protocol = spec.Attest
		c := newCluster(t, s)
		for number := range 1500 {
			c.put(c.machines[0], fmt.Sprint(number), "value", 1)
			c.run(3 * time.Millisecond)
		}
		hasSpread := func() bool { return c.machines[1].core.Status("1499/0").Seen }
		c.runUntil("the last has spread", 5*s.interval+4*s.delay, hasSpread)
		c.checkNoCorrectIsThrottled()
	}
}
