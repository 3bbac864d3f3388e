package report

import (
	"cmp"
	"fmt"
	"slices"

	"casanova/spec"
	"casanova/traces"
)

// actor is the validator at which an event happens, or -1.
func actor(e traces.Event) int {
	switch {
	case e.Kind == traces.Heal || e.Kind == traces.InStep || e.Kind == traces.Calm || e.Kind == traces.Begin:
		return -1
	case e.Block != nil:
		return e.Block.Creator
	}
	return e.Validator
}

// subject is the block that an event makes or delivers, if any.
func subject(e traces.Event) spec.BlockID {
	if e.Block != nil {
		return e.Block.ID
	}
	return e.BlockID
}

// makeSteps takes a trace's events, or makes one for each block of a DAG.
func (s *scene) makeSteps() {
	if s.Trace != nil {
		s.steps = s.Trace.Events
	} else {
		for _, n := range slices.SortedFunc(slices.Values(s.nodes), func(a, b *node) int {
			return cmp.Or(a.column-b.column, a.row-b.row)
		}) {
			tick := traces.Event{Kind: traces.Tick, At: n.column, Validator: n.Creator, Block: n.Block}
			s.steps = append(s.steps, tick)
		}
	}
	for at, e := range s.steps {
		if e.Block != nil && s.byID[e.Block.ID] != nil {
			s.byID[e.Block.ID].step = at + 1
		}
	}
}

func (s *scene) describe(e traces.Event) string {
	who, from, block := s.name(e.Validator), shown(s.sender(e)), s.blockLabel(subject(e))
	switch e.Kind {
	case traces.Tick, traces.Forge:
		if e.Block == nil {
			return who + " fails to make a block"
		}
		text := fmt.Sprintf("%s makes %s", s.name(e.Block.Creator), block)
		if e.Block.Early {
			text += " early"
		}
		if s.byID[e.Block.ID] == nil {
			text += ", which no DAG can hold"
		}
		return text
	case traces.Receive:
		return fmt.Sprintf("%s receives %s from %s", who, block, from)
	case traces.Backfill:
		return fmt.Sprintf("%s receives %s from %s as backfill", who, block, from)
	case traces.Accuse:
		return fmt.Sprintf("%s is shown %s and %s as a proof", who, block, s.blockLabel(e.OtherID))
	case traces.Propose:
		return fmt.Sprintf("A client proposes %s for %s to %s", s.txLabel(e.Tx.ID), shown(e.Tx.Index), who)
	case traces.AskDecision:
		return fmt.Sprintf("A client asks %s for a decision on %s", who, shown(e.Index))
	case traces.Ask:
		return fmt.Sprintf("A client begins read %d, of %s, at %s", e.Read, shown(e.Index), who)
	case traces.Answer:
		return fmt.Sprintf("%s answers read %d of %s with %s", from, e.Read, who, cmp.Or(block, "no block"))
	case traces.Crash:
		return who + " crashes"
	case traces.Restart:
		return who + " restarts from its store"
	case traces.Rebuild:
		return who + " restarts from its blocks alone"
	case traces.Wipe:
		return fmt.Sprintf("%s has lost its data, and restarts with its oldest %d blocks", who, e.Kept)
	case traces.Heal:
		return fmt.Sprintf("The network heals: no delay is over %d", e.Timing.Delay)
	case traces.Begin:
		return fmt.Sprintf("Epoch %d begins", e.Epoch)
	case traces.Join:
		return fmt.Sprintf("%s joins the epoch with the winners that %s has", who, from)
	case traces.HandOver:
		return fmt.Sprintf("%s is handed what the cut left out at %s", who, from)
	case traces.Calm:
		return "The faulty validators have long stopped"
	case traces.InStep:
		return "Three layers have been made in step since " + shown(e.Index)
	}
	return fmt.Sprintf("%s at %s", shown(e.Kind), who)
}
