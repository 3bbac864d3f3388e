package certified

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"casanova/impl/client"
)

// ErrNoAnswer means that no validator gave a certified answer in time. A write may still take effect.
var ErrNoAnswer = errors.New("no validator gave a certified answer")

// retryPause is how long a validator that has failed is left alone.
const retryPause = 200 * time.Millisecond

// maxHintBytes bounds a reply that is no certificate, so that a liar cannot fill the memory.
const maxHintBytes = 512 << 10

// Ask returns the first result that attempt gets from any validator. Attempts may run at once and
// be repeated, and each must itself check what it is told.
//
// No refusal is believed by itself. If every validator refuses in a way that waiting does not cure,
// Ask returns the first one's *client.Error. Otherwise it goes on until ctx ends, with ErrNoAnswer.
func Ask[T any](ctx context.Context, c *Client, attempt func(context.Context, Source) (T, error)) (T, error) {
	var zero T
	count := len(c.Validators)
	if count == 0 {
		return zero, errors.New("there is no validator to ask")
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type outcome struct {
		from   int
		result T
		err    error
	}
	// Each validator has one attempt at a time, so no sender blocks.
	outcomes := make(chan outcome, count)
	try := func(v int, pause time.Duration) {
		o, api := outcome{from: v}, *c.Validators[v]
		api.MaxReplyBytes = maxHintBytes
		select {
		case <-time.After(pause):
			o.result, o.err = attempt(ctx, Source{&api, c})
			outcomes <- o
		case <-ctx.Done():
		}
	}
	first, started, failures := int(c.preferred.Load()), 0, make([]error, count)
	for {
		var askNext <-chan time.Time
		if started < count {
			go try((first+started)%count, 0)
			started++
			askNext = time.After(cmp.Or(c.Patience, time.Second))
		}
		select {
		case <-askNext:
		case <-ctx.Done():
			return zero, c.noAnswer(failures)
		case o := <-outcomes:
			if o.err == nil {
				c.preferred.Store(int64(o.from))
				return o.result, nil
			}
			if ctx.Err() == nil {
				failures[o.from] = o.err
			}
			if !slices.ContainsFunc(failures, isTransient) {
				return zero, failures[0]
			}
			go try(o.from, retryPause)
		}
	}
}

// isTransient reports whether a validator may yet answer after this failure. It is true of
// nil, which stands for one that has not answered.
func isTransient(failure error) bool {
	refusal, refused := errors.AsType[*client.Error](failure)
	return !refused || refusal.RetryAfter > 0 || refusal.Code == client.CodeUnknownDependency
}

func (c *Client) noAnswer(failures []error) error {
	var causes []string
	for v, failure := range failures {
		causes = append(causes, fmt.Sprintf("%s: %.300v", c.Validators[v].URL, cmp.Or(failure, errors.New("no reply"))))
	}
	return fmt.Errorf("%w (%s)", ErrNoAnswer, strings.Join(causes, "; "))
}
