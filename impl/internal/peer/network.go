// Package peer connects nodes over mutual TLS 1.3, with pinned keys. Each
// validator dials every other one and follows it, so a pair has two connections.
// An observer dials the validators, and is dialled by none.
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

	"casanova/impl/internal/epoch"
)

const (
	firstRetry, lastRetry = 25 * time.Millisecond, time.Second
	// MaxHandshakes bounds sockets that have not authenticated. The oldest gives
	// way, so strangers cannot keep a validator out by sitting on them.
	MaxHandshakes = 512
)

// Handler is told of connections, each on a goroutine of its own. A
// connection is closed when its method returns.
type Handler interface {
	// Follow uses a connection that this node made.
	Follow(*Conn) error
	// Lost reports the end of Follow, or a failure to connect. The peer is -1 for a
	// member of a later epoch only, which the cause then names.
	Lost(peer int, cause error)
	// Serve uses a connection that a peer made. A peer has one at a time.
	Serve(*Conn)
}

// Network is one node's connections, for one epoch. Set the exported fields, then Run.
type Network struct {
	// Chain ends with the node's epoch.
	Chain epoch.Chain
	Key   ed25519.PrivateKey
	// Addresses overrides the committee's, by name.
	Addresses map[string]string
	// Permits [nobody] says who besides the validators may follow an epoch.
	Permits func(key ed25519.PublicKey, epoch int) bool
	// Sightings [new ones] gains what peers show of later epochs, whose members are dialled too.
	Sightings *epoch.Sightings
	// Handshakes may be set to less than MaxHandshakes.
	Handshakes int

	certificate tls.Certificate
	running     sync.WaitGroup
	mutex       sync.Mutex
	// handshaking has the accepted sockets that are not admitted yet, oldest first.
	handshaking []net.Conn
	// contacts and followers are by key.
	contacts  map[string]*contact
	followers map[string]*follower
	// dialled has the committees whose members are contacts.
	dialled []*epoch.Epoch
}

// follower is a peer that has been admitted.
type follower struct {
	// latest is guarded by the network's mutex. serving is held while a connection is in use.
	latest  *Conn
	serving sync.Mutex
}

func (n *Network) prepare() (err error) {
	if n.Sightings == nil {
		n.Sightings = new(epoch.Sightings)
	}
	if n.certificate.PrivateKey == nil {
		n.certificate, err = certificate(n.Key)
	}
	return err
}

// Run keeps the connections up until ctx ends, and returns once all are closed.
func (n *Network) Run(ctx context.Context, listener net.Listener, h Handler) error {
	defer listener.Close()
	if err := n.prepare(); err != nil {
		return err
	}
	n.contacts, n.followers = map[string]*contact{}, map[string]*follower{}
	defer n.running.Wait()
	n.dialNewContacts(ctx, h)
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
		n.addHandshaking(socket)
		n.running.Go(func() { n.serve(ctx, socket, h) })
	}
}

// withConn keeps a connection alive while work runs, and closes it afterwards or when ctx ends.
func withConn(ctx context.Context, conn *Conn, work func()) {
	defer conn.Close()
	defer context.AfterFunc(ctx, conn.Close)()
	go conn.keepAlive()
	work()
}

// pause reports false if it is cut short by closed.
func pause(closed <-chan struct{}, duration time.Duration) bool {
	select {
	case <-closed:
		return false
	case <-time.After(duration):
		return true
	}
}

// addHandshaking notes an accepted socket, and closes the oldest if there are too many.
func (n *Network) addHandshaking(socket net.Conn) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	n.handshaking = append(n.handshaking, socket)
	if len(n.handshaking) > cmp.Or(n.Handshakes, MaxHandshakes) {
		n.handshaking[0].Close()
		n.handshaking = slices.Delete(n.handshaking, 0, 1)
	}
}

// admits reports whether a peer may follow this node, in the epoch that the peer is in.
func (n *Network) admits(conn *Conn) bool {
	own := n.Chain.Last()
	isMember := own.Has(n.Key.Public().(ed25519.PublicKey))
	hasBlocksToGive := conn.Epoch < own.Number || conn.Epoch == own.Number && isMember
	return hasBlocksToGive && (conn.Peer >= 0 || n.Permits != nil && n.Permits(conn.Key, conn.Epoch))
}

func (n *Network) serve(ctx context.Context, socket net.Conn, h Handler) {
	defer socket.Close()
	defer context.AfterFunc(ctx, func() { socket.Close() })()
	var theirs hello
	conn, err := n.handshake(ctx, socket, nil)
	if err == nil {
		theirs, err = n.helloAsServer(conn)
	}
	if conn != nil {
		n.dialNewContacts(ctx, h)
		n.wakeDialler(conn.Key)
	}
	n.mutex.Lock()
	n.handshaking = slices.DeleteFunc(n.handshaking, func(other net.Conn) bool { return other == socket })
	if err != nil {
		n.mutex.Unlock()
		return
	}
	f := cmp.Or(n.followers[string(conn.Key)], new(follower))
	if f.latest != nil {
		f.latest.Close()
	}
	n.followers[string(conn.Key)], f.latest = f, conn
	n.mutex.Unlock()

	f.serving.Lock()
	defer f.serving.Unlock()
	select {
	case <-conn.Closed():
		return
	default:
	}
	if conn.Epoch == n.Chain.Last().Number || n.sendEnds(conn, theirs) == nil {
		if conn.Peer < 0 {
			n.running.Go(func() { n.closeOnceBarred(conn) })
		}
		withConn(ctx, conn, func() { h.Serve(conn) })
	}
	// Limits how often a peer can make this validator greet it.
	pause(ctx.Done(), firstRetry)
}

// closeOnceBarred ends a connection whose permission is withdrawn, or runs out.
func (n *Network) closeOnceBarred(conn *Conn) {
	for n.admits(conn) && pause(conn.Closed(), heartbeat) {
	}
	conn.Close()
}
