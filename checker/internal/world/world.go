// Package world applies the events of a trace to a production core and a model
// for each correct validator, and checks every property as it goes. It makes
// no choices, so the simulator and replay are judged by the same code.
package world

import (
	"slices"

	"casanova/checker/internal/history"
	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// World is one run in progress.
type World struct {
	trace    traces.Trace
	features model.Features
	universe *model.Universe
	// blocks has every block made, including invalid ones, which universe lacks.
	blocks map[spec.BlockID]*spec.Block
	forged [][]*spec.Block // by creator
	nodes  []*node         // nil for a faulty validator
	open   opener

	proposed map[spec.TxID]spec.Index
	winners  map[spec.Index]verdict[spec.TxID]
	outcomes map[spec.Index]verdict[spec.Outcome]
	// recorders counts the correct validators that have each record.
	recorders  map[spec.TxID]int
	operations []history.Operation
	clocks     clocks

	halt  *Halt
	Stats Stats
}

// verdict is the first thing that a correct validator concluded, and who did.
type verdict[T any] struct {
	value T
	by    string
}

// New starts a world with the settings of a trace, and none of its events.
func New(setup traces.Trace) *World { return newWorld(setup, openCore) }

func newWorld(setup traces.Trace, open opener) *World {
	// Room for a typical run, which append would copy many times over.
	setup.Events, setup.Property = make([]traces.Event, 0, 256), ""
	w := &World{
		trace:     setup,
		features:  model.FeaturesOf(setup.Committee.Protocol),
		recorders: map[spec.TxID]int{},
		universe:  model.NewUniverse(setup.Committee),
		blocks:    map[spec.BlockID]*spec.Block{},
		forged:    make([][]*spec.Block, len(setup.Committee.Validators)),
		nodes:     make([]*node, len(setup.Committee.Validators)),
		open:      open,
		proposed:  map[spec.TxID]spec.Index{},
		winners:   map[spec.Index]verdict[spec.TxID]{},
		outcomes:  map[spec.Index]verdict[spec.Outcome]{},
		Stats:     NewStats(),
	}
	w.guard(func() {
		for v := range w.nodes {
			if !slices.Contains(setup.Faulty, v) {
				w.nodes[v] = w.newNode(v)
			}
		}
	})
	return w
}

// Apply records an event and carries it out. A Tick may leave its Block nil,
// for the validator to make. After a halt it does nothing.
func (w *World) Apply(e traces.Event) (out core.Output) {
	w.guard(func() {
		w.trace.Events = append(w.trace.Events, e)
		w.Stats.Counts[Steps]++
		out = w.dispatch(e)
		w.checkLiveness(e.At)
	})
	return out
}

func (w *World) dispatch(e traces.Event) core.Output {
	switch e.Kind {
	case traces.Forge:
		w.forge(e.Block)
	case traces.Heal:
		w.heal(e.At, *e.Timing)
	case traces.InStep:
		w.checkFastPath(e.Index)
	case traces.Calm:
		w.calm()
	default:
		return w.input(w.nodes[e.Validator], e)
	}
	return core.Output{}
}

func (w *World) input(n *node, e traces.Event) (out core.Output) {
	starts := e.Kind == traces.Restart || e.Kind == traces.Rebuild || e.Kind == traces.Wipe
	if starts != (n.core == nil) {
		w.giveUp("a %q event cannot happen to %s, which is %s", e.Kind, n.name, map[bool]string{true: "down", false: "running"}[n.core == nil])
	}
	if e.Early && w.trace.Committee.Protocol != spec.Casanova {
		w.giveUp("protocol %s has no early blocks", w.trace.Committee.Protocol)
	}
	if n.guest != nil {
		return w.guestInput(n, e)
	}
	if e.Kind == traces.Tick && e.Block != nil {
		w.admitAsRecorded(n, e.Block)
	}
	before := n.spent()
	switch e.Kind {
	case traces.Tick:
		out = w.tick(n, e.Block, e.Early)
	case traces.Receive, traces.Backfill:
		out = w.receive(n, e)
	case traces.Accuse:
		out = w.accuse(n, e)
	case traces.Propose:
		w.propose(n, *e.Tx)
	case traces.AskDecision:
		w.request(n, e.Index)
	case traces.Ask:
		out = w.read(n, e)
	case traces.Answer:
		out = w.answer(n, e)
	case traces.Crash:
		w.crash(n)
		return out
	case traces.Restart:
		w.restart(n)
	case traces.Rebuild:
		w.rebuild(n)
	case traces.Wipe:
		w.wipe(n, e.Kept)
		return out
	}
	w.checkSafety(n, out)
	w.checkCost(n, e, before, out)
	w.checkRecords(n, out)
	w.compare(n, out)
	w.checkAdmission(n, e, out)
	w.passOn(n, e, out)
	return out
}

// passOn does what the host owes the core for an output.
func (w *World) passOn(n *node, e traces.Event, out core.Output) {
	w.reply(n, out)
	w.noteUnsynced(n, out)
	// What the host must do before anything leaves the process, and no more,
	// so that a crash loses as much as it may.
	if e.Kind == traces.Tick || len(out.Decisions)+len(out.Resolved)+len(out.Recorded)+len(out.Reads)+len(out.Proofs) > 0 {
		w.sync(n)
	}
}

func (w *World) forge(b *spec.Block) {
	w.blocks[b.ID] = b
	if slices.ContainsFunc(w.forged[b.Creator], func(other *spec.Block) bool { return other.Prev == b.Prev }) {
		w.Stats.Counts[Forks]++
	}
	w.forged[b.Creator] = append(w.forged[b.Creator], b)
	w.Stats.Counts[Blocks]++
	if added, err := w.universe.Add(b); err == nil {
		w.noteRefusals(added)
		for _, tx := range b.Txs {
			w.begin(w.name(b.Creator), tx.Index, tx.ID)
		}
	}
}

// Finish runs the checks that need the whole run, and returns why it halted, if it did.
func (w *World) Finish() *Halt {
	w.guard(func() {
		for _, n := range w.nodes {
			if n != nil && n.core != nil {
				w.checkStoredDecisions(n)
			}
		}
		w.checkWholeDAG()
		w.checkHistory()
		w.checkConclusive()
	})
	return w.halt
}

// Replay runs a trace through fresh cores.
func Replay(trace *traces.Trace) *World {
	w := New(*trace)
	for _, e := range trace.Events {
		w.Apply(e)
	}
	w.Finish()
	return w
}

func (w *World) name(v int) string { return w.trace.Committee.Validators[v].Name }

// Halt is why the run has stopped, or nil.
func (w *World) Halt() *Halt { return w.halt }

// Trace is the run so far.
func (w *World) Trace() *traces.Trace { return &w.trace }

// Universe has every block that can enter a DAG.
func (w *World) Universe() *model.Universe { return w.universe }

// Model is a snapshot of a correct validator.
func (w *World) Model(v int) *model.Validator { return &w.nodes[v].model }

// Running reports whether v is a correct validator that has not crashed.
func (w *World) Running(v int) bool { return w.nodes[v] != nil && w.nodes[v].core != nil }

// Idle is the running core's own view of whether it needs to make blocks.
func (w *World) Idle(v int) bool { return w.nodes[v].core.Idle() && !w.nodes[v].core.WantsBlock() }

// WantsEarlyBlock is the running core's own view of whether one would move a conflict on.
func (w *World) WantsEarlyBlock(v int) bool { return w.nodes[v].core.WantsEarlyBlock() }

// Holds reports whether a correct validator holds any block back.
func (w *World) Holds(v int) bool { return len(w.nodes[v].held) > 0 }

// Shuns reports whether a correct validator holds a proof against another.
func (w *World) Shuns(v, other int) bool { return w.nodes[v].shunned[other] }

// Decided reports whether any correct validator has decided an index.
func (w *World) Decided(i spec.Index) bool { return w.winners[i].by != "" }
