package cluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"casanova/impl/client"
	"casanova/impl/devnet"
	"casanova/impl/node"
)

// Losses of data come only before a member turns faulty. A validator cannot get back a block that
// only a faulty member has, and its lost votes would count as a second fault.

// wipe has a validator come back with its key and settings, and no data.
func (r *run) wipe(ctx context.Context) error {
	r.counts["wipes"]++
	return r.loseData(ctx, r.pickOurs(), func() error { return nil })
}

// restoreStale has a validator come back from a backup that the committee has since outgrown.
func (r *run) restoreStale(ctx context.Context) error {
	v := r.pickOurs()
	file, err := os.Create(v.Dir + ".backup")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = node.Backup(ctx, node.Options{Dir: v.Dir}, file)
	if err = errors.Join(err, file.Close()); err != nil {
		return fmt.Errorf("cannot back up %s: %w", v.Name, err)
	}
	r.holdFault(ctx)
	r.counts["stale_restores"]++
	return r.loseData(ctx, v, func() error {
		if _, err := node.Restore(ctx, node.Options{Dir: v.Dir}, file.Name()); err != nil {
			return violated(recovery, "the backup of validator %s cannot be restored: %v", v.Name, err)
		}
		return nil
	})
}

// pickOurs draws a correct validator that is not the guest.
func (r *run) pickOurs() *devnet.Validator {
	return slices.DeleteFunc(r.pick(2), r.isGuest)[0]
}

// loseData kills v, removes its data, calls refill, and restarts it. It also kills enough others to
// stall the committee, so that v returns to the conflicts that it left.
func (r *run) loseData(ctx context.Context, v *devnet.Validator, refill func() error) error {
	others := slices.DeleteFunc(r.pick(len(r.members)), func(other *devnet.Validator) bool { return other == v })
	if at := slices.IndexFunc(others, r.lacksAPI); at > 0 {
		// It cannot be asked below, so it is among the killed.
		others[0], others[at] = others[at], others[0]
	}
	f := (len(r.members) - 1) / 3
	r.observed.lostData = append(r.observed.lostData, v.Name)
	err := r.killAnd(ctx, append(others[:f:f], v), func() error {
		// Each peer must be done with v's old connection. Otherwise it could read one more of v's
		// blocks after it has told the restored v which is the latest.
		for _, peer := range others[f:] {
			hasNoticed := func(ctx context.Context) bool { return reportsLink(ctx, peer, v, false) }
			if !eventually(ctx, patience, hasNoticed) {
				return violated(recovery, "validator %s does not notice that %s is gone", peer.Name, v.Name)
			}
		}
		if err := os.RemoveAll(filepath.Join(v.Dir, "data")); err != nil {
			return err
		}
		return refill()
	})
	if err != nil {
		return err
	}
	return r.awaitStatus(ctx, v, "recover its data", func(s client.Status) bool { return s.Ready })
}
