// Package ports picks loopback ports for validators that start and stop.
package ports

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
)

// Lease keeps its TCP ports from every other Lease on the machine, even while
// nothing listens on them, by holding the UDP ports of the same numbers.
type Lease struct{ held []io.Closer }

// Take leases an address, if it is free.
func (l *Lease) Take(address string) bool {
	marker, err := net.ListenPacket("udp", address)
	if err != nil {
		return false
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		marker.Close()
		return false
	}
	listener.Close()
	l.held = append(l.held, marker)
	return true
}

// Pick leases preferred, unless it is empty or taken, and else a random port
// below those that outgoing connections get.
func (l *Lease) Pick(preferred string) (string, error) {
	if preferred != "" && l.Take(preferred) {
		return preferred, nil
	}
	for range 1000 {
		if address := fmt.Sprintf("127.0.0.1:%d", 10000+rand.IntN(22000)); l.Take(address) {
			return address, nil
		}
	}
	return "", errors.New("found no free port on 127.0.0.1")
}

// Release gives up all the ports.
func (l *Lease) Release() {
	for _, marker := range l.held {
		marker.Close()
	}
	l.held = nil
}
