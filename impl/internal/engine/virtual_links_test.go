package engine

import (
	"errors"
	"time"

	"casanova/impl/internal/faulty"
	"casanova/impl/internal/peer"
)

const (
	firstRedial, lastRedial = 25 * time.Millisecond, time.Second
	// socketBytes is how much may be unread before a writer blocks.
	socketBytes = 4 << 20
	// silence is how long it takes to notice a connection that only went quiet.
	silence = 5 * time.Second
)

var errCut = errors.New("the connection was cut")

// weather is what goes wrong with connections between correct validators.
type weather struct {
	// A connection ends as it is dialled, or just before a frame of a kind would
	// arrive, with these chances in a hundred.
	dialLoss  int
	frameLoss map[peer.Kind]int
	// apart reports whether two validators cannot reach each other.
	apart func(a, b int) bool
	// cuts counts the connections that frameLoss has ended.
	cuts map[peer.Kind]int
}

// connection is one that a follower has made to a server. Either may be a member.
type connection struct {
	follower, server int
	down, up         pipe
	link             *link
	session          *session
	closed           bool
}

type pipe struct {
	frames      []flying
	bytes       int
	pausedUntil time.Duration
}

type flying struct {
	peer.Frame
	arrives time.Duration
}

func (p *pipe) pop() peer.Frame {
	frame := p.frames[0].Frame
	p.frames, p.bytes = p.frames[1:], p.bytes-len(frame.Payload)-5
	return frame
}

// machine is nil for a member.
func (c *cluster) machine(v int) *machine {
	if v < len(c.machines) {
		return c.machines[v]
	}
	return nil
}

// engine is nil for a member, and while a machine is down.
func (c *cluster) engine(v int) *Engine {
	if m := c.machine(v); m != nil {
		return m.Engine
	}
	return nil
}

func (c *cluster) isUp(v int) bool {
	return c.engine(v) != nil || c.machine(v) == nil && c.coalition != nil
}

func (c *cluster) chance(percent int) bool { return percent > 0 && c.random.IntN(100) < percent }

func (c *cluster) areApart(a, b int) bool { return c.apart != nil && c.apart(a, b) }

// dial keeps trying for as long as the follower runs. A handshake takes two round trips.
func (c *cluster) dial(follower, server int, pause time.Duration) {
	dialler, coalition := c.engine(follower), c.coalition
	c.at(c.now+pause+4*c.delays[[2]int{follower, server}], func() {
		if c.engine(follower) != dialler || dialler == nil && (c.coalition == nil || c.coalition != coalition) {
			return
		}
		if c.isUp(server) && !c.areApart(follower, server) && !c.chance(c.dialLoss) {
			c.connect(follower, server)
			return
		}
		if dialler != nil {
			c.post(c.machines[follower], func() { dialler.noteLost(server, errCut) })
		}
		c.dial(follower, server, min(2*pause, lastRedial))
	})
}

func (c *cluster) connect(follower, server int) {
	conn := &connection{follower: follower, server: server}
	c.conns[[2]int{follower, server}] = conn
	if e := c.engine(follower); e != nil {
		conn.link = newLink(nil)
		conn.link.version2 = true
		c.post(c.machines[follower], func() { e.noteConnected(server, conn.link) })
	}
	e := c.engine(server)
	if e == nil {
		c.act(c.coalition.Greet(server, follower))
		return
	}
	c.at(c.now+e.checkBudget(e.accounts[follower], throttledByHistory), func() {
		if conn.closed {
			return
		}
		c.post(c.machines[server], func() {
			if !conn.closed {
				conn.session = e.sessionOf(follower)
				c.send(conn, &conn.down, e.beginSession(conn.session)...)
			}
		})
	})
}

// cut ends a connection, and loses what is on its way.
func (c *cluster) cut(conn *connection) { c.cutUnnoticed(conn, 0) }

func (c *cluster) cutUnnoticed(conn *connection, unnoticed time.Duration) {
	if conn == nil || conn.closed {
		return
	}
	conn.closed = true
	follower, server := c.engine(conn.follower), c.engine(conn.server)
	c.at(c.now+unnoticed, func() {
		if server != nil && conn.session != nil && server.peers[conn.follower].feed == conn.session.feed {
			server.peers[conn.follower].feed = nil
		}
		if c.engine(conn.follower) != follower || follower == nil && c.machine(conn.follower) != nil {
			return
		}
		if follower != nil {
			c.post(c.machines[conn.follower], func() { follower.noteLost(conn.server, errCut) })
		}
		c.dial(conn.follower, conn.server, firstRedial)
	})
}

func (c *cluster) send(conn *connection, p *pipe, frames ...peer.Frame) {
	from, to := conn.server, conn.follower
	if p == &conn.up {
		from, to = to, from
	}
	leaves := c.now
	if m := c.machine(from); m != nil {
		leaves = max(leaves, m.busyUntil)
	}
	for _, frame := range frames {
		size := len(frame.Payload) + 5
		leaves = max(leaves, c.sendingUntil[from]) + time.Duration(size)*time.Second/time.Duration(c.bandwidth)
		c.sendingUntil[from] = leaves
		arrives := leaves + c.delays[[2]int{from, to}]
		p.frames, p.bytes = append(p.frames, flying{frame, arrives}), p.bytes+size
		c.at(arrives, func() { c.arrive(conn, p, from, to) })
	}
}

func (c *cluster) arrive(conn *connection, p *pipe, from, to int) {
	if m := c.machine(to); m != nil {
		c.poke(m, c.now)
	} else if !conn.closed {
		c.act(c.coalition.Hear(to, from, p.pop()))
	}
}

// nextFrame is a Read that does not wait, and that respects the sender's meter.
func (c *cluster) nextFrame(m *machine, conn *connection, p *pipe) (frame peer.Frame, found bool) {
	if conn.closed || len(p.frames) == 0 || p.frames[0].arrives > c.now {
		return frame, false
	}
	from, wait := conn.follower, time.Duration(0)
	if p == &conn.up {
		wait = m.checkBudget(m.accounts[from], throttledByHistory)
	} else {
		from = conn.server
		wait = max(m.checkBudget(m.accounts[from], throttledByWaste), m.checkBudget(m.accounts[from], throttledByPace))
	}
	if wait > 0 {
		// A refund may end the wait sooner.
		if p.pausedUntil <= c.now {
			p.pausedUntil = c.now + min(wait, 50*time.Millisecond)
			c.at(p.pausedUntil, func() { c.poke(m, c.now) })
		}
		return frame, false
	}
	frame = p.pop()
	if c.machine(from) != nil && (c.areApart(from, m.self) || c.chance(c.frameLoss[frame.Kind])) {
		c.cuts[frame.Kind]++
		c.cutUnnoticed(conn, []time.Duration{0, 0, 0, silence}[c.random.IntN(4)])
		return frame, false
	}
	if sender := c.machine(from); sender != nil && p.bytes+len(frame.Payload)+5 >= socketBytes {
		c.poke(sender, c.now)
	}
	return frame, true
}

// readConnections is what Follow and Serve do between two turns. It returns their time.
func (c *cluster) readConnections(m *machine) (cost time.Duration) {
	for other := range c.size {
		if conn := c.conns[[2]int{m.self, other}]; conn != nil {
			cost += c.follow(m, conn)
		}
		if conn := c.conns[[2]int{other, m.self}]; conn != nil && conn.session != nil {
			cost += c.serve(m, conn)
		}
	}
	return cost
}

func (c *cluster) follow(m *machine, conn *connection) (cost time.Duration) {
	for frames, bytes := 0, 0; frames < aheadFrames && bytes < aheadBytes; frames++ {
		frame, found := c.nextFrame(m, conn, &conn.down)
		if !found {
			return cost
		}
		input, err := m.decode(conn.server, frame)
		c.must(err)
		bytes, cost = bytes+len(frame.Payload), cost+time.Duration(workOfFrame(frame.Payload))*time.Microsecond
		if input != nil {
			m.inputs, cost = append(m.inputs, input), cost+time.Duration(signatureWork)*time.Microsecond
		}
	}
	c.at(c.now, func() { c.poke(m, c.now) })
	return cost
}

func (c *cluster) serve(m *machine, conn *connection) (cost time.Duration) {
	for conn.down.bytes < socketBytes {
		frame, found := c.nextFrame(m, conn, &conn.up)
		if !found {
			break
		}
		reply, err := m.respond(conn.session, frame)
		c.must(err)
		for _, frame := range reply {
			cost += time.Duration(workOfServing(frame.Payload)) * time.Microsecond
		}
		c.send(conn, &conn.down, reply...)
	}
	return cost
}

func (c *cluster) writeConnections(m *machine) {
	for other := range c.size {
		if conn := c.conns[[2]int{m.self, other}]; conn != nil && !conn.closed {
			c.writeRequests(conn)
		}
		conn := c.conns[[2]int{other, m.self}]
		if conn != nil && !conn.closed && conn.session != nil && conn.down.bytes < socketBytes {
			c.send(conn, &conn.down, m.drainFeed(conn.session.feed)...)
		}
	}
}

func (c *cluster) writeRequests(conn *connection) {
	l := conn.link
	if len(l.fault) > 0 {
		if cause := <-l.fault; c.machine(conn.server) != nil && cause != errEvicted {
			c.Fatalf("v%d drops the correct v%d: %v", conn.follower, conn.server, cause)
		}
		c.cut(conn)
		return
	}
	// Taken one kind at a time, since a select would choose at random.
	for _, only := range []link{{requests: l.requests}, {asks: l.asks}, {relays: l.relays}} {
		if len(only.requests)+len(only.asks)+len(only.relays) > 0 {
			frame, _ := only.next(nil)
			c.send(conn, &conn.up, frame)
		}
	}
}

// attack connects the members, and returns once they are at work.
func (c *cluster) attack(duration time.Duration) {
	coalition, err := faulty.New(c.kind, faulty.Config{
		Committee: c.config.Genesis.Committee(), Codec: c.codec, Keys: c.members, Seed: c.seed, Duration: duration,
		Ready: func(l faulty.Link) bool {
			conn, p := c.pipeOf(l)
			return conn != nil && !conn.closed && p.bytes < socketBytes/4
		},
	})
	c.must(err)
	c.coalition = coalition
	for member := len(c.machines); member < c.size; member++ {
		for _, m := range c.machines {
			c.dial(member, m.self, 0)
		}
	}
	c.run(lastRedial + 6*(c.delay+c.jitter))
	began := c.now
	var step func()
	step = func() {
		if c.coalition == coalition {
			c.act(coalition.Step(c.now - began))
			c.at(c.now+2*time.Millisecond, step)
		}
	}
	step()
}

func (c *cluster) withdraw() {
	c.coalition = nil
	for member := len(c.machines); member < c.size; member++ {
		for _, m := range c.machines {
			c.cut(c.conns[[2]int{member, m.self}])
			c.cut(c.conns[[2]int{m.self, member}])
		}
	}
}

func (c *cluster) pipeOf(l faulty.Link) (*connection, *pipe) {
	if conn := c.conns[[2]int{l.Member, l.Validator}]; conn != nil && l.Dialled {
		return conn, &conn.up
	}
	if conn := c.conns[[2]int{l.Validator, l.Member}]; conn != nil && !l.Dialled {
		return conn, &conn.down
	}
	return nil, nil
}

func (c *cluster) act(sends []faulty.Send) {
	for _, s := range sends {
		switch conn, p := c.pipeOf(s.Link()); {
		case conn == nil || conn.closed:
		case s.Redial:
			c.cut(conn)
		default:
			c.send(conn, p, s.Frame)
		}
	}
}
