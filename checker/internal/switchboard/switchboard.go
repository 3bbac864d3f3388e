// Package switchboard relays the connections between the validators of a devnet
// over loopback, so that they can be delayed, stalled or cut.
package switchboard

import (
	"net"
	"sync"
	"time"

	"casanova/impl/devnet"
)

// Switchboard is a proxy on every link between validators.
type Switchboard struct {
	delay   time.Duration
	mutex   sync.Mutex
	changed *sync.Cond
	links   []*Link
}

// State is what a link does with bytes.
type State int

const (
	// Open passes them on.
	Open State = iota
	// Stalled passes no bytes, like a pulled cable.
	Stalled
	// Severed resets connections.
	Severed
)

// Link carries the connections that one process makes to one validator.
type Link struct {
	From, To *devnet.Validator
	listener net.Listener
	State    State
	sockets  map[net.Conn]bool
}

// New puts a switchboard between validators, which use it from their next start. Each link delays bytes
// by delay, each way.
func New(validators []*devnet.Validator, delay time.Duration) (*Switchboard, error) {
	s := &Switchboard{delay: delay}
	s.changed = sync.NewCond(&s.mutex)
	for _, from := range validators {
		if err := s.Attach(from, validators); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

// Attach makes a process dial its peers through the switchboard.
func (s *Switchboard) Attach(from *devnet.Validator, peers []*devnet.Validator) error {
	routes := map[string]string{}
	for _, to := range peers {
		if to.Name == from.Name {
			continue
		}
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		l := &Link{From: from, To: to, listener: listener, sockets: map[net.Conn]bool{}}
		s.links, routes[to.Name] = append(s.links, l), listener.Addr().String()
		go func() {
			for socket, err := listener.Accept(); err == nil; socket, err = listener.Accept() {
				go s.carry(l, socket)
			}
		}()
	}
	return from.Reroute(routes)
}

func (s *Switchboard) carry(l *Link, near net.Conn) {
	defer near.Close()
	s.mutex.Lock()
	target := l.To.Address
	l.sockets[near] = true
	s.mutex.Unlock()
	defer func() {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		delete(l.sockets, near)
	}()
	far, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	go s.copy(l, near, far)
	s.copy(l, far, near)
}

func (s *Switchboard) copy(l *Link, socket, from net.Conn) {
	to := delayed(socket, s.delay)
	defer to.Close()
	defer from.Close()
	buffer := make([]byte, 32<<10)
	for {
		size, err := from.Read(buffer)
		if !s.awaitOpen(l) || err != nil {
			return
		}
		if _, err := to.Write(buffer[:size]); err != nil {
			return
		}
	}
}

// awaitOpen waits while a link is stalled, and reports whether it is then open.
func (s *Switchboard) awaitOpen(l *Link) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for l.State == Stalled {
		s.changed.Wait()
	}
	return l.State == Open
}

// Rewire lets change set each link's state and target.
func (s *Switchboard) Rewire(change func(*Link)) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, l := range s.links {
		target := l.To
		change(l)
		if l.State == Severed || l.To != target {
			for socket := range l.sockets {
				socket.Close()
			}
		}
	}
	s.changed.Broadcast()
}

// Heal opens every link.
func (s *Switchboard) Heal() { s.Rewire(func(l *Link) { l.State = Open }) }

// Close ends every connection, and stops listening.
func (s *Switchboard) Close() {
	s.Rewire(func(l *Link) {
		l.State = Severed
		l.listener.Close()
	})
}
