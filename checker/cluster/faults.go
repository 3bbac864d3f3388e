package cluster

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"casanova/checker/internal/switchboard"
	"casanova/impl/client"
	"casanova/impl/devnet"
)

// patience is how long a healed cluster may take to work again. It is far more
// than it needs, so that a busy machine does not fail a run.
const patience = time.Minute

// probePrefix marks the keys that test recovery, which are not in the history.
const probePrefix = "probe-"

// injectFor injects every kind of fault in a random order, again and again until the time is up. It
// always finishes the pass that it is on.
func (r *run) injectFor(ctx context.Context, duration time.Duration) error {
	faults := []func() error{
		func() error { return r.kill(ctx, r.pick(1)) },
		func() error { return r.kill(ctx, r.pick(2)) },
		func() error { return r.kill(ctx, r.correct()) },
		func() error { return r.pause(ctx, r.pick(1)[0]) },
		func() error { return r.partition(ctx, switchboard.Stalled) },
		func() error { return r.partition(ctx, switchboard.Severed) },
		func() error { return r.cutOneLink(ctx) },
	}
	if r.faulty == nil {
		faults = append(faults, r.ifMayFetch(ctx, r.wipe), r.ifMayFetch(ctx, r.restoreStale))
	}
	if r.changesCommittee() {
		change := func() error { return r.changeAtRandom(ctx) }
		faults = append(faults, change, change)
	}
	for end, first := time.Now().Add(duration), true; first || time.Now().Before(end); first = false {
		for _, at := range r.random.Perm(len(faults)) {
			if err := r.inject(ctx, faults[at]); err != nil {
				return err
			}
		}
		r.Progress(fmt.Sprintf("%d kills, %d pauses, %d partitions, %d changes, %d keys",
			r.counts["kills"], r.counts["pauses"], r.counts["partitions"], r.counts["epochs_ended"],
			r.clients.keys.Load()))
	}
	return nil
}

// inject runs one fault, and waits until the cluster has recovered.
func (r *run) inject(ctx context.Context, fault func() error) error {
	fetches := func() int { return r.counts["wipes"] + r.counts["stale_restores"] + r.counts["validators_joined"] }
	began, before := time.Now(), fetches()
	if err := fault(); err != nil {
		return err
	}
	err := r.awaitRecovery(ctx)
	if fetches() > before {
		r.fetching += time.Since(began)
	}
	return err
}

// mayFetch reports whether there is time for a fault after which a node fetches all history. Each such
// fault takes longer than the last, so a long run limits them to a share of its time.
func (r *run) mayFetch() bool {
	return r.Duration < time.Minute || r.fetching < time.Minute+time.Since(r.clients.began)/4
}

func (r *run) ifMayFetch(ctx context.Context, fault func(context.Context) error) func() error {
	return func() error {
		if !r.mayFetch() {
			return nil
		}
		return fault(ctx)
	}
}

// pick draws distinct correct validators.
func (r *run) pick(count int) []*devnet.Validator {
	validators := r.correct()
	r.random.Shuffle(len(validators), func(i, j int) { validators[i], validators[j] = validators[j], validators[i] })
	return validators[:count]
}

// holdFault waits a random time, so that a fault lasts. In a long run, some faults outlast the peers'
// time-outs.
func (r *run) holdFault(ctx context.Context) {
	duration := time.Duration(50+r.random.IntN(500)) * time.Millisecond
	if r.Duration >= time.Minute && r.random.IntN(16) == 0 {
		duration = 7 * time.Second
	}
	select {
	case <-ctx.Done():
	case <-time.After(duration):
	}
}

func (r *run) kill(ctx context.Context, victims []*devnet.Validator) error {
	return r.killAnd(ctx, victims, func() error { return nil })
}

// killAnd does something while the victims are down, and then restarts them.
func (r *run) killAnd(ctx context.Context, victims []*devnet.Validator, meanwhile func() error) error {
	if err := r.checkRunning(); err != nil {
		return err
	}
	for _, v := range victims {
		r.processOf(v).signal(os.Kill)
		r.counts["kills"]++
	}
	r.holdFault(ctx)
	for _, v := range victims {
		<-r.processOf(v).Exited()
	}
	if err := meanwhile(); err != nil {
		return err
	}
	for _, v := range victims {
		if err := r.processOf(v).start(); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) pause(ctx context.Context, v *devnet.Validator) error {
	resume, err := suspend(r.processOf(v))
	if err != nil {
		return err
	}
	r.counts["pauses"]++
	r.holdFault(ctx)
	return resume()
}

func (r *run) partition(ctx context.Context, state switchboard.State) error {
	side := r.pick(1 + r.random.IntN(len(r.members)/2))
	return r.cut(ctx, state, func(l *switchboard.Link) bool {
		return slices.Contains(side, l.From) != slices.Contains(side, l.To)
	})
}

// cutOneLink leaves one validator to learn of another's blocks through a third.
func (r *run) cutOneLink(ctx context.Context) error {
	pair := r.pick(2)
	return r.cut(ctx, switchboard.Severed, func(l *switchboard.Link) bool {
		return l.From == pair[0] && l.To == pair[1]
	})
}

func (r *run) cut(ctx context.Context, state switchboard.State, crosses func(*switchboard.Link) bool) error {
	r.links.Rewire(func(l *switchboard.Link) {
		if crosses(l) {
			l.State = state
		}
	})
	r.counts["partitions"]++
	r.holdFault(ctx)
	r.links.Heal()
	return nil
}

func eventually(ctx context.Context, limit time.Duration, holds func(context.Context) bool) bool {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for !holds(ctx) {
		select {
		case <-ctx.Done():
			return false
		case <-time.After(20 * time.Millisecond):
		}
	}
	return true
}

// awaitRecovery requires every correct validator to decide a new key.
func (r *run) awaitRecovery(ctx context.Context) error {
	for _, v := range r.withAPI() {
		key, last := fmt.Sprint(probePrefix, r.clients.keys.Add(1)), error(nil)
		eventually(ctx, patience, func(ctx context.Context) bool {
			last = r.workload.probe(ctx, v, key)
			return last == nil || r.checkRunning() != nil
		})
		if err := r.checkRunning(); err != nil {
			return err
		} else if last != nil {
			return violated(recovery, "%v after the last fault ended, validator %s still decides nothing: %v",
				patience, v.Name, last)
		}
	}
	return nil
}

// checkRunning returns a violation if a correct validator's process has ended.
func (r *run) checkRunning() error {
	for _, v := range r.correct() {
		if p := r.processOf(v); hasExited(p) {
			return violated(recovery, "nobody killed it, but %v", p.Failure())
		}
	}
	return nil
}

func isReady(ctx context.Context, v *devnet.Validator) bool {
	status, _ := (&client.Client{URL: v.API}).Status(ctx)
	return status.Ready
}

// reportsLink reports whether v says that its link to a peer is, or is not, connected. It is false
// either way if v does not answer.
func reportsLink(ctx context.Context, v, peer *devnet.Validator, connected bool) bool {
	status, _ := (&client.Client{URL: v.API}).Status(ctx)
	return slices.ContainsFunc(status.Peers, func(p client.Peer) bool {
		return p.Name == peer.Name && p.Connected == connected
	})
}
