package cluster

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"reflect"
	"slices"

	"casanova/impl/client"
	"casanova/impl/devnet"
	"casanova/impl/node"
	"casanova/spec"
	"casanova/traces"
)

// collect reads what each correct validator holds, once it has caught up.
func (r *run) collect(ctx context.Context) error {
	// After two rounds of probes, each validator has a block of each other one, with all that the other knew.
	for range 2 {
		if err := r.awaitRecovery(ctx); err != nil {
			return err
		}
	}
	r.observed.decisions = map[string][]decision{}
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
			if !d.Recorded {
				reported := decision{d.Index, d.ID, r.workload.valueOf(d.Data), *d.Round, d.Epoch}
				r.observed.decisions[v.Name] = append(r.observed.decisions[v.Name], reported)
			}
		}
		for epoch := range r.counts["epochs_ended"] + 1 {
			if err := r.checkEvidence(ctx, v, epoch); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *run) checkEvidence(ctx context.Context, v *devnet.Validator, epoch int) error {
	api := &client.Client{URL: v.API}
	var evidence []client.Evidence
	var err error
	if r.changesCommittee() {
		evidence, err = api.EvidenceOf(ctx, epoch)
	} else {
		evidence, err = api.Evidence(ctx)
	}
	if err != nil {
		return fmt.Errorf("cannot read the evidence of %s: %w", v.Name, err)
	}
	for _, e := range evidence {
		if e.Validator != r.faulty.Name || epoch < r.observed.faultyEpoch {
			return violated(noBlame, "validator %s holds evidence of %s against %s, which is correct",
				v.Name, e.Fault, e.Validator)
		}
	}
	return nil
}

// export joins the DAGs of all the processes, twins and removed members included. It skips the guest's
// directory, whose format is unknown, and the forger's, which has invalid blocks. Their valid blocks
// are in their peers' DAGs.
func (r *run) export() (*traces.DAG, error) {
	var epochs []*traces.DAG
	seen := map[spec.BlockID]bool{}
	add := func(epoch int, committee spec.Committee, blocks iter.Seq[*spec.Block]) error {
		if epoch == len(epochs) {
			epochs = append(epochs, &traces.DAG{Committee: committee, Epoch: epoch})
		} else if !reflect.DeepEqual(committee, epochs[epoch].Committee) {
			return fmt.Errorf("its committee of epoch %d differs from another validator's", epoch)
		}
		for b := range blocks {
			if !seen[b.ID] {
				seen[b.ID], epochs[epoch].Blocks = true, append(epochs[epoch].Blocks, b)
			}
		}
		return nil
	}
	validators := slices.Clone(r.committee.Validators)
	if r.twin != nil {
		validators = append(validators, r.twin)
	}
	for _, v := range validators {
		isForger := v == r.faulty && r.faultyIsForger()
		if r.isGuest(v) || isForger || slices.Contains(r.spares, v) {
			continue
		}
		if err := node.ExportEpochs(context.Background(), node.Options{Dir: v.Dir}, add); err != nil {
			return nil, err
		}
	}
	for epoch := range len(epochs) - 1 {
		epochs[epoch].Next = epochs[epoch+1]
	}
	return epochs[0], nil
}

func (r *run) judgeDAG() error {
	dag, err := r.export()
	if err != nil {
		return violated(durability, "a validator's directory cannot be exported: %v", err)
	}
	for epoch := dag; epoch != nil; epoch = epoch.Next {
		r.counts["blocks_audited"] += len(epoch.Blocks)
	}
	for _, b := range dag.Blocks {
		if b.Creator == guestSeat {
			r.counts["ballots_of_node_command"] += len(b.Ballots) + len(b.Messages)
		}
	}
	var saveErr error
	if r.SaveDAG != nil {
		saveErr = dag.Write(r.SaveDAG)
	}
	return cmp.Or(r.observed.judgeDAG(dag, r.faulty.Name), saveErr)
}
