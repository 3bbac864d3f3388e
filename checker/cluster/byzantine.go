package cluster

import (
	"context"
	"encoding/json"
	"fmt"

	"casanova/checker/internal/switchboard"
	"casanova/impl/app"
	"casanova/impl/app/records"
	"casanova/impl/client"
	"casanova/impl/node"
	"casanova/spec"
)

// runTwins starts a second process with the last validator's key. The first
// validator follows it instead of the original, and clients write to both.
func (r *run) runTwins(ctx context.Context) (err error) {
	first, original := r.members[0], r.members[len(r.members)-1]
	if r.twin, err = r.committee.Twin(original); err != nil {
		return err
	}
	r.faulty, r.observed.faultyEpoch = original, r.counts["epochs_ended"]
	if err := r.links.Attach(r.twin, r.seats()); err != nil {
		return err
	}
	r.clients.distrust(original, r.twin)
	r.links.Rewire(func(l *switchboard.Link) {
		if l.From == first && l.To == original {
			l.To = r.twin
		}
	})
	if err := r.twin.Start(r.Binary); err != nil {
		return err
	}
	// The twin first fetches all history, so the wait grows with the run.
	for _, v := range r.withAPI() {
		if !eventually(ctx, patience+r.Duration, func(ctx context.Context) bool {
			evidence, _ := (&client.Client{URL: v.API}).Evidence(ctx)
			return len(evidence) > 0
		}) {
			return fmt.Errorf("validator %s found no evidence against the twins", v.Name)
		}
	}
	r.counts["twins_convicted"]++
	return r.awaitRecovery(ctx)
}

// unverifiedRecords is the application records without its check of signatures.
type unverifiedRecords struct {
	app.Application
	app.Server
}

func (unverifiedRecords) Verify([]spec.Transaction) error { return nil }

func newUnverifiedRecords(network app.NetworkID, settings json.RawMessage) (app.Application, error) {
	honest, err := records.New(network, settings)
	if err != nil {
		return nil, err
	}
	return unverifiedRecords{honest, honest.(app.Server)}, nil
}

// runForger replaces the last validator's process by one that puts the racer's forgeries in its blocks.
func (r *run) runForger(ctx context.Context) error {
	r.faulty, r.observed.faultyEpoch = r.members[len(r.members)-1], r.counts["epochs_ended"]
	r.clients.distrust(r.faulty, nil)
	r.faulty.Kill()
	running, stop := context.WithCancel(ctx)
	applications := map[string]app.Factory{records.Name: newUnverifiedRecords}
	forger, err := node.Start(running, node.Options{Dir: r.faulty.Dir, Applications: applications})
	if err != nil {
		stop()
		return err
	}
	r.stopForger = func() {
		stop()
		forger.Wait()
	}
	if !eventually(ctx, patience, func(context.Context) bool { return r.records.racer.forgeries.Load() > 0 }) {
		return fmt.Errorf("the forger %s proposed nothing", r.faulty.Name)
	}
	return r.awaitRecovery(ctx)
}

// stopFaulty ends what the faulty member runs besides, or in place of, its ordinary process.
func (r *run) stopFaulty() {
	if r.faultyIsForger() {
		r.stopForger()
		return
	}
	r.clients.remove(r.twin)
	r.twin.Kill()
}
