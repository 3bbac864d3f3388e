package cluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"casanova/checker/internal/switchboard"
	"casanova/impl/client"
	"casanova/impl/devnet"
	"casanova/impl/node"
	"casanova/spec"
)

// A process learns where to dial a name only as it starts. So the names are a fixed set of seats,
// each with its links in the switchboard, and a newcomer waits in each seat that has no member.

// spareSeats is how many members the committee may grow by.
const spareSeats = 3

// changesCommittee reports whether the run has changes. One with a guest has none, since a guest need
// not know of epochs.
func (r *run) changesCommittee() bool { return r.Protocol == spec.Casanova && r.NodeCommand == "" }

func (r *run) seats() []*devnet.Validator { return slices.Concat(r.members, r.spares) }

func (r *run) makeSpares() error {
	for seat := range spareSeats {
		v, err := r.committee.Newcomer(fmt.Sprint("v", r.Validators+seat))
		if err != nil {
			return err
		}
		r.spares = append(r.spares, v)
	}
	for _, v := range r.seats() {
		if err := allowAll(v, r.spares); err != nil {
			return err
		}
	}
	return nil
}

func allowAll(v *devnet.Validator, observers []*devnet.Validator) (err error) {
	for _, observer := range observers {
		err = errors.Join(err, v.Allow(observer))
	}
	return err
}

// changeAtRandom adds, removes, replaces or only reweights validators.
func (r *run) changeAtRandom(ctx context.Context) error {
	joining := 0
	if r.random.IntN(4) < 3 && r.mayFetch() {
		joining = min(1+r.random.IntN(2), len(r.spares))
	}
	removable := min(len(r.members)+joining-r.Validators, len(r.correct()), 2)
	return r.change(ctx, joining, r.pick(r.random.IntN(removable+1)))
}

// change changes the committee. It submits two rival changes that have the same members, and injects a
// fault while they are decided.
func (r *run) change(ctx context.Context, joining int, leaving []*devnet.Validator) error {
	signers := r.correct()
	current, err := r.committeeAt(ctx, signers[0])
	if err != nil {
		return err
	}
	edit := node.Edit{Weights: map[string]int64{}}
	for range joining {
		v, err := r.startNewcomer(ctx, current)
		if err != nil {
			return err
		}
		edit.Add = append(edit.Add, v.Card())
	}
	for _, v := range r.members {
		if slices.Contains(leaving, v) {
			edit.Remove = append(edit.Remove, v.Name)
		} else {
			// With these weights, four validators or more tolerate a fault of any one.
			edit.Weights[v.Name] = int64(3 + r.random.IntN(2))
		}
	}
	var rivals [2][]byte
	for at := range rivals {
		// No block here comes near this limit, so it only tells the rivals apart.
		edit.MaxBallots = spec.DefaultMaxBallots - 2*(current.Epoch%2) - 1 - at
		if rivals[at], err = signedChange(ctx, current, edit, signers); err != nil {
			return fmt.Errorf("cannot prepare a change of epoch %d: %w", current.Epoch, err)
		}
	}
	if err := r.submitAmidFault(ctx, current.Epoch, rivals, signers, joining+len(leaving) == 0); err != nil {
		return err
	}
	r.counts["epochs_ended"]++
	for _, v := range leaving {
		if err := r.retire(ctx, v); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) committeeAt(ctx context.Context, v *devnet.Validator) (current client.Committee, err error) {
	eventually(ctx, patience, func(ctx context.Context) bool {
		current, err = (&client.Client{URL: v.API}).Committee(ctx)
		return err == nil
	})
	return current, err
}

// startNewcomer starts a spare as an observer. Half of the time it waits for that to catch up before
// the change.
func (r *run) startNewcomer(ctx context.Context, current client.Committee) (*devnet.Validator, error) {
	v := r.spares[0]
	err := errors.Join(node.SaveEpoch(filepath.Join(v.Dir, "epoch.json"), current), v.Start(r.Binary))
	if err != nil {
		return nil, err
	}
	r.members, r.spares = append(r.members, v), r.spares[1:]
	r.clients.add(v)
	r.counts["validators_joined"]++
	if r.random.IntN(2) == 0 {
		return v, nil
	}
	if !eventually(ctx, patience+r.Duration, func(ctx context.Context) bool { return isReady(ctx, v) }) {
		return nil, violated(recovery, "the observer %s does not catch up", v.Name)
	}
	return v, nil
}

// signedChange prepares a change, and has signers sign it until it is approved.
func signedChange(
	ctx context.Context, current client.Committee, edit node.Edit, signers []*devnet.Validator,
) ([]byte, error) {
	path := filepath.Join(filepath.Dir(signers[0].Dir), "change.json")
	defer os.Remove(path)
	review, err := node.ProposeChange(path, current, edit)
	for _, v := range signers {
		if err == nil && !review.IsApproved {
			review, err = node.SignChange(ctx, v.Dir, path, func(node.Review) error { return nil })
		}
	}
	return review.JSON, err
}

// submitAmidFault submits the rival changes, and injects one fault meanwhile. It returns once every
// correct node has left the epoch.
func (r *run) submitAmidFault(
	ctx context.Context, epoch int, rivals [2][]byte, signers []*devnet.Validator, sameMembers bool,
) error {
	submitting, stop := context.WithCancel(ctx)
	var submitters sync.WaitGroup
	defer submitters.Wait()
	defer stop()
	for at, change := range rivals {
		submitters.Go(func() {
			eventually(submitting, patience+r.Duration, func(ctx context.Context) bool {
				_, err := (&client.Client{URL: signers[at].API}).ChangeCommittee(ctx, change)
				refusal, refused := errors.AsType[*client.Error](err)
				return err == nil || refused && refusal.RetryAfter == 0
			})
		})
	}
	faults := []func() error{
		func() error { return r.kill(ctx, r.pick(1)) },
		func() error { return r.kill(ctx, r.correct()) },
		func() error { return r.pause(ctx, r.pick(1)[0]) },
		func() error { return r.partition(ctx, switchboard.Stalled) },
	}
	// A wipe is safe only if the members stay the same. A restoring validator does not ask observers, and
	// one that joins or leaves may be the only one with its last block.
	if sameMembers && r.faulty == nil && r.mayFetch() {
		faults = append(faults, func() error { return r.wipe(ctx) })
	}
	// A change takes about this long, so the fault meets any of its steps.
	time.Sleep(time.Duration(r.random.IntN(100)) * time.Millisecond)
	if err := faults[r.random.IntN(len(faults))](); err != nil {
		return err
	}
	hasLeft := func(s client.Status) bool { return s.Epoch > epoch }
	for _, v := range r.correct() {
		if err := r.awaitStatus(ctx, v, fmt.Sprint("leave epoch ", epoch), hasLeft); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) awaitStatus(ctx context.Context, v *devnet.Validator, what string, holds func(client.Status) bool) error {
	var status client.Status
	// The node may first have to fetch all history, so the wait grows with the run.
	eventually(ctx, patience+r.Duration, func(ctx context.Context) bool {
		if latest, err := (&client.Client{URL: v.API}).Status(ctx); err == nil {
			status = latest
		}
		return holds(status) || r.checkRunning() != nil
	})
	if err := r.checkRunning(); err != nil || holds(status) {
		return err
	}
	return violated(recovery, "validator %s does not %s: it is in epoch %d, and says %q",
		v.Name, what, status.Epoch, status.Trouble)
}

// retire stops a removed validator as soon as it says that is safe, and puts a newcomer in its seat.
func (r *run) retire(ctx context.Context, v *devnet.Validator) error {
	isSafeToStop := func(s client.Status) bool { return s.SafeToStop }
	if v == r.faulty {
		r.stopFaulty()
	} else if err := r.awaitStatus(ctx, v, "become safe to stop", isSafeToStop); err != nil {
		return err
	}
	r.clients.remove(v)
	v.Kill()
	r.members = slices.DeleteFunc(r.members, func(other *devnet.Validator) bool { return other == v })
	r.counts["validators_removed"]++
	next, err := r.committee.Newcomer(v.Name)
	if err != nil {
		return err
	}
	r.spares = append(r.spares, next)
	r.links.Rewire(func(l *switchboard.Link) {
		if l.To.Name == next.Name {
			l.To = next
		}
	})
	// The cards also tell it the names of the seats.
	err = errors.Join(allowAll(next, r.seats()), r.links.Attach(next, r.seats()))
	for _, other := range r.seats() {
		err = errors.Join(err, other.Allow(next))
	}
	return err
}
