// Package node runs a validator: the core that casanova check verifies, with
// signatures, storage, peers and an HTTP API around it.
package node

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"golang.org/x/net/netutil"
	"golang.org/x/sync/errgroup"

	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/app/register"
	"casanova/impl/internal/api"
	"casanova/impl/internal/engine"
	"casanova/impl/internal/home"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/store"
)

// farewell is how long replies get to leave once the validator stops.
const farewell = time.Second

var builtIn = map[string]app.Factory{register.Name: register.New, ledger.Name: ledger.New}

// Options are the parts of a validator that its directory does not hold.
type Options struct {
	// Dir was made by Init or InitMember.
	Dir string
	// Applications adds to register and ledger, by the name in the genesis file.
	Applications map[string]app.Factory
	// Log is silent if nil.
	Log *slog.Logger
}

// Node is a running validator.
type Node struct {
	url     string
	stopped chan struct{}
	err     error
}

// URL is the base of the node's API.
func (n *Node) URL() string { return n.url }

// Wait returns once the node has stopped: nil if its context ended, and else the
// cause. After a failure of the store, only a new process can open the directory.
func (n *Node) Wait() error {
	<-n.stopped
	return n.err
}

// Start opens a directory and listens. The node runs until ctx ends or it fails.
func Start(ctx context.Context, o Options) (*Node, error) {
	h, err := home.Read(o.Dir)
	if err != nil {
		return nil, err
	}
	p := &parts{home: h, log: cmp.Or(o.Log, slog.New(slog.DiscardHandler))}
	if err := p.open(o.Applications); err != nil {
		p.close()
		return nil, err
	}
	p.log.Info("listening", "name", h.Name(), "peers", h.Config.Listen, "api", h.URL())
	n := &Node{url: h.URL(), stopped: make(chan struct{})}
	go func() {
		defer close(n.stopped)
		failure := p.run(ctx)
		n.err = cmp.Or(failure, p.close())
	}()
	return n, nil
}

type parts struct {
	home           *home.Home
	log            *slog.Logger
	store          *store.Store
	engine         *engine.Engine
	server         *http.Server
	peers, clients net.Listener
}

func newApplication(g *home.Genesis, extra map[string]app.Factory) (app.Application, error) {
	factory := extra[g.Application]
	if factory == nil {
		factory = builtIn[g.Application]
	}
	if factory == nil {
		return nil, fmt.Errorf("unknown application %q; this program has %s and %s", g.Application, register.Name, ledger.Name)
	}
	application, err := factory(g.ID(), g.Settings)
	if err != nil {
		return nil, fmt.Errorf("the settings of application %q: %w", g.Application, err)
	}
	return application, nil
}

func (p *parts) open(applications map[string]app.Factory) error {
	h, genesis := p.home, p.home.Genesis
	application, err := newApplication(genesis, applications)
	if err != nil {
		return err
	}
	token, err := h.Token()
	if err != nil {
		return err
	}
	// The store comes before the ports, so that a second process hears of the first.
	if p.store, err = store.Open(storeOptions(h)); err != nil {
		return err
	}
	codec := newCodec(genesis, application)
	if p.engine, err = engine.Open(engine.Config{
		Committee: genesis.Committee(), Self: h.Self, Key: h.Key, Codec: codec, App: application,
		Store: p.store, Interval: genesis.Interval(), Log: p.log,
	}); err != nil {
		return fmt.Errorf("%s: %w", h.Path(home.DataDir), err)
	}
	p.server = api.NewServer(api.Config{Home: h, Engine: p.engine, Codec: codec, App: application, Token: token})
	p.server.ErrorLog = slog.NewLogLogger(p.log.Handler(), slog.LevelDebug)
	return p.listen()
}

func (p *parts) listen() (err error) {
	config := p.home.Config
	if p.peers, err = net.Listen("tcp", config.Listen); err != nil {
		return fmt.Errorf("cannot listen for peers: %w", err)
	}
	if p.clients, err = net.Listen("tcp", config.API); err != nil {
		return fmt.Errorf("cannot listen for clients: %w", err)
	}
	p.clients = netutil.LimitListener(p.clients, api.MaxConnections)
	if config.TLSCert != "" {
		certificate, err := p.home.Certificate()
		if err != nil {
			return err
		}
		p.clients = tls.NewListener(p.clients, &tls.Config{Certificates: []tls.Certificate{certificate}})
	}
	return nil
}

func newCodec(g *home.Genesis, application app.Application) *signed.Codec {
	return signed.NewCodec(g.ID(), g.Committee(), g.Keys(), application)
}

func storeOptions(h *home.Home) store.Options {
	return store.Options{Dir: h.Path(home.DataDir), Owner: h.Owner(), TxID: newCodec(h.Genesis, nil).TxID}
}

func newNetwork(h *home.Home) *peer.Network {
	network := &peer.Network{ID: h.Genesis.ID(), Self: h.Self, Key: h.Key}
	for v, key := range h.Genesis.Keys() {
		network.Members = append(network.Members, peer.Member{Name: h.Genesis.Validators[v].Name, Address: h.Address(v), Key: key})
	}
	return network
}

func (p *parts) run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	p.server.BaseContext = func(net.Listener) context.Context { return ctx }
	group.Go(func() error { return p.engine.Run(ctx) })
	group.Go(func() error { return newNetwork(p.home).Run(ctx, p.peers, p.engine) })
	group.Go(func() error {
		if err := p.server.Serve(p.clients); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	group.Go(func() error {
		<-ctx.Done()
		grace, cancel := context.WithTimeout(context.Background(), farewell)
		defer cancel()
		p.server.Shutdown(grace)
		p.server.Close()
		return nil
	})
	return group.Wait()
}

func (p *parts) close() error {
	for _, listener := range []net.Listener{p.peers, p.clients} {
		if listener != nil {
			listener.Close()
		}
	}
	if p.store == nil {
		return nil
	}
	return p.store.Close()
}
