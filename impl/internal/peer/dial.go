package peer

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"fmt"
	"net"
	"slices"
	"time"

	"casanova/impl/internal/epoch"
)

// contact is a validator that the node keeps dialling: of its own epoch, or of a later one.
type contact struct {
	name string
	key  ed25519.PublicKey
	// addresses has each address that the known epochs give it. The network's mutex guards it.
	addresses []string
	// dialledIn is ready once the validator has connected to this node, and so is worth dialling at once.
	dialledIn chan struct{}
}

func (n *Network) addressOf(m epoch.Member) string { return cmp.Or(n.Addresses[m.Name], m.Address) }

// dialNewContacts starts to follow the known validators that the node does not follow yet.
func (n *Network) dialNewContacts(ctx context.Context, h Handler) {
	own := n.Chain.Last()
	known := append([]*epoch.Epoch{own}, n.Sightings.After(own)...)
	n.mutex.Lock()
	defer n.mutex.Unlock()
	for _, committee := range known {
		if slices.Contains(n.dialled, committee) {
			continue
		}
		for _, m := range committee.Validators {
			n.addContact(ctx, h, m)
		}
	}
	n.dialled = known
}

func (n *Network) addContact(ctx context.Context, h Handler, m epoch.Member) {
	key, address := m.PublicKey(), n.addressOf(m)
	if key.Equal(n.Key.Public()) {
		return
	}
	c := n.contacts[string(key)]
	if c == nil {
		c = &contact{name: m.Name, key: key, dialledIn: make(chan struct{}, 1)}
		n.contacts[string(key)] = c
		n.running.Go(func() { n.keepFollowing(ctx, c, h) })
	}
	if !slices.Contains(c.addresses, address) {
		c.addresses = append(c.addresses, address)
	}
}

func (n *Network) wakeDialler(key ed25519.PublicKey) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if c := n.contacts[string(key)]; c != nil {
		select {
		case c.dialledIn <- struct{}{}:
		default:
		}
	}
}

func (n *Network) keepFollowing(ctx context.Context, c *contact, h Handler) {
	peer := n.Chain.Last().Find(c.key)
	for attempt, wait := 0, firstRetry; ; attempt, wait = attempt+1, min(2*wait, lastRetry) {
		began := time.Now()
		n.mutex.Lock()
		address := c.addresses[attempt%len(c.addresses)]
		n.mutex.Unlock()
		conn, err := n.dial(ctx, address, c.key)
		n.dialNewContacts(ctx, h)
		if err == nil {
			withConn(ctx, conn, func() { err = h.Follow(conn) })
		}
		if ctx.Err() != nil {
			return
		}
		if peer < 0 {
			err = fmt.Errorf("%s: %w", c.name, err)
		}
		h.Lost(peer, err)
		if time.Since(began) > silenceTimeout {
			wait = firstRetry
		}
		select {
		case <-ctx.Done():
		case <-c.dialledIn:
			// Two nodes that refuse each other would otherwise call back and forth without a rest.
			pause(ctx.Done(), time.Until(began.Add(firstRetry)))
		case <-time.After(wait):
		}
	}
}

// Dial makes one connection to a validator.
func (n *Network) Dial(ctx context.Context, peer int) (*Conn, error) {
	if err := n.prepare(); err != nil {
		return nil, err
	}
	m := n.Chain.Last().Validators[peer]
	return n.dial(ctx, n.addressOf(m), m.PublicKey())
}

func (n *Network) dial(ctx context.Context, address string, key ed25519.PublicKey) (*Conn, error) {
	socket, err := (&net.Dialer{Timeout: handshakeTime}).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	conn, err := n.handshake(ctx, socket, key)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, conn.Close)()
	if err := n.helloAsFollower(conn); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}
