package api

import (
	"container/list"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	// crowdedPause is how often a full listener looks for a connection that has gone idle.
	crowdedPause = 10 * time.Millisecond
	// firstRequestTime is how long a new connection may be silent before it counts as idle.
	firstRequestTime = 250 * time.Millisecond
)

type idleConn struct {
	net.Conn
	since time.Time
}

// limitedListener bounds the open connections. The one that has been idle for longest
// gives way to a new one, so that clients who only keep theirs alive lock nobody out.
type limitedListener struct {
	net.Listener
	// open has an entry for each connection that the server has.
	open    chan struct{}
	closed  chan struct{}
	closing sync.Once

	mutex  sync.Mutex
	idle   list.List
	places map[net.Conn]*list.Element
}

func newLimitedListener(inner net.Listener, limit int) *limitedListener {
	return &limitedListener{
		Listener: inner, open: make(chan struct{}, limit), closed: make(chan struct{}),
		places: map[net.Conn]*list.Element{},
	}
}

func (l *limitedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	for {
		if len(l.open) == cap(l.open) {
			l.closeOldestIdle()
		}
		select {
		case l.open <- struct{}{}:
			return conn, nil
		case <-l.closed:
			conn.Close()
			return nil, net.ErrClosed
		case <-time.After(crowdedPause):
		}
	}
}

func (l *limitedListener) Close() error {
	l.closing.Do(func() { close(l.closed) })
	return l.Listener.Close()
}

func (l *limitedListener) closeOldestIdle() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for place := l.idle.Front(); place != nil; place = place.Next() {
		idle := place.Value.(idleConn)
		if time.Now().Before(idle.since) {
			continue
		}
		l.idle.Remove(place)
		delete(l.places, idle.Conn)
		// Closing TLS can block.
		if secure, ok := idle.Conn.(*tls.Conn); ok {
			idle.Conn = secure.NetConn()
		}
		idle.Close()
		return
	}
}

// track is the server's ConnState.
func (l *limitedListener) track(conn net.Conn, state http.ConnState) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if place := l.places[conn]; place != nil {
		l.idle.Remove(place)
		delete(l.places, conn)
	}
	switch state {
	case http.StateNew:
		l.places[conn] = l.idle.PushBack(idleConn{conn, time.Now().Add(firstRequestTime)})
	case http.StateIdle:
		l.places[conn] = l.idle.PushBack(idleConn{conn, time.Now()})
	case http.StateClosed, http.StateHijacked:
		<-l.open
	}
}

// Limit returns the listener for server to serve, with at most limit connections.
func Limit(server *http.Server, listener net.Listener, limit int) net.Listener {
	l := newLimitedListener(listener, limit)
	server.ConnState = l.track
	return l
}
