package peer

import (
	"errors"
	"fmt"
	"time"

	"casanova/impl/internal/epoch"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
)

// A connection of version 2 begins with a hello from the follower, and then one from the server.
// If they are in different epochs, the later one sends the ends of the epochs in between. The
// earlier thereby learns whom to dial, even if every validator that it knew is gone.
//
//	follower           server
//	behind             admits it if it may follow, sends the ends, and serves the follower's epoch
//	in the same epoch  admits it if it may follow
//	ahead              takes the ends, even from a stranger, and closes

type hello struct {
	epoch int
	// furthest is the latest epoch that the sender knows of. It needs no earlier ends.
	furthest   int
	furthestID epoch.ID
	// admitted is the server's answer.
	admitted bool
}

func helloLayout(c *wire.Codec, h *hello) {
	wire.Uint(c, &h.epoch)
	wire.Uint(c, &h.furthest)
	wire.Array(c, h.furthestID[:])
	wire.Bool(c, &h.admitted)
}

const (
	maxHelloBytes = 2*10 + wire.HashSize + 1
	maxEndBytes   = 4 + signed.MaxChangeBytes + wire.HashSize
)

// readOpening takes one frame of a kind. Pings come only later, so a stranger gains no time by them.
func (c *Conn) readOpening(kind Kind, limit int) ([]byte, error) {
	c.secure.SetReadDeadline(time.Now().Add(handshakeTime))
	frame, err := readFrame(c.reader, Limits{kind: limit}, func(int) {})
	if err == nil && frame.Kind != kind {
		err = errors.New("a ping came before the end of the hellos")
	}
	return frame.Payload, err
}

// furthest is the latest epoch that the node knows of.
func (n *Network) furthest() *epoch.Epoch {
	own := n.Chain.Last()
	return append(n.Sightings.After(own), own)[0]
}

func (n *Network) sendHello(conn *Conn, furthest *epoch.Epoch, admitted bool) error {
	own := hello{n.Chain.Last().Number, furthest.Number, furthest.ID, admitted}
	return conn.Write(Frame{kindHello, wire.Append(nil, helloLayout, &own)})
}

func (c *Conn) readHello() (theirs hello, err error) {
	payload, err := c.readOpening(kindHello, maxHelloBytes)
	if err == nil {
		theirs, err = wire.Decode(payload, helloLayout)
	}
	c.Epoch = theirs.epoch
	return theirs, err
}

// helloAsFollower exchanges hellos on a connection that this node has dialled. It fails unless the node may follow.
func (n *Network) helloAsFollower(conn *Conn) error {
	if !conn.Version2 {
		return nil
	}
	own, furthest := n.Chain.Last(), n.furthest()
	if err := n.sendHello(conn, furthest, false); err != nil {
		return err
	}
	theirs, err := conn.readHello()
	if err != nil {
		return err
	}
	n.Sightings.Claim(conn.Key, conn.Epoch)
	switch {
	case conn.Epoch < own.Number:
		// The error to report is that the peer is behind, whether or not the ends reach it.
		n.sendEnds(conn, theirs)
		return fmt.Errorf("it is still in epoch %d", conn.Epoch)
	case !theirs.admitted:
		return fmt.Errorf("it is in epoch %d, and has this key neither as a member nor as an observer", conn.Epoch)
	case conn.Epoch > own.Number:
		return n.readEnds(conn, furthest)
	}
	return nil
}

var errNotAdmitted = errors.New("the peer may not follow")

// helloAsServer exchanges hellos on a connection that a peer has dialled. It fails unless the peer may follow.
func (n *Network) helloAsServer(conn *Conn) (hello, error) {
	if !conn.Version2 {
		return hello{}, nil
	}
	theirs, err := conn.readHello()
	if err != nil {
		return theirs, err
	}
	furthest, admitted := n.furthest(), n.admits(conn)
	if err := n.sendHello(conn, furthest, admitted); err != nil || admitted {
		return theirs, err
	}
	if conn.Epoch > n.Chain.Last().Number {
		err = n.readEnds(conn, furthest)
	}
	return theirs, errors.Join(errNotAdmitted, err)
}

// sendEnds sends a peer in an earlier epoch the ends that it lacks. An empty frame follows the last.
func (n *Network) sendEnds(conn *Conn, theirs hello) error {
	from := theirs.epoch
	if theirs.furthest < len(n.Chain) && n.Chain[theirs.furthest].ID == theirs.furthestID {
		from = theirs.furthest
	}
	for _, next := range n.Chain[from+1:] {
		payload := wire.Append(nil, epoch.EndLayout, &next.End)
		if err := conn.Write(Frame{kindEnd, payload}); err != nil {
			return err
		}
		// Send slowly, since a peer may claim to be in the first epoch on every connection.
		pause(conn.Closed(), time.Duration(len(payload))*time.Second/slowestRate)
	}
	return conn.Write(Frame{Kind: kindEnd})
}

// readEnds stops at the first end that its epoch's committee has not signed. So a stranger can
// make the node check one signature, besides those of changes that the node is really behind by.
func (n *Network) readEnds(conn *Conn, furthest *epoch.Epoch) error {
	var reached *epoch.Epoch
	for {
		payload, err := conn.readOpening(kindEnd, maxEndBytes)
		if err != nil {
			return err
		}
		if len(payload) == 0 {
			break
		}
		end, err := wire.Decode(payload, epoch.EndLayout)
		if err != nil {
			return err
		}
		if reached == nil {
			reached = n.Chain.Last()
			if change, err := epoch.DecodeChange(end.Change); err == nil && change.EpochID == furthest.ID {
				reached = furthest
			}
		}
		if reached, err = reached.Next(epoch.Start{End: end}); err != nil {
			return fmt.Errorf("it sent an invalid end of an epoch: %w", err)
		}
	}
	if reached != nil {
		n.Sightings.Learn(reached)
	}
	return nil
}
