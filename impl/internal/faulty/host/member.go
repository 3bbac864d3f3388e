package host

import (
	"context"
	"crypto/ed25519"

	"casanova/impl/internal/faulty"
	"casanova/impl/internal/peer"
)

// member is the peer.Handler of one faulty member.
type member struct {
	host        *Host
	ctx         context.Context
	self        int
	network     *peer.Network
	accomplices map[int]ed25519.PrivateKey
}

// Lost implements peer.Handler. The network dials again by itself.
func (*member) Lost(int, error) {}

// Serve implements peer.Handler.
func (m *member) Serve(conn *peer.Conn) { m.carry(conn, false) }

// Follow implements peer.Handler. It redials by itself when the coalition asks,
// since the network would pause for longer each time. Such a connection sends no
// pings, and needs none: the kind that redials is never quiet.
func (m *member) Follow(conn *peer.Conn) error {
	for m.carry(conn, true) {
		var err error
		conn, err = m.network.Dial(m.ctx, conn.Peer)
		if err != nil {
			return err
		}
	}
	return nil
}

// carry passes frames both ways until conn closes, and reports whether to redial.
func (m *member) carry(conn *peer.Conn, dialled bool) (redial bool) {
	defer context.AfterFunc(m.ctx, conn.Close)()
	if m.accomplices[conn.Peer] != nil {
		// The members share one state machine, and have nothing to tell each other.
		conn.Read(peer.Limits{})
		return false
	}
	h, box := m.host, newOutbox(conn)
	link := faulty.Link{Member: m.self, Validator: conn.Peer, Dialled: dialled}
	h.running.Go(func() { box.drain(h.count) })
	h.act(func() []faulty.Send {
		h.outboxes[link] = box
		if dialled {
			return nil
		}
		return h.coalition.Greet(link.Member, link.Validator)
	})
	limits := peer.FromFollower
	if dialled {
		limits = peer.FromServer
	}
	for {
		frame, err := conn.Read(limits)
		if err != nil {
			break
		}
		h.act(func() []faulty.Send { return h.coalition.Hear(link.Member, link.Validator, frame) })
	}
	conn.Close()
	h.mutex.Lock()
	defer h.mutex.Unlock()
	delete(h.outboxes, link)
	return box.redial.Load()
}

func (h *Host) count(frame peer.Frame) {
	if frame.Kind != peer.Greeted {
		h.frames.Add(1)
		h.bytes.Add(uint64(sizeOf(frame)))
	}
}
