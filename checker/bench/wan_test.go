package bench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"casanova/checker/internal/load"
	"casanova/impl/core"
	"casanova/spec"
)

// One-way delays in milliseconds between five made-up regions, about as far
// apart as continents.
var regionDelays = [5][5]int{{1, 35, 40, 75, 100}, {35, 1, 70, 55, 70}, {40, 70, 1, 110, 130}, {75, 55, 110, 1, 55}, {100, 70, 130, 55, 1}}

// wideAreaInterval is about the longest delay, as docs/node.md advises.
const wideAreaInterval = 150

type arrival struct {
	to    int
	block *spec.Block
}

// simulateWideArea runs real cores in virtual time, each making a block at every
// interval and never early. It returns the sorted times from a proposal to its
// validator's decision, for those that took no vote and for those that did.
func simulateWideArea(validators, transactions int, conflicts float64) (latencies [2][]int) {
	random, plan := rand.New(rand.NewPCG(1, 1)), load.Plan{Conflicts: conflicts}
	var members []spec.Validator
	for v := range validators {
		members = append(members, spec.Validator{Name: fmt.Sprint(v), Weight: 1})
	}
	cores, phases, blocks := make([]*core.Core, validators), make([]int, validators), 0
	for v := range cores {
		seal := func(b *spec.Block) { blocks++; b.ID = spec.BlockID(fmt.Sprint(blocks)) }
		cores[v], _ = core.Open(core.Config{Committee: spec.NewCommittee(members...), Self: v, Seal: seal}, core.MemoryStore{})
		phases[v] = random.IntN(wideAreaInterval)
	}
	type proposal struct{ at, by int }
	open, arrivals := map[spec.Index]proposal{}, map[int][]arrival{}
	for now := 0; now < 2*transactions || len(open) > 0; now++ {
		if now > 60_000 {
			panic("a minute has passed without every decision")
		}
		note := func(v int, out core.Output) {
			for _, d := range out.Decisions {
				if p, waiting := open[d.Index]; waiting && p.by == v {
					voted := min(d.Round+1, 1)
					latencies[voted] = append(latencies[voted], now-p.at)
					delete(open, d.Index)
				}
			}
		}
		if number := now / 2; now%2 == 0 && number < transactions {
			index, p := spec.Index(fmt.Sprint(number)), proposal{at: now, by: random.IntN(validators)}
			cores[p.by].Propose(spec.Transaction{ID: "x" + spec.TxID(index), Index: index})
			if plan.Contested(uint64(number)) {
				cores[(p.by+1+random.IntN(validators-1))%validators].Propose(spec.Transaction{ID: "y" + spec.TxID(index), Index: index})
			}
			open[index] = p
		}
		for _, a := range arrivals[now] {
			out, _ := cores[a.to].Receive(a.block.Creator, a.block)
			note(a.to, out)
		}
		delete(arrivals, now)
		for v, c := range cores {
			if now%wideAreaInterval != phases[v] {
				continue
			}
			out := c.Tick()
			note(v, out)
			for to := range cores {
				if at := now + regionDelays[v%5][to%5]; to != v {
					arrivals[at] = append(arrivals[at], arrival{to, out.Added[0]})
				}
			}
		}
	}
	slices.Sort(latencies[0])
	slices.Sort(latencies[1])
	return latencies
}

func BenchmarkWideArea(b *testing.B) {
	for _, validators := range []int{4, 10, 31, 100} {
		for _, conflicts := range []float64{0, 0.01, 0.1, 1} {
			b.Run(fmt.Sprintf("validators=%d/conflicts=%v", validators, conflicts), func(b *testing.B) {
				var latencies [2][]int
				for b.Loop() {
					latencies = simulateWideArea(validators, 300, conflicts)
				}
				all := slices.Sorted(slices.Values(slices.Concat(latencies[0], latencies[1])))
				b.ReportMetric(float64(all[len(all)/2]), "p50-ms")
				b.ReportMetric(float64(all[len(all)*99/100]), "p99-ms")
			})
		}
	}
}

func TestAVoteDelaysNoOtherTransaction(t *testing.T) {
	calm, mixed := simulateWideArea(7, 200, 0), simulateWideArea(7, 200, 0.5)
	if len(calm[0]) != 200 || len(mixed[0])+len(mixed[1]) != 200 || len(mixed[1]) == 0 || slices.Max(mixed[0]) > slices.Max(calm[0])+wideAreaInterval {
		t.Fatalf("without conflicts: %v; with them: %v", calm, mixed)
	}
}
