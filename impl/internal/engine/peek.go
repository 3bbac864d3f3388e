package engine

import "context"

// peek is inspect without the sync, and without the wait for the end of the turn.
// What look passes on must be durable already.
func (e *Engine) peek(ctx context.Context, look func()) error {
	return e.postAndWait(ctx, e.fromClients, look)
}

// afterPeers is peek, after the frames that have been posted.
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
