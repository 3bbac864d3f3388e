package campaign

import (
	"errors"
	"fmt"

	"casanova/impl/core"
	"casanova/spec"
)

// The workload: this many new indexes in each of the first layers.
const (
	comparedLayers  = 10
	indexesPerLayer = 100
	// comparePatience is the number of layers after which a workload has stalled.
	comparePatience = 10_000
)

// Cost is what one protocol spends on the workload of Compare.
type Cost struct {
	Protocol spec.Protocol `json:"protocol"`
	// Decided is set if clients ask for a decision on every index. Otherwise a record is enough for them,
	// except in a conflict under a protocol that can settle one.
	Decided bool `json:"decided"`
	// Conflicts is the percentage of indexes that get two rivals.
	Conflicts int `json:"conflicts_percent"`
	// Delays is the mean, and Slowest the highest, number of message delays
	// from an index's first block until every running validator is done with it.
	Delays  float64 `json:"mean_delays"`
	Slowest int     `json:"max_delays"`
	// Blocks are each sent to every peer. Messages is the ballots and
	// side-consensus messages that they carry, requests included.
	Blocks   int `json:"blocks"`
	Messages int `json:"messages"`
	SideRuns int `json:"side_runs"`
}

// Compare runs production cores of each protocol through one workload, at 0, 1,
// 10 and 100 percent of conflicts. They make their blocks in step, and each
// block arrives before the next is made. The first silent validators are down.
func Compare(validators, silent int) ([]Cost, error) {
	if validators < 2 || validators > MaxValidators {
		return nil, fmt.Errorf("a comparison takes 2 to %d validators, not %d", MaxValidators, validators)
	}
	var members []spec.Validator
	for v := range validators {
		members = append(members, spec.Validator{Name: fmt.Sprint("v", v), Weight: 1})
	}
	committee := spec.NewCommittee(members...)
	if silent < 0 || int64(silent) > committee.F {
		return nil, fmt.Errorf("of %d validators, 0 to %d can be silent, not %d", validators, committee.F, silent)
	}
	var costs []Cost
	for _, conflicts := range []int{0, 1, 10, 100} {
		for _, cost := range []Cost{
			{Protocol: spec.Attest},
			{Protocol: spec.ConflictAttest},
			{Protocol: spec.ConflictAttest, Decided: true},
			{Protocol: spec.ConflictExclude, Decided: true},
			{Protocol: spec.Casanova, Decided: true},
		} {
			cost.Conflicts, committee.Protocol = conflicts, cost.Protocol
			w := &workload{Cost: cost, jobs: map[spec.Index]*job{}}
			if err := w.run(committee, silent); err != nil {
				return nil, fmt.Errorf("%s at %d%% of conflicts: %w", cost.Protocol, conflicts, err)
			}
			costs = append(costs, w.Cost)
		}
	}
	return costs, nil
}

// job is an index of the workload.
type job struct {
	began int
	// awaited is how many more decisions finish it or, if it needs no decision, how many more records.
	awaited                int
	needsDecision, sideRan bool
}

type workload struct {
	Cost
	cores           []*core.Core
	jobs            map[spec.Index]*job
	layer, finished int
}

func (w *workload) run(committee spec.Committee, silent int) error {
	seal := func(b *spec.Block) { b.ID = spec.BlockID(fmt.Sprint(b.Creator, "-", w.layer)) }
	for v := silent; v < len(committee.Validators); v++ {
		c, err := core.Open(core.Config{Committee: committee, Self: v, Seal: seal}, core.MemoryStore{})
		if err != nil {
			return err
		}
		w.cores = append(w.cores, c)
	}
	for ; w.layer < comparePatience; w.layer++ {
		if w.layer < comparedLayers {
			if err := w.submit(); err != nil {
				return err
			}
		}
		if made, err := w.exchange(); err != nil {
			return err
		} else if made == 0 {
			break
		}
	}
	if w.finished < len(w.jobs) {
		return fmt.Errorf("only %d of %d indexes are finished", w.finished, len(w.jobs))
	}
	w.Delays /= float64(w.finished)
	return nil
}

// submit spreads a layer's transactions over the validators. A rival goes to
// the next validator at the same moment.
func (w *workload) submit() error {
	for number := range indexesPerLayer {
		i, rivals := spec.Index(fmt.Sprint(w.layer, "-", number)), []spec.TxID{"x"}
		if number < w.Conflicts {
			rivals = append(rivals, "y")
		}
		mustSettle := len(rivals) > 1 && w.Protocol != spec.Attest
		j := &job{began: w.layer, awaited: len(w.cores), needsDecision: w.Decided || mustSettle}
		w.jobs[i] = j
		if !j.needsDecision {
			j.awaited *= len(rivals)
		}
		for offset, letter := range rivals {
			c := w.cores[(w.layer+number+offset)%len(w.cores)]
			err := c.Propose(spec.Transaction{ID: spec.TxID(i) + letter, Index: i})
			if w.Decided {
				err = errors.Join(err, c.Request(i))
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// exchange has each validator that is not idle make a block, and delivers them all.
func (w *workload) exchange() (made int, err error) {
	var blocks []*spec.Block
	for _, c := range w.cores {
		if !c.Idle() {
			out := c.Tick()
			blocks = append(blocks, out.Added[0])
			w.note(out, w.layer)
		}
	}
	for _, b := range blocks {
		w.Blocks, w.Messages = w.Blocks+1, w.Messages+len(b.Ballots)+len(b.Messages)
		for _, m := range b.Messages {
			if j := w.jobs[m.Index]; m.Kind != spec.Request && !j.sideRan {
				j.sideRan, w.SideRuns = true, w.SideRuns+1
			}
		}
		for _, c := range w.cores {
			out, err := c.Receive(b.Creator, b)
			if err != nil {
				return 0, err
			}
			w.note(out, w.layer+1)
		}
	}
	return len(blocks), nil
}

// note counts an output's decisions and records toward their jobs. now is the time in message delays.
func (w *workload) note(out core.Output, now int) {
	countDown := func(i spec.Index, isDecision bool) {
		j := w.jobs[i]
		if j.needsDecision != isDecision {
			return
		}
		j.awaited--
		if j.awaited == 0 {
			w.finished++
			w.Delays += float64(now - j.began)
			w.Slowest = max(w.Slowest, now-j.began)
		}
	}
	for _, d := range out.Decisions {
		countDown(d.Index, true)
	}
	for _, tx := range out.Recorded {
		countDown(tx.Index, false)
	}
}
