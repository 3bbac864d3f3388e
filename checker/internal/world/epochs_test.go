package world_test

import (
	"slices"
	"strings"
	"testing"

	"casanova/checker/internal/sim"
	"casanova/checker/internal/world"
	"casanova/impl/core"
	"casanova/spec"
	"casanova/traces"
)

// changing is four, once a change has been proposed and so many layers made. Three decide it.
func changing(count int) *world.World {
	w := four()
	w.Apply(traces.Event{Kind: traces.Propose, Tx: &spec.Transaction{ID: "settings", Index: spec.ChangeIndex(0)}})
	layers(w, count)
	return w
}

const layersToEnd = 12

var (
	lone     = traces.Members{Committee: spec.NewCommittee(spec.Validator{Name: "E", Weight: 1})}
	begin    = traces.Event{Kind: traces.Begin, Epoch: 1, Members: &lone}
	join     = traces.Event{Kind: traces.Join, Epoch: 1}
	handOver = traces.Event{Kind: traces.HandOver, Epoch: 1}
)

func apply(w *world.World, events ...traces.Event) *world.World {
	for _, e := range events {
		w.Apply(e)
	}
	return w
}

func TestACutMustBeOfferedWithinItsBound(t *testing.T) {
	// Spread 3 and period 10.
	const bound = 2*3 + 4*10
	stalledUntil := func(at int) *world.World {
		return apply(changing(3), heal, traces.Event{Kind: traces.Tick, At: at})
	}
	expectHalt(t, stalledUntil(bound), "", "before A has left epoch 0")
	expectHalt(t, stalledUntil(bound+1), world.Liveness, "no correct validator has a cut")
}

func TestACutMustBeDecidedWithinItsBound(t *testing.T) {
	w := apply(changing(6), heal, traces.Event{Kind: traces.Tick, At: 1000})
	expectHalt(t, w, world.Liveness, "casanova/cut/0 after")
}

func TestAHealedRunThatStopsBetweenTwoEpochsIsInconclusive(t *testing.T) {
	w := apply(changing(layersToEnd), heal, begin, join, handOver)
	expectHalt(t, w, "", "before B has left epoch 0")
}

func TestOneHistoryIsJudgedAcrossEpochs(t *testing.T) {
	w := apply(changing(layersToEnd), begin, join,
		traces.Event{Kind: traces.Propose, Epoch: 1, Tx: &spec.Transaction{ID: "y", Index: "jar"}},
		traces.Event{Kind: traces.Tick, Epoch: 1},
		traces.Event{Kind: traces.Ask, Read: 1, Index: "jar"},
		handOver,
	)
	read := &w.ClientHistory()[len(w.ClientHistory())-1]
	if read.Client != "A" || read.Result != "y" || read.Return != read.Call+1 {
		t.Fatalf("the read that began in the old epoch is %v: %+v", read, w.Halt())
	}
	read.Result = ""
	expectHalt(t, w, world.Linearizability, "A read")
}

func TestImpossibleChangesAreInconclusive(t *testing.T) {
	expectHalt(t, apply(changing(3), begin), "", "before a correct validator has ended epoch 0")
	healNext := traces.Event{Kind: traces.Heal, Epoch: 1, Timing: &traces.Timing{Delay: 1, Periods: []int{10}}}
	for phrase, events := range map[string][]traces.Event{
		"which is not in epoch 1":   {{Kind: traces.Tick, Epoch: 1}},
		"which is not in epoch 0":   {join, handOver, {Kind: traces.Tick}},
		"joins epoch 1 twice":       {join, join},
		"which is not running":      {handOver},
		"cannot leave epoch 0":      {join, handOver, handOver},
		"heals before E has joined": {healNext},
	} {
		expectHalt(t, apply(apply(changing(layersToEnd), begin), events...), "", phrase)
	}
}

// careless is a core that is wrong only about epochs.
type careless struct {
	*core.Core
	leftOut func([]spec.Transaction) []spec.Transaction
	status  func(*core.Status)
	latest  spec.BlockID
}

func (c *careless) LeftOut(others []spec.Transaction) []spec.Transaction {
	if c.leftOut == nil {
		return c.Core.LeftOut(others)
	}
	return c.leftOut(c.Core.LeftOut(others))
}

func (c *careless) Status(i spec.Index) core.Status {
	status := c.Core.Status(i)
	if c.status != nil {
		c.status(&status)
	}
	return status
}

func (c *careless) Latest() spec.BlockID { return c.Core.Latest() + c.latest }

func TestEachCheckOfEpochsCatchesItsDefect(t *testing.T) {
	type txs = []spec.Transaction
	twice := func(listed txs) txs { return slices.Repeat(listed, 2) }
	withoutDependencies := func(listed txs) txs {
		isForged := func(tx spec.Transaction) bool { return strings.HasSuffix(string(tx.ID), "v") }
		return slices.DeleteFunc(listed, isForged)
	}
	for _, defect := range []struct {
		property world.Property
		phrase   string
		careless
	}{
		{world.Liveness, "although the cut has left it out", careless{leftOut: func(txs) txs { return nil }}},
		{world.Liveness, "before what it follows", careless{leftOut: withoutDependencies}},
		{world.CoreEqualsModel, "needlessly", careless{leftOut: twice}},
		{world.CoreEqualsModel, "the status of", careless{status: func(s *core.Status) { s.Epoch = 0 }}},
		{world.CoreEqualsModel, "an epoch that it has left", careless{latest: "'"}},
	} {
		t.Run(defect.phrase, func(t *testing.T) {
			sabotaged := world.Sabotaged(func(c *core.Core, _ core.Config) world.Machine {
				return &careless{c, defect.leftOut, defect.status, defect.latest}
			})
			plans := sim.Plans(sim.Options{Schedule: spec.Live, Validators: 4, Epochs: true})
			for seed := 1; seed <= 2000; seed++ {
				halt := sim.RunIn(plans.Example(seed), sabotaged).Halt()
				if halt != nil && halt.Property == defect.property && strings.Contains(halt.Message, defect.phrase) {
					return
				}
			}
			t.Errorf("%s never failed", defect.property)
		})
	}
}
