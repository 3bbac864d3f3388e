package cluster

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"

	"casanova/impl/app/register"
	"casanova/impl/client"
	"casanova/impl/node"
	"casanova/spec"
	"casanova/traces"
)

// collect reads what each correct validator holds, once it has caught up.
func (r *run) collect(ctx context.Context) error {
	// Each validator's block then reaches each other one, with all that it knew.
	for range 2 {
		if err := r.awaitRecovery(ctx); err != nil {
			return err
		}
	}
	r.record.decisions = map[string][]decision{}
	for _, v := range r.withAPI() {
		api := &client.Client{URL: v.API}
		if !eventually(ctx, patience, func(ctx context.Context) bool {
			status, err := api.Status(ctx)
			return err == nil && status.Undecided == 0
		}) {
			return violated(recovery, "validator %s still has undecided indexes after %v", v.Name, patience)
		}
		for d, err := range api.Decisions(ctx, "", false) {
			if err != nil {
				return fmt.Errorf("cannot read the decisions of %s: %w", v.Name, err)
			}
			if _, value, _ := register.Decode(d.Data); !d.Recorded {
				r.record.decisions[v.Name] = append(r.record.decisions[v.Name], decision{d.Index, d.ID, string(value), *d.Round})
			}
		}
		evidence, err := api.Evidence(ctx)
		if err != nil {
			return fmt.Errorf("cannot read the evidence of %s: %w", v.Name, err)
		}
		for _, e := range evidence {
			if e.Validator != r.twin.Name {
				return violated(noBlame, "validator %s holds evidence of %s against %s, which is correct", v.Name, e.Fault, e.Validator)
			}
		}
	}
	return nil
}

// export joins the DAGs of all the processes, twins included. The guest's directory
// is its own affair: its blocks are in its peers'.
func (r *run) export() (*traces.DAG, error) {
	dag, seen := &traces.DAG{}, map[spec.BlockID]bool{}
	validators := r.correct()
	if r.twin != nil {
		validators = append(validators, r.committee.Validators[len(validators)], r.twin)
	}
	for _, v := range slices.DeleteFunc(validators, r.isGuest) {
		if err := node.Export(context.Background(), node.Options{Dir: v.Dir}, func(committee spec.Committee, blocks iter.Seq[*spec.Block]) error {
			dag.Committee = committee
			for b := range blocks {
				if !seen[b.ID] {
					seen[b.ID], dag.Blocks = true, append(dag.Blocks, b)
				}
			}
			return nil
		}); err != nil {
			return nil, err
		}
	}
	return dag, nil
}

func (r *run) judgeDAG() error {
	dag, err := r.export()
	if err != nil {
		return violated(durability, "a validator's directory cannot be exported: %v", err)
	}
	r.counts["blocks_audited"] = len(dag.Blocks)
	for _, b := range dag.Blocks {
		if b.Creator == guestSeat {
			r.counts["ballots_of_node_command"] += len(b.Ballots) + len(b.Messages)
		}
	}
	var saveErr error
	if r.SaveDAG != nil {
		saveErr = dag.Write(r.SaveDAG)
	}
	return cmp.Or(r.record.judgeDAG(dag, r.twin.Name), saveErr)
}
