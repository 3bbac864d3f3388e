// Package host runs a coalition of mock faulty members over real connections.
package host

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/app/register"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/faulty"
	"casanova/impl/internal/home"
	"casanova/impl/internal/peer"
	"casanova/spec"
)

const (
	stepTime = 2 * time.Millisecond
	// connectTime is generous, for slow links and machines that are very busy.
	connectTime = 30 * time.Second
)

// Host is a running coalition.
type Host struct {
	cancel  context.CancelFunc
	running sync.WaitGroup
	// frames and bytes count what has been written to sockets.
	frames, bytes atomic.Uint64

	// mutex guards the rest. Nobody holds it while waiting for a socket.
	mutex     sync.Mutex
	coalition *faulty.Coalition
	outboxes  map[faulty.Link]*outbox
}

// Start connects the members, which have these directories, to the rest of their
// committee. It returns as the attack begins, once every connection is up.
func Start(ctx context.Context, kind string, homes []*home.Home, duration time.Duration) (*Host, error) {
	h := &Host{outboxes: map[faulty.Link]*outbox{}}
	config := configFor(homes)
	config.Duration, config.Ready = duration, h.ready
	var err error
	h.coalition, err = faulty.New(kind, config)
	if err != nil {
		return nil, err
	}
	ctx, h.cancel = context.WithCancel(ctx)
	for _, own := range homes {
		listener, err := net.Listen("tcp", own.Config.Listen)
		if err != nil {
			h.Stop()
			return nil, err
		}
		network := &peer.Network{Chain: epoch.Chain{own.Genesis.Epoch()}, Key: own.Key, Addresses: own.Config.Peers}
		m := &member{host: h, ctx: ctx, self: own.Self, network: network, accomplices: config.Keys}
		// Run fails only if it cannot make a certificate, and then nothing connects.
		h.running.Go(func() { m.network.Run(ctx, listener, m) })
	}
	if err := h.awaitLinks(ctx, 2*len(homes)*(len(config.Committee.Validators)-len(homes))); err != nil {
		h.Stop()
		return nil, err
	}
	h.running.Go(func() { h.keepStepping(ctx) })
	return h, nil
}

// Stop disconnects the members. It returns the frames and bytes that they have
// written, apart from pings and the frame that ends a greeting.
func (h *Host) Stop() (frames, bytes uint64) {
	h.cancel()
	h.running.Wait()
	return h.frames.Load(), h.bytes.Load()
}

// unverified spares the members the signatures of payments that correct validators have checked.
type unverified struct{ app.Application }

func (unverified) Verify([]spec.Transaction) error { return nil }

func configFor(homes []*home.Home) faulty.Config {
	g := homes[0].Genesis
	// The members only parse transactions, which takes no settings.
	application, _ := register.New(g.ID(), nil)
	if g.Application == ledger.Name {
		application = unverified{new(ledger.Ledger)}
	}
	config := faulty.Config{
		Committee: g.Committee(), Application: g.Application, Network: g.ID(), Keys: map[int]ed25519.PrivateKey{},
	}
	config.Codec = g.Codec(application)
	for _, own := range homes {
		config.Keys[own.Self] = own.Key
	}
	return config
}

func (h *Host) awaitLinks(ctx context.Context, all int) error {
	ctx, cancel := context.WithTimeout(ctx, connectTime)
	defer cancel()
	for {
		h.mutex.Lock()
		up := len(h.outboxes)
		h.mutex.Unlock()
		if up == all {
			return nil
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("the faulty members have only %d of their %d connections", up, all)
		case <-time.After(stepTime):
		}
	}
}

func (h *Host) keepStepping(ctx context.Context) {
	began, ticker := time.Now(), time.NewTicker(stepTime)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			h.act(func() []faulty.Send { return h.coalition.Step(time.Since(began)) })
		}
	}
}

// act makes one call to the coalition, and queues what it sends.
func (h *Host) act(call func() []faulty.Send) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	for _, send := range call() {
		box := h.outboxes[send.Link()]
		switch {
		case box == nil:
		case send.Redial:
			box.redial.Store(true)
			box.conn.Close()
		default:
			box.add(send.Frame)
		}
	}
}

// ready is called by the coalition, and so with the mutex held.
func (h *Host) ready(link faulty.Link) bool {
	box := h.outboxes[link]
	return box != nil && box.hasRoom()
}
