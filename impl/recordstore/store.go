// Package recordstore is the client of the application records.
package recordstore

import (
	"context"
	"crypto"
	"crypto/ed25519"
	"errors"
	"iter"
	"math/rand/v2"
	"net/http"
	"net/url"
	"time"

	"casanova/impl/app"
	"casanova/impl/app/records"
	"casanova/impl/certified"
	"casanova/impl/client"
)

// Store is safe for concurrent use.
type Store struct{ source source }

// New returns a store that believes one validator.
func New(api *client.Client) *Store { return &Store{&trusted{api: api}} }

// NewCertified returns a store that believes only certificates. List is the exception, since none
// covers a list.
func NewCertified(c *certified.Client) *Store { return &Store{untrusted{c}} }

// source is a way of asking the network: trusted or untrusted.
type source interface {
	network(context.Context) (app.NetworkID, error)
	latest(context.Context, records.Record) (records.Latest, error)
	write(ctx context.Context, u records.Update, signed []byte) (records.Written, error)
	history(ctx context.Context, r records.Record, after uint64) (records.History, error)
	// await returns once the version may have a winner, or ctx ends.
	await(ctx context.Context, r records.Record, version uint64) error
	names(ctx context.Context, owner records.Owner, after string) (records.Names, error)
}

// OwnerOf returns the owner that an Ed25519 key signs for.
func OwnerOf(key crypto.Signer) records.Owner {
	return records.Owner(key.Public().(ed25519.PublicKey))
}

// Get returns a record's latest version, linearizably.
func (s *Store) Get(ctx context.Context, r records.Record) (records.Version, error) {
	if err := r.Validate(); err != nil {
		return records.Version{}, err
	}
	latest, err := s.source.latest(ctx, r)
	return latest.Version, err
}

// Write is a change to one of a key's own records.
type Write struct {
	Name   string
	Value  []byte
	Delete bool
	// At, if set, is the version that the record must be at: 0 if it has never been written.
	At *uint64
}

// UnknownOutcome is the error of a write that has been sent, and may still take effect.
// To learn whether it has, Write again with At set to this one's.
type UnknownOutcome struct {
	// At is the version that the write would replace. If it does, the next has this Hash.
	At   uint64
	Hash records.Hash
	Err  error
}

func (u *UnknownOutcome) Error() string { return u.Err.Error() }
func (u *UnknownOutcome) Unwrap() error { return u.Err }

// Write returns the new version, and true. If At is set and the record is at another version, or a
// rival gets there first, it returns that version and false. Without At it tries until it wins.
func (s *Store) Write(ctx context.Context, key crypto.Signer, w Write) (records.Version, bool, error) {
	record := records.Record{Owner: OwnerOf(key), Name: w.Name}
	if err := record.Validate(); err != nil {
		return records.Version{}, false, err
	}
	network, err := s.source.network(ctx)
	if err != nil {
		return records.Version{}, false, err
	}
	latest, err := s.source.latest(ctx, record)
	for err == nil {
		if w.At != nil && *w.At != latest.Number {
			return latest.Version, false, nil
		}
		var written records.Written
		u := records.Update{
			Record: record, Version: latest.Next, Previous: latest.Hash,
			Nonce: rand.Uint64(), Deleted: w.Delete, Value: w.Value,
		}
		written, err = s.send(ctx, u, network, key, latest.Number)
		if written.Won && err == nil {
			return written.Winner, true, nil
		}
		latest.Next++
		if written.Accepted {
			latest.Version = written.Winner
		}
	}
	return records.Version{}, false, err
}

func (s *Store) send(
	ctx context.Context, u records.Update, network app.NetworkID, key crypto.Signer, at uint64,
) (records.Written, error) {
	signed, err := u.Sign(network, key)
	if err != nil {
		return records.Written{}, err
	}
	written, err := s.source.write(ctx, u, signed)
	if err != nil {
		own, _ := records.VersionOf(signed)
		return written, &UnknownOutcome{at, own.Hash, err}
	}
	if written.Won && !written.Accepted {
		return written, errors.New("the update was rejected, so the validator had reported a false version")
	}
	return written, nil
}

// History yields a record's accepted versions after a number, oldest first. With follow it waits
// for new ones, until ctx ends. An error is the last thing that it yields.
//
// Each request gets timeout, or less if ctx ends first.
func (s *Store) History(
	ctx context.Context, r records.Record, after uint64, follow bool, timeout time.Duration,
) iter.Seq2[records.Version, error] {
	return func(yield func(records.Version, error) bool) {
		for err := r.Validate(); ; {
			var page records.History
			if err == nil {
				err = within(ctx, timeout, func(ctx context.Context) (err error) {
					page, err = s.source.history(ctx, r, after)
					return err
				})
			}
			if err != nil {
				yield(records.Version{}, err)
				return
			}
			for _, version := range page.Versions {
				if !yield(version, nil) {
					return
				}
			}
			after = page.After
			if !page.More && !follow {
				return
			} else if !page.More {
				// However that ends, the next page shows whether there is news, or trouble.
				within(ctx, timeout, func(ctx context.Context) error { return s.source.await(ctx, r, after+1) })
			}
		}
	}
}

func within(ctx context.Context, timeout time.Duration, request func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return request(ctx)
}

// List yields the names of an owner's records that exist, in order, as one validator has them. That one may lag.
func (s *Store) List(ctx context.Context, owner records.Owner) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for after := ""; ; {
			page, err := s.source.names(ctx, owner, after)
			if err != nil {
				yield("", err)
				return
			}
			for _, name := range page.Names {
				if !yield(name, nil) {
					return
				}
			}
			if page.After <= after {
				return
			}
			after = page.After
		}
	}
}

func getApp[T any](ctx context.Context, api *client.Client, query url.Values, segments ...string) (reply T, err error) {
	err = api.CallApp(ctx, http.MethodGet, segments, query, nil, &reply)
	if refusal, refused := errors.AsType[*client.Error](err); refused && refusal.Code == "no_route" {
		refusal.Message = "this validator does not run the application " + records.Name
	}
	return reply, err
}
