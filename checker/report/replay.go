package report

import (
	"fmt"
	"strings"

	"casanova/checker/internal/world"
	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// replayed is what a trace does not record: how the cores responded.
type replayed struct {
	// effects has an entry for each step that was carried out.
	effects []effect
	// notes say why the replay is no evidence either way.
	notes []string
}

type effect struct {
	text string
	// leaves are those of the validator's DAG afterwards.
	leaves []spec.BlockID
}

// Replay runs a trace through this build's core and model, and returns it with
// its failure, its history, and each validator's DAG at each step. The error
// is a trace over the limits.
func Replay(trace *traces.Trace) (Run, error) {
	r := Run{Trace: trace, replayed: &replayed{}}
	if err := r.prepare(); err != nil {
		return Run{}, err
	}
	w := world.New(*trace)
	for _, e := range trace.Events {
		if w.Halt() != nil {
			break
		}
		r.replayed.effects = append(r.replayed.effects, effectOf(w, e))
	}
	halt := w.Finish()
	// Where nothing is decided, an index is no register.
	if model.FeaturesOf(trace.Committee.Protocol).Decides {
		r.History = w.ClientHistory()
	}
	switch {
	case halt != nil && halt.Property != "":
		r.Failure = &Failure{
			Property: string(halt.Property), Explanation: w.Explain(),
			Step: halt.Step, Index: halt.Index, Epoch: halt.Epoch,
		}
	case halt != nil:
		r.replayed.notes = w.Explain()
	}
	if trace.Property != "" && (r.Failure == nil || r.Failure.Property != trace.Property) {
		gone := fmt.Sprintf("The recorded violation of %s did not happen in this build.", shown(trace.Property))
		r.replayed.notes = append(r.replayed.notes, gone)
	}
	return r, nil
}

func effectOf(w *world.World, e traces.Event) (result effect) {
	out := w.Apply(e)
	if e.Kind == traces.Begin {
		return result
	}
	epoch := w.Epoch(e.Epoch)
	result.text = describeOutput(epoch.Committee(), e, out)
	if actor(e) >= 0 && e.Kind != traces.Forge {
		for _, leaf := range epoch.Universe().Leaves(epoch.Model(e.Validator).DAG()) {
			result.leaves = append(result.leaves, leaf.ID)
		}
	}
	return result
}

func describeOutput(c spec.Committee, e traces.Event, out core.Output) string {
	var parts []string
	added := make([]spec.BlockID, len(out.Added))
	for at, b := range out.Added {
		added[at] = b.ID
	}
	if e.Kind == traces.Tick && len(added) > 0 {
		added = added[1:]
	}
	if len(added) > 0 {
		parts = append(parts, "adds "+list(added))
	}
	for _, proof := range out.Proofs {
		parts = append(parts, "shuns "+shown(c.Validators[proof.First.Creator].Name))
	}
	if len(out.Recorded) > 0 {
		ids := each(out.Recorded, func(tx spec.Transaction) spec.TxID { return tx.ID })
		parts = append(parts, "records "+list(ids))
	}
	for _, d := range out.Decisions {
		parts = append(parts, fmt.Sprintf("decides %s for %s", shown(d.Tx), shown(d.Index)))
	}
	for _, r := range out.Resolved {
		if r.Outcome == spec.Rejected {
			parts = append(parts, "rejects "+shown(r.Tx))
		}
	}
	for _, read := range out.Reads {
		winner := "nothing"
		if read.Winner != "" {
			winner = shown(read.Winner)
		}
		parts = append(parts, fmt.Sprintf("read %d returns %s", read.ID, winner))
	}
	if len(out.Evicted) > 0 {
		parts = append(parts, "evicts "+list(out.Evicted))
	}
	return strings.Join(parts, "; ")
}
