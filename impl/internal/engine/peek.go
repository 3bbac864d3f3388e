package engine

import "context"

// peek is inspect without the sync, and without the wait for the end of the turn.
// What look passes on must be durable already.
func (e *Engine) peek(ctx context.Context, look func()) error {
	done := make(chan struct{})
	if err := e.post(ctx, e.fromClients, func() { look(); close(done) }); err != nil {
		return err
	}
	return e.await(done)
}
