package world

import (
	"slices"

	"casanova/checker/internal/history"
	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// World is one epoch of a run in progress. Apply, Finish, Halt, Explain and Trace concern the whole
// run, whichever epoch they are called on.
type World struct {
	*run
	epoch     int
	committee spec.Committee
	faulty    []int
	universe  *model.Universe
	// blocks has every block made, including invalid ones, which universe lacks.
	blocks   map[spec.BlockID]*spec.Block
	forged   [][]*spec.Block // by creator
	nodes    []*node         // nil for a faulty validator
	progress progress
	ending   ending
}

// run is what all epochs share.
type run struct {
	trace    traces.Trace
	features model.Features
	open     opener
	epochs   []*World

	proposed map[spec.TxID]spec.Index
	winners  map[spec.Index]firstReport[spec.TxID]
	outcomes map[spec.Index]firstReport[spec.Outcome]
	// recorders counts the correct validators that have each record.
	recorders  map[spec.TxID]int
	operations []history.Operation

	halt  *Halt
	Stats Stats
}

// firstReport is the first winner or outcome that a correct validator reported for an index: by whom,
// and in which epoch.
type firstReport[T any] struct {
	value T
	by    string
	epoch int
}

// New starts a world with the settings of a trace, and none of its events.
func New(setup traces.Trace) *World { return newWorld(setup, openCore) }

func newWorld(setup traces.Trace, open opener) *World {
	// Room for a typical run, which append would copy many times over.
	setup.Events, setup.Property = make([]traces.Event, 0, 256), ""
	r := &run{
		trace:     setup,
		features:  model.FeaturesOf(setup.Committee.Protocol),
		recorders: map[spec.TxID]int{},
		open:      open,
		proposed:  map[spec.TxID]spec.Index{},
		winners:   map[spec.Index]firstReport[spec.TxID]{},
		outcomes:  map[spec.Index]firstReport[spec.Outcome]{},
		Stats:     NewStats(),
	}
	members := traces.Members{Committee: setup.Committee, Faulty: setup.Faulty}
	w := r.addEpoch(members, model.NewUniverse(setup.Committee))
	w.guard(func() {
		for _, n := range w.correct() {
			w.start(n)
		}
	})
	return w
}

// addEpoch appends an epoch, whose correct validators have no cores yet.
func (r *run) addEpoch(members traces.Members, universe *model.Universe) *World {
	epoch, size := len(r.epochs), len(members.Committee.Validators)
	w := &World{
		run: r, epoch: epoch, committee: members.Committee, faulty: members.Faulty, universe: universe,
		blocks: map[spec.BlockID]*spec.Block{}, forged: make([][]*spec.Block, size), nodes: make([]*node, size),
		ending: ending{change: spec.ChangeIndex(epoch), cut: spec.CutIndex(epoch)},
	}
	for v := range w.nodes {
		if !slices.Contains(w.faulty, v) {
			w.nodes[v] = w.newNode(v)
		}
	}
	r.epochs = append(r.epochs, w)
	return w
}

// Apply records an event and carries it out. A Tick may leave its Block nil,
// for the validator to make. After a halt it does nothing.
func (w *World) Apply(e traces.Event) (out core.Output) {
	w.guard(func() {
		w.trace.Events = append(w.trace.Events, e)
		w.Stats.Counts[Steps]++
		if e.Kind == traces.Begin {
			w.epochs[len(w.epochs)-1].beginNext(*e.Members)
		} else {
			out = w.epochs[e.Epoch].dispatch(e)
		}
		for _, epoch := range w.epochs {
			epoch.checkLiveness(e.At)
		}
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
		w.beginCalm()
	case traces.Join:
		return w.join(w.nodes[e.Validator], e.From)
	case traces.HandOver:
		return w.handOver(w.nodes[e.Validator], e.From)
	default:
		return w.input(w.nodes[e.Validator], e)
	}
	return core.Output{}
}

// input carries out an event at a correct validator, and checks what its core does.
func (w *World) input(n *node, e traces.Event) (out core.Output) {
	if !w.Present(n.self) {
		w.giveUp("a %q event cannot happen to %s, which is not in epoch %d", e.Kind, n.name, w.epoch)
	}
	starts := e.Kind == traces.Restart || e.Kind == traces.Rebuild || e.Kind == traces.Wipe
	if starts && n.core != nil {
		w.giveUp("a %q event cannot happen to %s, which is running", e.Kind, n.name)
	}
	if !starts && n.core == nil {
		w.giveUp("a %q event cannot happen to %s, which is down", e.Kind, n.name)
	}
	if e.Early && w.committee.Protocol != spec.Casanova {
		w.giveUp("protocol %s has no early blocks", w.committee.Protocol)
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
	w.handleOutput(n, e, out)
	w.checkEnd(n, out)
	return out
}

// handleOutput does what a host must do with its core's output: it answers clients, and syncs.
func (w *World) handleOutput(n *node, e traces.Event, out core.Output) {
	w.reply(n, out)
	w.noteUnsynced(n, out)
	// Sync only when something leaves the process, so that a crash loses as much as it may.
	reports := len(out.Decisions) + len(out.Resolved) + len(out.Recorded) + len(out.Reads) + len(out.Proofs)
	if e.Kind == traces.Tick || reports > 0 {
		w.sync(n)
	}
}

// forge adds a faulty validator's block to the world. Its creator counts as the client of its transactions.
func (w *World) forge(b *spec.Block) {
	w.blocks[b.ID] = b
	if slices.ContainsFunc(w.forged[b.Creator], func(other *spec.Block) bool { return other.Prev == b.Prev }) {
		w.Stats.Counts[Forks]++
	}
	w.forged[b.Creator] = append(w.forged[b.Creator], b)
	w.Stats.Counts[Blocks]++
	if added, err := w.universe.Add(b); err == nil {
		w.noteRefusedEvidence(added)
		w.noteUnclosed(added)
		for _, tx := range b.Txs {
			w.beginOperation(w.name(b.Creator), tx.Index, tx.ID)
		}
	}
}

// Finish runs the checks that need the whole run, and returns why it halted, if it did.
func (w *World) Finish() *Halt {
	w.guard(func() {
		for _, epoch := range w.epochs {
			for _, n := range epoch.correct() {
				if n.core != nil {
					epoch.checkStoredDecisions(n)
				} else if n.hasLeft {
					epoch.checkServes(n)
				}
			}
			epoch.checkWholeDAG()
			epoch.checkCuts()
		}
		w.checkAudit()
		w.checkHistory()
		for _, epoch := range w.epochs {
			epoch.checkConclusive()
		}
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

func (w *World) name(v int) string { return w.committee.Validators[v].Name }

// Halt is why the run has stopped, or nil.
func (w *World) Halt() *Halt { return w.halt }

// Trace is the run so far.
func (w *World) Trace() *traces.Trace { return &w.trace }

// Epoch returns the world of an epoch that has begun.
func (w *World) Epoch(number int) *World { return w.epochs[number] }

// Committee is that of this epoch.
func (w *World) Committee() spec.Committee { return w.committee }

// Universe has every block that can enter a DAG.
func (w *World) Universe() *model.Universe { return w.universe }

// Model returns the model of a correct validator, which keeps step with its core.
func (w *World) Model(v int) *model.Validator { return &w.nodes[v].model }

// Running reports whether v is a correct validator that is Present, and has not crashed.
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
