package world

import (
	"casanova/checker/audit"
	"casanova/impl/core"
	"casanova/spec"
)

// checkSafety judges what a core reports, without consulting the model, so
// that an error common to both is caught too.
func (w *World) checkSafety(n *node, out core.Output) {
	for _, d := range out.Decisions {
		if earlier, decided := n.decided[d.Index]; decided {
			w.violate(Irrevocability, d.Index, "%s decides %s again: first %s, now %s",
				n.name, d.Index, earlier.Tx, d.Tx)
		}
		if w.proposed[d.Tx] != d.Index {
			w.violate(Validity, d.Index, "%s decides %s for %s, which nobody proposed", n.name, d.Tx, d.Index)
		}
		first, known := w.winners[d.Index]
		if !known {
			w.winners[d.Index] = firstReport[spec.TxID]{d.Tx, n.name, w.epoch}
			w.Stats.DecisionsByRound[d.Round]++
		} else if first.value != d.Tx {
			w.violate(Agreement, d.Index, "%s decided %s for %s, and %s decides %s",
				first.by, first.value, d.Index, n.name, d.Tx)
		}
	}
	for _, r := range out.Resolved {
		first, known := w.outcomes[r.Index]
		if !known {
			w.outcomes[r.Index] = firstReport[spec.Outcome]{r.Outcome, n.name, w.epoch}
			w.Stats.countIf(r.Outcome == spec.Rejected, RejectedOutcomes)
		} else if first.value != r.Outcome {
			w.violate(OutcomesAgree, r.Index, "%s is %s at %s, and %s at %s",
				r.Tx, first.value, first.by, r.Outcome, n.name)
		}
	}
	for _, proof := range out.Proofs {
		if culprit := proof.First.Creator; w.nodes[culprit] != nil {
			w.violate(NoFalseBlame, "", "%s convicts the correct validator %s, for blocks %s and %s",
				n.name, w.name(culprit), proof.First.ID, proof.Second.ID)
		}
	}
}

func (w *World) checkExtendsOwnChain(n *node, b *spec.Block) {
	var latest spec.BlockID
	if len(n.made) > 0 {
		latest = n.made[len(n.made)-1]
	}
	if b.Prev != latest {
		w.violate(NoEquivocation, "", "%s makes block %s after %q, but its latest block is %q",
			n.name, b.ID, b.Prev, latest)
	}
}

// checkStoredDecisions asks the core again for all that it has reported.
func (w *World) checkStoredDecisions(n *node) {
	for _, epoch := range w.epochs[:w.epoch+1] {
		for _, watch := range epoch.progress.watches {
			w.checkStoredRecords(n, watch.index)
			w.checkStatus(n, watch.index)
		}
	}
}

func (w *World) checkStatus(n *node, i spec.Index) {
	decision, decided := n.decided[i]
	status := n.core.Status(i)
	if decided && (status.Decision.Tx != decision.Tx || status.Outcome != n.outcomes[i]) {
		w.violate(Irrevocability, i, "%s had decided %s (%s) for %s, and now says %+v",
			n.name, decision.Tx, n.outcomes[i], i, status)
	}
	due := core.Status{Seen: len(w.universe.Alts(n.countedDAG(), i)) > 0}
	if decided {
		due = core.Status{Seen: true, Decided: true, Decision: decision, Outcome: n.outcomes[i]}
		due.Epoch = w.winners[i].epoch
	}
	if status != due {
		w.differ(n, i, "the status of "+string(i), due, status)
	}
}

// checkWholeDAG looks at all blocks together, withheld ones included: any
// validator might yet be shown them.
func (w *World) checkWholeDAG() {
	all := w.universe.All()
	for _, i := range w.universe.Indexes(all) {
		observed := w.universe.Decisions(all, i)
		for _, other := range observed {
			if other.Tx != observed[0].Tx {
				w.violate(Agreement, i, "the blocks of this run decide %s twice: %s in round %d, and %s in round %d",
					i, observed[0].Tx, observed[0].Round, other.Tx, other.Round)
			}
		}
		w.checkLeaders(i, observed)
	}
}

// checkAudit demands that an audit of all blocks blames no correct validator.
func (w *World) checkAudit() {
	faults, err := audit.Faults(w.trace.DAG())
	if err != nil {
		w.giveUp("the run cannot be audited: %v", err)
	}
	for _, fault := range faults {
		epoch := w.epochs[fault.Epoch]
		if n := epoch.nodes[fault.Validator]; n != nil && !n.excuses(fault.Kind) {
			epoch.violate(NoFalseBlame, "", "the audit blames the correct validator %s for block %s: %s",
				n.name, fault.Block, fault.Detail)
		}
	}
}
