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
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/app/register"
	"casanova/impl/internal/api"
	"casanova/impl/internal/engine"
	"casanova/impl/internal/home"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/store"
	"casanova/impl/version"
)

// Once the validator stops, replies get farewell to leave, and its last block gets
// lastBlockTime. If that is too short, the block leaves at the next start.
const (
	farewell      = time.Second
	lastBlockTime = 50 * time.Millisecond
)

var builtIn = map[string]app.Factory{register.Name: register.New, ledger.Name: ledger.New}

// Options are the parts of a validator that its directory does not hold.
type Options struct {
	// Dir was made by Init or InitMember.
	Dir string
	// Applications adds to register and ledger, by the name in the genesis file.
	Applications map[string]app.Factory
	// Log is silent if nil. Its handler must not block.
	Log *slog.Logger
	// Restored says that Dir is an older copy as a whole, which a validator cannot
	// see. It then signs nothing until every peer has answered, as after Restore.
	Restored bool
	// GiveUpOn names peers that a restoring validator does not wait for. If only
	// they hold the last block that it signed, it will be convicted.
	GiveUpOn []string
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
	if err := p.open(o); err != nil {
		p.close()
		return nil, err
	}
	p.log.Info("listening", "name", h.Name(), "peers", h.Config.Listen, "api", h.URL(), "version", version.String())
	n := &Node{url: h.URL(), stopped: make(chan struct{})}
	go func() {
		defer close(n.stopped)
		failure := p.run(ctx)
		if n.err = cmp.Or(failure, p.close()); n.err == nil {
			p.log.Info("stopped")
		}
	}()
	return n, nil
}

type parts struct {
	home           *home.Home
	log            *slog.Logger
	descriptors    descriptors
	mark           home.MarkWriter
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

// open checks the files, the store and the ports before it writes anything.
func (p *parts) open(o Options) (err error) {
	h := p.home
	if p.descriptors, err = shareDescriptors(descriptorLimit(), len(h.Genesis.Validators)); err != nil {
		return err
	}
	config, err := p.engineConfig(o)
	if err != nil {
		return err
	}
	token, secure, err := p.credentials()
	if err != nil {
		return err
	}
	options := storeOptions(h)
	options.MaxFiles = p.descriptors.storeFiles
	// The store comes before the ports, so that a second process hears of the first.
	if err := store.Inspect(options, func(s *store.Store) error {
		config.Store = s
		return p.inData(engine.Check(config))
	}); err != nil {
		return err
	}
	if p.peers, err = net.Listen("tcp", h.Config.Listen); err != nil {
		return fmt.Errorf("cannot listen for peers: %w", err)
	}
	if p.clients, err = net.Listen("tcp", h.Config.API); err != nil {
		return fmt.Errorf("cannot listen for clients: %w", err)
	}
	// Before the replay, which may be long, since the operator says this only once.
	if o.Restored {
		config.Mark.Restoring = true
		if err := h.WriteMark(config.Mark); err != nil {
			return err
		}
	}
	if p.store, err = store.Open(options); err != nil {
		return err
	}
	config.Store = p.store
	if p.engine, err = engine.Open(config); err != nil {
		return p.inData(err)
	}
	p.server = api.NewServer(api.Config{
		Home: h, Engine: p.engine, Codec: config.Codec, App: config.App, Token: token, Connections: p.descriptors.clients,
	})
	p.server.ErrorLog = slog.NewLogLogger(p.log.Handler(), slog.LevelDebug)
	if p.clients = api.Limit(p.server, p.clients, p.descriptors.clients); secure != nil {
		p.clients = tls.NewListener(p.clients, secure)
	}
	return nil
}

func (p *parts) inData(err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", p.home.Path(home.DataDir), err)
	}
	return nil
}

// engineConfig lacks only the store.
func (p *parts) engineConfig(o Options) (engine.Config, error) {
	h, genesis := p.home, p.home.Genesis
	application, err := newApplication(genesis, o.Applications)
	if err != nil {
		return engine.Config{}, err
	}
	p.mark.Home = h
	config := engine.Config{
		Committee: genesis.Committee(), Self: h.Self, Key: h.Key, Codec: genesis.Codec(application), App: application,
		Interval: genesis.Interval(), Log: p.log, SaveMark: p.mark.Write,
	}
	for _, name := range o.GiveUpOn {
		v := slices.IndexFunc(genesis.Validators, func(m home.Member) bool { return m.Name == name })
		if v < 0 || v == h.Self {
			return config, fmt.Errorf("cannot give up on %q, which is no other validator of the genesis file", name)
		}
		config.GiveUpOn = append(config.GiveUpOn, v)
	}
	config.Mark, err = h.ReadMark()
	return config, err
}

// credentials gives the API's token and TLS settings, each nil if it has none.
func (p *parts) credentials() (token func() string, secure *tls.Config, err error) {
	if p.home.Config.TokenFile != "" {
		current, err := newReloading(p.home.Token, p.log)
		if err != nil {
			return nil, nil, err
		}
		token = func() string { return *current.get() }
	}
	if p.home.Config.TLSCert != "" {
		current, err := newReloading(p.home.Certificate, p.log)
		if err != nil {
			return nil, nil, err
		}
		secure = &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return current.get(), nil }}
	}
	return token, secure, nil
}

func storeOptions(h *home.Home) store.Options {
	return store.Options{Dir: h.Path(home.DataDir), Owner: h.Owner(), TxID: h.Genesis.Codec(nil).TxID}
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
	network := newNetwork(p.home)
	network.Handshakes = p.descriptors.handshakes
	connected, disconnect := context.WithCancel(context.Background())
	defer disconnect()
	group.Go(func() error {
		defer time.AfterFunc(lastBlockTime, disconnect)
		return p.engine.Run(ctx)
	})
	group.Go(func() error { return network.Run(connected, p.peers, p.engine) })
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
	if p.mark.Close(); p.store == nil {
		return nil
	}
	return p.store.Close()
}
