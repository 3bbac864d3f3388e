package engine

import (
	"context"
	"errors"
	"net"
	"os"
	"sync"
	"time"

	"casanova/impl/internal/peer"
)

// Connect runs the node's connections until ctx ends: those of one epoch, then those of the next.
// Its last two arguments are those of peer.Network. It leaves the listener open.
func (e *Engine) Connect(
	ctx context.Context, listener *net.TCPListener, addresses map[string]string, handshakes int,
) error {
	for {
		network := &peer.Network{
			Chain: e.Epochs(), Key: e.config.Key, Permits: e.permits, Sightings: &e.sightings,
			Addresses: addresses, Handshakes: handshakes,
		}
		epochCtx, disconnect := context.WithCancel(ctx)
		forget := context.AfterFunc(e.leaving, disconnect)
		err := network.Run(epochCtx, borrow(listener), e)
		forget()
		disconnect()
		if err != nil || ctx.Err() != nil {
			return err
		}
		// Tell the engine that the connections are gone, and wait for it to open the next epoch.
		// This input comes after every input from the old connections.
		done := make(chan struct{})
		if e.post(ctx, e.fromPeers, func() { e.disconnected = done }) != nil || e.await(done) != nil {
			return nil
		}
	}
}

// borrowed is a listener whose Close only ends Accept. Peers that dial between two epochs wait in its backlog.
type borrowed struct {
	*net.TCPListener
	once sync.Once
}

func borrow(listener *net.TCPListener) net.Listener {
	listener.SetDeadline(time.Time{})
	return &borrowed{TCPListener: listener}
}

func (b *borrowed) Close() (err error) {
	// A late second call must not interrupt the next borrower.
	b.once.Do(func() { err = b.SetDeadline(time.Now()) })
	return err
}

func (b *borrowed) Accept() (net.Conn, error) {
	socket, err := b.TCPListener.Accept()
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = net.ErrClosed
	}
	return socket, err
}
