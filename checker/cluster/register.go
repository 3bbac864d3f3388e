package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"syscall"

	"casanova/checker/internal/history"
	"casanova/impl/app/register"
	"casanova/impl/client"
	"casanova/impl/devnet"
)

// registerWorkload races for keys, with clients that believe the validator that they ask.
type registerWorkload struct{}

func (registerWorkload) play(ctx context.Context, c *clients, random *rand.Rand) {
	key, order := fmt.Sprint("key-", c.keys.Add(1)), c.shuffled(random)
	raceAndRead(random, len(order),
		func(at int) bool { return c.perform(ctx, order[at], key, fmt.Sprint("value-", at)) },
		func(at int) { c.perform(ctx, order[at], key, "") })
}

func (registerWorkload) probe(ctx context.Context, v *devnet.Validator, name string) error {
	_, _, err := (&client.Client{URL: v.API}).Put(ctx, name, nil)
	return err
}

func (registerWorkload) valueOf(tx []byte) string {
	_, value, _ := register.Decode(tx)
	return string(value)
}

// perform writes a value, or reads if it is empty, and reports whether it got an answer.
func (c *clients) perform(ctx context.Context, at *endpoint, key, value string) bool {
	api := &client.Client{URL: at.API}
	ctx, cancel := context.WithTimeout(ctx, requestTime)
	defer cancel()
	op := history.Operation{Index: key, Proposed: value, Call: c.now()}
	var result []byte
	var err error
	if value == "" {
		result, _, err = api.Get(ctx, key)
	} else {
		var won bool
		if result, won, err = api.Put(ctx, key, []byte(value)); err == nil && won != (string(result) == value) {
			result = fmt.Appendf(nil, "%s, with the wrong status", result)
		}
	}
	op.Result, op.Return = string(result), c.now()

	c.mutex.Lock()
	defer c.mutex.Unlock()
	op.Client = "a client of " + at.name
	if err != nil || at.faulty {
		op.Result, op.Return = "", history.Never
	}
	// A refusal promises that the write has no effect. Leaving it out of the history checks that promise.
	if at.faulty || !refused(err) {
		c.history = append(c.history, op)
	}
	return op.Return != history.Never
}

func refused(err error) bool {
	if errors.Is(err, syscall.ECONNREFUSED) {
		return true
	}
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && (refusal.Code == client.CodeBusy || refusal.Code == client.CodeUnavailable)
}
