package cluster

import (
	"net"
	"sync"

	"casanova/impl/devnet"
)

// switchboard is a proxy on every link between validators.
type switchboard struct {
	mutex   sync.Mutex
	changed *sync.Cond
	links   []*link
}

type linkState int

const (
	open linkState = iota
	// stalled passes no bytes, like a pulled cable; severed resets connections.
	stalled
	severed
)

// link carries the connections that one process makes to one validator.
type link struct {
	from, to *devnet.Validator
	listener net.Listener
	state    linkState
	sockets  map[net.Conn]bool
}

func newSwitchboard(validators []*devnet.Validator) (*switchboard, error) {
	s := &switchboard{}
	s.changed = sync.NewCond(&s.mutex)
	for _, from := range validators {
		if err := s.attach(from, validators); err != nil {
			return s, err
		}
	}
	return s, nil
}

// attach makes a process dial its peers through the switchboard.
func (s *switchboard) attach(from *devnet.Validator, peers []*devnet.Validator) error {
	routes := map[string]string{}
	for _, to := range peers {
		if to.Name == from.Name {
			continue
		}
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		l := &link{from: from, to: to, listener: listener, sockets: map[net.Conn]bool{}}
		s.links, routes[to.Name] = append(s.links, l), listener.Addr().String()
		go func() {
			for socket, err := listener.Accept(); err == nil; socket, err = listener.Accept() {
				go s.carry(l, socket)
			}
		}()
	}
	return from.Reroute(routes)
}

func (s *switchboard) carry(l *link, near net.Conn) {
	defer near.Close()
	s.mutex.Lock()
	target := l.to.Address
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

func (s *switchboard) copy(l *link, to, from net.Conn) {
	defer to.Close()
	defer from.Close()
	buffer := make([]byte, 32<<10)
	for {
		size, err := from.Read(buffer)
		if !s.passes(l) || err != nil {
			return
		}
		if _, err := to.Write(buffer[:size]); err != nil {
			return
		}
	}
}

func (s *switchboard) passes(l *link) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for l.state == stalled {
		s.changed.Wait()
	}
	return l.state == open
}

// rewire lets change set each link's state and target.
func (s *switchboard) rewire(change func(*link)) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, l := range s.links {
		target := l.to
		if change(l); l.state == severed || l.to != target {
			for socket := range l.sockets {
				socket.Close()
			}
		}
	}
	s.changed.Broadcast()
}

func (s *switchboard) heal() { s.rewire(func(l *link) { l.state = open }) }

func (s *switchboard) close() {
	s.rewire(func(l *link) {
		l.state = severed
		l.listener.Close()
	})
}
