// Package certified is a client that trusts no single validator. It believes an answer only if
// validators that weigh more than f have signed it, and asks the next validator if one lies or stalls.
// spec/certificate.md has the format, and says what a certificate proves.
package certified

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"casanova/impl/app/register"
	"casanova/impl/client"
	"casanova/impl/internal/epoch"
)

// Client is safe for concurrent use. Give each call a context with a deadline: it keeps
// trying for as long as any validator may yet answer.
type Client struct {
	Trust *Trust
	// Validators are asked in turn, starting with the one that answered last. One correct one is enough.
	Validators []*client.Client
	// Patience is how long one validator gets before the next is asked too. It is 1 s if zero.
	Patience time.Duration

	preferred atomic.Int64
	mutex     sync.Mutex
	// later has the epochs after the trusted one, up to the latest that has signed a certificate.
	later []*epoch.Epoch
}

// Read returns the certificate of an index. Its Winner is empty if the index had none at some time during the call.
func (c *Client) Read(ctx context.Context, index string) (*client.Certificate, error) {
	return Ask(ctx, c, func(ctx context.Context, s Source) (*client.Certificate, error) { return s.Read(ctx, index) })
}

// Submit proposes a transaction of an index, and returns the certificate of that index's winner.
func (c *Client) Submit(ctx context.Context, index string, tx []byte) (*client.Certificate, error) {
	return Ask(ctx, c, func(ctx context.Context, s Source) (*client.Certificate, error) {
		if _, err := s.API.Submit(ctx, [][]byte{tx}, client.ForDecision); err != nil {
			return nil, err
		}
		certificate, err := s.Read(ctx, index)
		if err == nil && certificate.Winner == "" {
			return nil, errors.New("it reported a decision that has not been made")
		}
		return certificate, err
	})
}

func (c *Client) requireRegister() error {
	if c.Trust.application != register.Name {
		return fmt.Errorf("only the register has keys, and this network runs %s", c.Trust.application)
	}
	return nil
}

// Get reads a key of the register. It has no value if the certificate has no Winner.
func (c *Client) Get(ctx context.Context, key string) (value []byte, proof *client.Certificate, err error) {
	if err := c.requireRegister(); err != nil {
		return nil, nil, err
	}
	if proof, err = c.Read(ctx, key); err != nil || proof.Winner == "" {
		return nil, proof, err
	}
	_, value, err = register.Decode(proof.Data)
	return value, proof, err
}

// Put writes a key of the register, unless it has a value. It returns the value that won. It is safe to repeat.
func (c *Client) Put(
	ctx context.Context, key string, value []byte,
) (winner []byte, won bool, proof *client.Certificate, err error) {
	tx, err := register.Encode(key, value)
	if err = cmp.Or(c.requireRegister(), err); err != nil {
		return nil, false, nil, err
	}
	if proof, err = c.Submit(ctx, key, tx); err != nil {
		return nil, false, nil, err
	}
	_, winner, err = register.Decode(proof.Data)
	return winner, bytes.Equal(proof.Data, tx), proof, err
}

// Source is one validator, which is not believed.
type Source struct {
	API    *client.Client
	client *Client
}

// Read has the validator collect a certificate, and checks it.
func (s Source) Read(ctx context.Context, index string) (*client.Certificate, error) {
	c := s.client
	c.mutex.Lock()
	known := slices.Clip(c.later)
	c.mutex.Unlock()
	base := c.Trust.root
	if len(known) > 0 {
		base = known[len(known)-1]
	}
	var nonce [32]byte
	rand.Read(nonce[:])
	certificate, err := s.API.Certificate(ctx, index, nonce, base.Number)
	if err != nil {
		return nil, err
	}
	learned, err := c.Trust.verifyFrom(base, certificate)
	switch {
	case err != nil:
		return nil, err
	case certificate.Index != index:
		return nil, falsely("it is of another index")
	case certificate.Winner == "" && certificate.Nonce != hex.EncodeToString(nonce[:]):
		return nil, falsely("it is stale: it has another nonce")
	}
	known = append(known, learned...)
	c.mutex.Lock()
	if len(known) > len(c.later) {
		c.later = known
	}
	c.mutex.Unlock()
	// With all the ends, it can be checked later from the trusted epoch alone.
	certificate.Ends = nil
	for _, e := range known {
		cut := hex.EncodeToString([]byte(e.Cut))
		certificate.Ends = append(certificate.Ends, client.End{Change: e.Change, Cut: cut})
	}
	return certificate, nil
}
