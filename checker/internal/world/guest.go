package world

import (
	"fmt"
	"maps"

	"casanova/impl/core"
	"casanova/spec"
	"casanova/traces"
)

// Guest carries out an event at a correct validator that another implementation
// runs, and judges the reply against the model itself. The world adds what takes
// a whole committee: agreement, liveness and linearizability.
//
// It returns the blocks added, or on a restart all that were kept, and the reads
// that ended. The Block of a Tick has only its name. An error halts the world.
type Guest func(e traces.Event) (added []spec.BlockID, reads []traces.EndedRead, err error)

// Seat puts a guest in the place of a correct validator, before any event.
func (w *World) Seat(v int, guest Guest) {
	n := w.nodes[v]
	n.guest, n.core = guest, standIn{w: w, n: n}
}

// Block returns a block that has been made, valid or not, or nil.
func (w *World) Block(id spec.BlockID) *spec.Block { return w.blocks[id] }

// standIn answers from the model what the world asks of a running core.
type standIn struct {
	machine
	w *World
	n *node
}

func (s standIn) Idle() bool                                      { return s.n.model.Idle() }
func (s standIn) WantsEarlyBlock() bool                           { return s.w.hasVoteNews(s.n) }
func (standIn) WantsBlock() bool                                  { return false }
func (standIn) Recorded(spec.Index) []spec.Transaction            { return nil }
func (standIn) Read(core.ReadID, spec.Index) (core.Output, error) { return core.Output{}, nil }
func (standIn) Answer(core.ReadID, int, spec.BlockID) core.Output { return core.Output{} }

func (s standIn) Status(i spec.Index) core.Status {
	decision, decided := s.n.decided[i]
	return core.Status{Seen: len(s.w.universe.Alts(s.n.model.DAG(), i)) > 0, Decided: decided, Decision: decision}
}

func (w *World) guestInput(n *node, e traces.Event) (out core.Output) {
	switch e.Kind {
	case traces.Accuse:
		return out // Proofs are a policy.
	case traces.Crash:
		w.crash(n)
		maps.DeleteFunc(n.decided, func(i spec.Index, _ spec.Decision) bool {
			_, kept := w.universe.Decide(n.model.DAG(), i)
			return !kept
		})
		return out
	case traces.Restart, traces.Rebuild:
		n.core = standIn{w: w, n: n}
	case traces.Tick:
		e.Block = &spec.Block{ID: spec.BlockID(fmt.Sprintf("%s%d", n.name, len(n.made)+1))}
	case traces.Ask:
		w.read(n, e)
	case traces.Answer:
		w.answer(n, e)
	}
	added, reads, err := n.guest(e)
	if err != nil {
		w.giveUp("%s: %v", n.name, err)
	}
	out = w.followGuest(n, e, added)
	out.Decisions = w.newDecisions(n, nil)
	for _, read := range reads {
		out.Reads = append(out.Reads, core.ReadResult{ID: core.ReadID(read.Read), Winner: read.Winner})
	}
	// As a node without decisions: a guest may lose one, and make it again.
	w.checkSafety(&node{name: n.name}, out)
	w.reply(n, out)
	return out
}

// followGuest takes the guest's model through the step that the guest took.
func (w *World) followGuest(n *node, e traces.Event, added []spec.BlockID) (out core.Output) {
	for _, id := range added {
		n.model.ReceiveBlock(w.blocks[id])
		out.Added = append(out.Added, w.blocks[id])
	}
	switch e.Kind {
	case traces.Tick:
		made := n.model.MakeBlock(e.Block.ID, e.Early).Block
		w.clocks.anyEarly = w.clocks.anyEarly || e.Early
		w.trace.Events[len(w.trace.Events)-1].Block = made
		w.blocks[made.ID], n.made, n.synced = made, append(n.made, made.ID), n.model
		out.Added = append(out.Added, made)
	case traces.Propose:
		if n.model.ReceiveEvent(*e.Tx) {
			n.proposals[e.Tx.Index] = append(n.proposals[e.Tx.Index], w.begin(n.name, e.Tx.Index, e.Tx.ID))
		}
	case traces.Receive, traces.Backfill:
		if e.Kind == traces.Backfill && w.nodes[e.From] == nil {
			// A guest tells nobody whom it shuns, and the simulator stops a futile backfill on that.
			n.shunned[e.From] = len(added) == 0
		}
		for _, parent := range w.blocks[e.BlockID].AllParents() {
			if !n.model.DAG().Has(w.universe.Block(parent)) {
				out.Missing = append(out.Missing, parent)
			}
		}
	}
	for _, b := range out.Added {
		for _, tx := range b.Txs {
			w.clocks.noteSeen(w, tx.Index)
		}
	}
	return out
}
