package engine

import "context"

// This file has the ways in which other goroutines run a function on the engine's.

// post hands the engine an input, and does not wait for it to run.
func (e *Engine) post(ctx context.Context, inbox chan func(), input func()) error {
	select {
	case inbox <- input:
		return nil
	case <-e.stopped:
		return ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}

// await waits for done, which the engine is certain to close unless it stops.
func (e *Engine) await(done <-chan struct{}) error {
	select {
	case <-done:
		return nil
	case <-e.stopped:
		return ErrStopped
	}
}

// inspect runs look on the engine's goroutine, and returns once all that it
// can have seen is durable.
func (e *Engine) inspect(ctx context.Context, look func()) error {
	done := make(chan struct{})
	if err := e.post(ctx, e.fromClients, func() { look(); e.closeWhenDurable(done) }); err != nil {
		return err
	}
	return e.await(done)
}

// call runs begin and waits for done. If ctx ends first, it runs cancel, which
// must see to it that done is closed.
func (e *Engine) call(ctx context.Context, done chan struct{}, begin, cancel func()) error {
	if err := e.post(ctx, e.fromClients, begin); err != nil {
		return err
	}
	select {
	case <-done:
		return nil
	case <-e.stopped:
	case <-ctx.Done():
		e.post(context.Background(), e.fromClients, cancel)
	}
	return e.await(done)
}

// query is inspect for a function that returns a value.
func query[T any](ctx context.Context, e *Engine, look func() T) (T, error) {
	answer := new(T)
	if err := e.inspect(ctx, func() { *answer = look() }); err != nil {
		return *new(T), err
	}
	return *answer, nil
}

// peek runs look on the engine's goroutine, and returns as soon as it has run. Unlike
// inspect it causes no sync, so what look passes on must be durable already.
func (e *Engine) peek(ctx context.Context, look func()) error {
	return e.postAndWait(ctx, e.fromClients, look)
}

// afterPeers is like peek, but look runs after every frame that has been posted so far.
func (e *Engine) afterPeers(look func()) error {
	return e.postAndWait(context.Background(), e.fromPeers, look)
}

func (e *Engine) postAndWait(ctx context.Context, inbox chan func(), look func()) error {
	done := make(chan struct{})
	if err := e.post(ctx, inbox, func() { look(); close(done) }); err != nil {
		return err
	}
	return e.await(done)
}
