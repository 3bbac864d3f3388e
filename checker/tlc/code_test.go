package tlc

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"casanova/checker/tlc/internal/value"
	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// harness takes the inputs of Steps.tla through the model and, if it has them,
// through cores, which must keep step with the model.
type harness struct {
	terms
	t        *testing.T
	universe *model.Universe
	nodes    map[int]*node
	made     map[int]int
	trace    traces.Trace
	// overruled is set once a core has been made to take a block that it shuns.
	overruled bool
}

type node struct {
	model   model.Validator
	core    *core.Core
	store   core.MemoryStore
	arrived []spec.BlockID // since the last restart
}

func newModel(t *testing.T, terms terms) *harness {
	c := &harness{
		terms: terms, t: t, universe: model.NewUniverse(terms.committee), nodes: map[int]*node{}, made: map[int]int{},
	}
	c.trace = traces.Trace{Committee: terms.committee, Faulty: terms.faulty()}
	for _, v := range terms.correctSet {
		c.nodes[v] = &node{model: c.universe.NewValidator(v)}
	}
	return c
}

func newModelAndCores(t *testing.T, terms terms) *harness {
	c := newModel(t, terms)
	for v, n := range c.nodes {
		n.store = core.MemoryStore{}
		c.open(v)
	}
	return c
}

func (c *harness) must(err error) {
	if err != nil {
		c.t.Fatalf("step %d: %v", len(c.trace.Events), err)
	}
}

func (c *harness) open(v int) {
	var err error
	seal := func(b *spec.Block) { b.ID = c.latest(v) }
	c.nodes[v].core, err = core.Open(core.Config{Committee: c.committee, Self: v, Seal: seal}, c.nodes[v].store)
	c.must(err)
}

func (c *harness) latest(v int) spec.BlockID { return spec.BlockID(fmt.Sprint(c.name(v), c.made[v])) }

func (c *harness) record(e traces.Event) { c.trace.Events = append(c.trace.Events, e) }

func (c *harness) apply(input value.Value) {
	switch v := input.Get("by").Int(); input.Get("kind").Str() {
	case "receive":
		c.receive(v, c.goBlockID(input.Get("id")))
	case "submit":
		c.submit(v, goTx(input.Get("tx")))
	case "tick":
		c.makeBlock(v, input.Get("early").Bool())
	case "restart":
		c.restart(v)
	case "forge":
		b := spec.Block{
			Creator: v, Early: input.Get("early").Bool(),
			Parents: value.Map(input.Get("parents").Items(), c.goBlockID),
			Txs:     value.Map(input.Get("txs").Items(), goTx),
			Ballots: value.Map(input.Get("ballots").Items(), goBallot),
		}
		for _, prev := range input.Get("prev").Items() {
			b.Prev = c.goBlockID(prev)
		}
		c.forge(b)
	default:
		c.t.Fatalf("unknown input %s", input)
	}
}

func (c *harness) forge(b spec.Block) {
	c.made[b.Creator]++
	b.ID = c.latest(b.Creator)
	c.record(traces.Event{Kind: traces.Forge, Block: &b})
	_, err := c.universe.Add(&b)
	c.must(err)
}

func (c *harness) submit(v int, tx spec.Transaction) {
	c.record(traces.Event{Kind: traces.Propose, Validator: v, Tx: &tx})
	n := c.nodes[v]
	if queued := n.model.ReceiveEvent(tx); n.core != nil && queued != (n.core.Propose(tx) == nil) {
		c.must(fmt.Errorf("the core and the model differ on queueing %s", tx.ID))
	}
}

func (c *harness) tick(v int) *spec.Block { return c.makeBlock(v, false) }

func (c *harness) makeBlock(v int, early bool) *spec.Block {
	n := c.nodes[v]
	c.made[v]++
	b := n.model.MakeBlock(c.latest(v), early).Block
	c.record(traces.Event{Kind: traces.Tick, Validator: v, Block: b, Early: early})
	if n.core != nil {
		tick := n.core.Tick
		if early {
			tick = n.core.TickEarly
		}
		if diff := cmp.Diff(b, tick().Added[0], cmpopts.EquateEmpty()); diff != "" {
			c.must(fmt.Errorf("the blocks differ (-model +core):\n%s", diff))
		}
		c.compare(n)
	}
	return b
}

func (c *harness) receive(v int, id spec.BlockID) {
	n, b := c.nodes[v], c.universe.Block(id).Block
	c.record(traces.Event{Kind: traces.Receive, Validator: v, From: b.Creator, BlockID: id})
	n.arrived = append(n.arrived, id)
	added := n.model.ReceiveBlock(b)
	if n.core == nil {
		return
	}
	_, err := n.core.Receive(b.Creator, b)
	c.must(err)
	// Shunning is a policy. To the specification, a shunned block has not arrived.
	for _, b := range added {
		shunned := slices.ContainsFunc(n.core.Proofs(), func(p spec.Proof) bool { return p.First.Creator == b.Creator })
		if _, has := n.core.Find(b.ID); !has && shunned && c.nodes[b.Creator] == nil {
			_, err := n.core.Replay(b.Block)
			c.must(err)
			c.overruled = true
		}
	}
	c.compare(n)
}

// catchUp brings v every block of a DAG, parents first.
func (c *harness) catchUp(v int, d model.DAG) {
	for b := range c.universe.Blocks(d) {
		if !c.nodes[v].model.DAG().Has(b) {
			c.receive(v, b.ID)
		}
	}
}

func (c *harness) restart(v int) {
	c.record(traces.Event{Kind: traces.Crash, Validator: v})
	c.record(traces.Event{Kind: traces.Restart, Validator: v})
	n := c.nodes[v]
	n.model.Restart()
	n.arrived = nil
	if n.core != nil {
		n.store.Apply(n.core.Flush())
		c.open(v)
		c.compare(n)
	}
}

func (c *harness) compare(n *node) {
	if blocks := slices.Collect(c.universe.Blocks(n.model.DAG())); len(blocks) != int(n.core.Height()) {
		c.must(fmt.Errorf("the model has %d blocks, and the core %d", len(blocks), n.core.Height()))
	}
	for _, i := range c.indexes {
		// The core keeps the round in which it first saw the decision.
		due, decided := c.universe.Decide(n.model.DAG(), i)
		got := n.core.Status(i)
		if got.Decided != decided || got.Decision.Tx != due.Tx || got.Decision.Round < due.Round {
			c.must(fmt.Errorf("the model decides %v, and the core %v", due, got.Decision))
		}
	}
}

// winners are the transactions that the cores have decided for the first index.
func (c *harness) winners() (winners []spec.TxID) {
	for _, n := range c.nodes {
		if status := n.core.Status(c.indexes[0]); status.Decided && !slices.Contains(winners, status.Decision.Tx) {
			winners = append(winners, status.Decision.Tx)
		}
	}
	return winners
}
