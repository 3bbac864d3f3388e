package recordstore

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"

	"casanova/impl/app"
	"casanova/impl/app/records"
	"casanova/impl/certified"
	"casanova/impl/client"
	"casanova/spec"
)

// trusted believes one validator.
type trusted struct {
	api *client.Client
	id  atomic.Pointer[app.NetworkID]
}

func (t *trusted) network(ctx context.Context) (app.NetworkID, error) {
	if id := t.id.Load(); id != nil {
		return *id, nil
	}
	status, err := t.api.Status(ctx)
	if err != nil {
		return app.NetworkID{}, err
	}
	id, err := hex.DecodeString(status.Network)
	if err != nil || len(id) != len(app.NetworkID{}) {
		return app.NetworkID{}, errors.New("the validator gave a malformed network id")
	}
	t.id.Store(new(app.NetworkID(id)))
	return app.NetworkID(id), nil
}

func (t *trusted) latest(ctx context.Context, r records.Record) (records.Latest, error) {
	return getApp[records.Latest](ctx, t.api, nil, "records", r.Owner.String(), r.Name)
}

func (t *trusted) write(ctx context.Context, _ records.Update, signed []byte) (reply records.Written, err error) {
	err = t.api.CallApp(ctx, http.MethodPost, []string{"records"}, nil, signed, &reply)
	return reply, err
}

func (t *trusted) history(ctx context.Context, r records.Record, after uint64) (records.History, error) {
	query := url.Values{"after": {strconv.FormatUint(after, 10)}}
	return getApp[records.History](ctx, t.api, query, "history", r.Owner.String(), r.Name)
}

func (t *trusted) await(ctx context.Context, r records.Record, version uint64) error {
	query := url.Values{"after": {strconv.FormatUint(version-1, 10)}, "wait": {"true"}}
	_, err := getApp[records.History](ctx, t.api, query, "history", r.Owner.String(), r.Name)
	if err != nil {
		// A validator that refuses at once is not asked again at once.
		select {
		case <-ctx.Done():
		case <-time.After(time.Second):
		}
	}
	return err
}

func (t *trusted) names(ctx context.Context, owner records.Owner, after string) (records.Names, error) {
	return getApp[records.Names](ctx, t.api, url.Values{"after": {after}}, "records", owner.String())
}

// untrusted takes what a validator says only as a hint of which certificates to ask it for.
type untrusted struct{ *certified.Client }

func (u untrusted) check() error {
	if name := u.Trust.Application(); name != records.Name {
		return fmt.Errorf("this network runs %s, and not %s", name, records.Name)
	}
	return nil
}

func ask[T any](
	ctx context.Context, u untrusted, attempt func(context.Context, *trusted, records.Reader) (T, error),
) (T, error) {
	if err := u.check(); err != nil {
		return *new(T), err
	}
	return certified.Ask(ctx, u.Client, func(ctx context.Context, s certified.Source) (T, error) {
		return attempt(ctx, &trusted{api: s.API}, func(ctx context.Context, index spec.Index) (*app.Decision, error) {
			proof, err := s.Read(ctx, string(index))
			if err != nil || proof.Winner == "" {
				return nil, err
			}
			return &app.Decision{Data: proof.Data, Outcome: proof.Outcome}, nil
		})
	})
}

func (u untrusted) network(context.Context) (app.NetworkID, error) {
	return u.Trust.Network(), u.check()
}

func (u untrusted) latest(ctx context.Context, r records.Record) (records.Latest, error) {
	return ask(ctx, u, func(ctx context.Context, hints *trusted, read records.Reader) (records.Latest, error) {
		hint, err := hints.latest(ctx, r)
		if err != nil {
			return hint, err
		}
		return records.FindLatest(ctx, read, r, hint.Number)
	})
}

func (u untrusted) write(ctx context.Context, update records.Update, signed []byte) (records.Written, error) {
	proof, err := u.Submit(ctx, string(update.Index(update.Version)), signed)
	if err != nil {
		return records.Written{}, err
	}
	winner, err := records.VersionOf(proof.Data)
	won := bytes.Equal(proof.Data, signed)
	return records.Written{Won: won, Accepted: proof.Outcome == spec.Accepted, Winner: winner}, err
}

func (u untrusted) history(ctx context.Context, r records.Record, after uint64) (records.History, error) {
	// Each version takes a certificate, so a page is short.
	const versions = 8
	return ask(ctx, u, func(ctx context.Context, _ *trusted, read records.Reader) (records.History, error) {
		return records.ReadHistory(ctx, read, r, after, versions)
	})
}

func (u untrusted) await(ctx context.Context, r records.Record, version uint64) error {
	_, err := ask(ctx, u, func(ctx context.Context, hints *trusted, read records.Reader) (*app.Decision, error) {
		if err := hints.await(ctx, r, version); err != nil {
			return nil, err
		}
		winner, err := read(ctx, r.Index(version))
		if err == nil && winner == nil {
			err = errors.New("it reported a version that has not been written")
		}
		return winner, err
	})
	return err
}

func (u untrusted) names(ctx context.Context, owner records.Owner, after string) (records.Names, error) {
	return ask(ctx, u, func(ctx context.Context, hints *trusted, _ records.Reader) (records.Names, error) {
		return hints.names(ctx, owner, after)
	})
}
