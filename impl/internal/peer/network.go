// Package peer connects validators over mutual TLS 1.3, with pinned keys. Each
// validator dials every other one and follows it, so a pair has two connections.
package peer

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"errors"
	"net"
	"slices"
	"sync"
	"time"

	"casanova/impl/app"
)

const (
	firstRetry, lastRetry = 25 * time.Millisecond, time.Second
	// MaxHandshakes bounds sockets that have not authenticated. The oldest gives
	// way, so strangers cannot keep a validator out by sitting on them.
	MaxHandshakes = 512
)

// Member is a validator as the network knows it.
type Member struct {
	Name, Address string
	Key           ed25519.PublicKey
}

// Handler is told of connections, each on a goroutine of its own. A
// connection is closed when its method returns.
type Handler interface {
	// Follow uses a connection that this validator made.
	Follow(*Conn) error
	// Lost reports the end of Follow, or a failure to connect.
	Lost(peer int, cause error)
	// Serve uses a connection that a peer made. A peer has one at a time.
	Serve(*Conn)
}

// Network is one validator's connections. Set the exported fields, then Run.
type Network struct {
	ID      app.NetworkID
	Members []Member
	Self    int
	Key     ed25519.PrivateKey
	// Handshakes may be set to less than MaxHandshakes.
	Handshakes int

	certificate tls.Certificate
	// callers wakes the dialler of a peer that has just shown that it is up.
	callers []chan struct{}
	mutex   sync.Mutex
	waiting []net.Conn
	served  []*Conn
	serving []sync.Mutex
}

// Run keeps the connections up until ctx ends, and returns once all are closed.
func (n *Network) Run(ctx context.Context, listener net.Listener, h Handler) (err error) {
	defer listener.Close()
	if n.certificate, err = certificate(n.Key); err != nil {
		return err
	}
	n.served, n.serving = make([]*Conn, len(n.Members)), make([]sync.Mutex, len(n.Members))
	for range n.Members {
		n.callers = append(n.callers, make(chan struct{}, 1))
	}
	var running sync.WaitGroup
	defer running.Wait()
	for peer := range n.Members {
		if peer != n.Self {
			running.Go(func() { n.keepFollowing(ctx, peer, h) })
		}
	}
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	for {
		socket, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil
		} else if err != nil {
			// Such as running out of file descriptors, which passes.
			time.Sleep(firstRetry)
			continue
		}
		n.queue(socket)
		running.Go(func() { n.serve(ctx, socket, h) })
	}
}

func (n *Network) keepFollowing(ctx context.Context, peer int, h Handler) {
	for pause := firstRetry; ; pause = min(2*pause, lastRetry) {
		began := time.Now()
		conn, err := n.Dial(ctx, peer)
		if err == nil {
			use(ctx, conn, func() { err = h.Follow(conn) })
		}
		if ctx.Err() != nil {
			return
		}
		h.Lost(peer, err)
		if time.Since(began) > silence {
			pause = firstRetry
		}
		select {
		case <-ctx.Done():
		case <-n.callers[peer]:
		case <-time.After(pause):
		}
	}
}

// Dial makes one connection to a peer.
func (n *Network) Dial(ctx context.Context, peer int) (conn *Conn, err error) {
	if n.certificate.PrivateKey == nil {
		if n.certificate, err = certificate(n.Key); err != nil {
			return nil, err
		}
	}
	socket, err := (&net.Dialer{Timeout: handshakeTime}).DialContext(ctx, "tcp", n.Members[peer].Address)
	if err != nil {
		return nil, err
	}
	return n.handshake(ctx, socket, peer)
}

func use(ctx context.Context, conn *Conn, work func()) {
	defer conn.Close()
	defer context.AfterFunc(ctx, conn.Close)()
	go conn.keepAlive()
	work()
}

func (n *Network) queue(socket net.Conn) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if n.waiting = append(n.waiting, socket); len(n.waiting) > cmp.Or(n.Handshakes, MaxHandshakes) {
		n.waiting[0].Close()
		n.waiting = slices.Delete(n.waiting, 0, 1)
	}
}

func (n *Network) serve(ctx context.Context, socket net.Conn, h Handler) {
	conn, err := n.handshake(ctx, socket, -1)
	n.mutex.Lock()
	n.waiting = slices.DeleteFunc(n.waiting, func(other net.Conn) bool { return other == socket })
	if err != nil {
		n.mutex.Unlock()
		return
	}
	if old := n.served[conn.Peer]; old != nil {
		old.Close()
	}
	n.served[conn.Peer] = conn
	n.mutex.Unlock()

	n.serving[conn.Peer].Lock()
	defer n.serving[conn.Peer].Unlock()
	select {
	case <-conn.Closed():
		return
	case n.callers[conn.Peer] <- struct{}{}:
	default:
	}
	use(ctx, conn, func() { h.Serve(conn) })
	// Limits how often a peer can make this validator greet it.
	time.Sleep(firstRetry)
}
