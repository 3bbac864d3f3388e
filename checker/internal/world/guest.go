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
	n.guest, n.core = guest, guestCore{w: w, n: n}
}

// Block returns a block that has been made, valid or not, or nil.
func (w *World) Block(id spec.BlockID) *spec.Block { return w.blocks[id] }

// guestCore stands in for a guest's core. It answers the world's questions from the model. The embedded
// machine is nil, since the world calls no other method for a guest.
type guestCore struct {
	machine
	w *World
	n *node
}

func (s guestCore) Idle() bool                                      { return s.n.model.Idle() }
func (s guestCore) WantsEarlyBlock() bool                           { return s.w.hasVoteNews(s.n) }
func (guestCore) WantsBlock() bool                                  { return false }
func (guestCore) Recorded(spec.Index) []spec.Transaction            { return nil }
func (guestCore) Read(core.ReadID, spec.Index) (core.Output, error) { return core.Output{}, nil }
func (guestCore) Answer(core.ReadID, int, spec.BlockID) core.Output { return core.Output{} }

func (s guestCore) Status(i spec.Index) core.Status {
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
		n.core = guestCore{w: w, n: n}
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
	out.Decisions = w.noteDecisions(n, nil)
	for _, read := range reads {
		out.Reads = append(out.Reads, core.ReadResult{ID: core.ReadID(read.Read), Winner: read.Winner})
	}
	// Judge it as a node that has decided nothing, since a guest may lose a decision in a crash and make it again.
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
		w.progress.anyEarly = w.progress.anyEarly || e.Early
		w.trace.Events[len(w.trace.Events)-1].Block = made
		w.blocks[made.ID], n.made, n.synced = made, append(n.made, made.ID), n.model
		out.Added = append(out.Added, made)
	case traces.Propose:
		if n.model.ReceiveEvent(*e.Tx) {
			n.proposals[e.Tx.Index] = append(n.proposals[e.Tx.Index], w.beginOperation(n.name, e.Tx.Index, e.Tx.ID))
		}
	case traces.Receive, traces.Backfill:
		if e.Kind == traces.Backfill && w.nodes[e.From] == nil {
			// A guest does not say whom it shuns, but the simulator needs that to stop a futile backfill. So a
			// faulty peer counts as shunned while its backfills add nothing.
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
			w.noteSeen(tx.Index)
		}
	}
	return out
}
