package main

import (
	"context"
	"crypto"
	"errors"
	"time"

	"casanova/impl/app/records"
	"casanova/impl/recordstore"
)

// election is one worker's part. The workers share the key that owns the record, whose value names the leader.
//
// A leader renews the record while it works. The others take over once it has been deleted, or has stood
// still for a whole lease by their own clocks. So a leader that was only slow can find itself replaced. What
// keeps it from doing harm is the fencing token: the version at which it took over.
type election struct {
	store        *recordstore.Store
	key          crypto.Signer
	name, worker string
	lease        time.Duration
	// held is the version that this worker wrote last.
	held uint64
}

var errDeposed = errors.New("another worker has taken over")

// campaign returns once this worker leads, with a token above every earlier leader's.
func (e *election) campaign(ctx context.Context) (token uint64, err error) {
	record := records.Record{Owner: recordstore.OwnerOf(e.key), Name: e.name}
	current, err := e.store.Get(ctx, record)
	for err == nil {
		if current.Exists() {
			next, changed := e.awaitChange(ctx, record, current.Number)
			if changed {
				current = next
				continue
			}
		}
		// The loser of a race learns the winner, and goes on to wait for that one.
		var won bool
		claim := recordstore.Write{Name: e.name, Value: []byte(e.worker), At: new(current.Number)}
		current, won, err = e.store.Write(ctx, e.key, claim)
		if won {
			e.held = current.Number
			return e.held, nil
		}
	}
	return 0, err
}

// awaitChange waits for up to a lease.
func (e *election) awaitChange(
	ctx context.Context, r records.Record, after uint64,
) (next records.Version, changed bool) {
	ctx, cancel := context.WithTimeout(ctx, e.lease)
	defer cancel()
	for version, err := range e.store.History(ctx, r, after, true, e.lease) {
		if err == nil {
			return version, true
		}
	}
	// An error does not cut the lease short.
	<-ctx.Done()
	return records.Version{}, false
}

// renew must be called well within each lease. After any error, the worker must stop leading.
func (e *election) renew(ctx context.Context) error {
	return e.replace(ctx, recordstore.Write{Value: []byte(e.worker)})
}

// resign lets another worker take over at once.
func (e *election) resign(ctx context.Context) error {
	return e.replace(ctx, recordstore.Write{Delete: true})
}

func (e *election) replace(ctx context.Context, w recordstore.Write) error {
	w.Name, w.At = e.name, new(e.held)
	version, won, err := e.store.Write(ctx, e.key, w)
	if err != nil {
		return err
	}
	if !won {
		return errDeposed
	}
	e.held = version.Number
	return nil
}
