package node

import (
	"crypto/ed25519"
	"crypto/tls"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"

	"casanova/impl/app"
	"casanova/impl/internal/api"
	"casanova/impl/internal/engine"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/store"
)

// parts is what a running node consists of. After a failed open, some are nil.
type parts struct {
	home           *home.Home
	log            *slog.Logger
	descriptors    descriptors
	mark           home.MarkWriter
	store          *store.Store
	engine         *engine.Engine
	host           app.Host
	server         *http.Server
	peers, clients net.Listener
}

func newApplication(g *home.Genesis, extra map[string]app.Factory) (app.Application, error) {
	factory := extra[g.Application]
	if factory == nil {
		factory = builtIn[g.Application]
	}
	if factory == nil {
		known := slices.Concat(slices.Sorted(maps.Keys(builtIn)), slices.Sorted(maps.Keys(extra)))
		return nil, fmt.Errorf("unknown application %q; this program has %s", g.Application, strings.Join(known, ", "))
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
	config, err := p.engineConfig(o)
	if err != nil {
		return err
	}
	observers, err := newReloading(p.observerReader(), p.log)
	if err != nil {
		return err
	}
	config.AllowsObserver = func(key ed25519.PublicKey) bool { return observers.get().Has(key) }
	token, secure, err := p.credentials()
	if err != nil {
		return err
	}
	// The store comes before the ports, so that a second process hears of the first.
	options, chain := storeOptions(h), epoch.Chain{config.Genesis}
	options.MaxFiles = fewestStoreFiles
	if err := store.Inspect(options, func(s *store.Store) (err error) {
		chain, err = chainOf(h, s.Log)
		if err == nil && s.State != nil {
			config.Store = s
			err = engine.Check(config)
		}
		return p.inDataDir(err)
	}); err != nil {
		return err
	}
	if err := p.checkNames(config, chain, *observers.get()); err != nil {
		return err
	}
	peers := len(chain.Last().Validators) + len(*observers.get())
	if p.descriptors, err = shareDescriptors(descriptorLimit(), peers); err != nil {
		return err
	}
	options.MaxFiles = p.descriptors.storeFiles
	if p.peers, err = net.Listen("tcp", h.Config.Listen); err != nil {
		return fmt.Errorf("cannot listen for peers: %w", err)
	}
	if p.clients, err = net.Listen("tcp", h.Config.API); err != nil {
		return fmt.Errorf("cannot listen for clients: %w", err)
	}
	// Save this before the replay, which may be long and be interrupted: the operator says it only once.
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
		return p.inDataDir(err)
	}
	served := api.Config{
		Home: h, Engine: p.engine, Codec: h.Genesis.Codec(config.App), App: config.App,
		Token: token, Connections: p.descriptors.clients,
	}
	p.server, p.host = api.NewServer(served), served.Host()
	p.server.ErrorLog = slog.NewLogLogger(p.log.Handler(), slog.LevelDebug)
	p.clients = api.Limit(p.server, p.clients, p.descriptors.clients)
	if secure != nil {
		p.clients = tls.NewListener(p.clients, secure)
	}
	return nil
}

// inDataDir adds the path of the data directory to an error.
func (p *parts) inDataDir(err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", p.home.Path(home.DataDir), err)
	}
	return nil
}

// engineConfig returns the engine's configuration, all but its Store.
func (p *parts) engineConfig(o Options) (engine.Config, error) {
	h, genesis := p.home, p.home.Genesis
	application, err := newApplication(genesis, o.Applications)
	if err != nil {
		return engine.Config{}, err
	}
	p.mark.Home = h
	config := engine.Config{
		Genesis: genesis.Epoch(), Trusted: h.Trusted, Key: h.Key, App: application,
		Interval: genesis.Interval(), Log: p.log, SaveMark: p.mark.Write, GiveUpOn: o.GiveUpOn,
	}
	config.Mark, err = h.ReadMark()
	return config, err
}

// observerReader returns a function that reads the observers' cards. It warns of bad cards
// only when they differ from the last time.
func (p *parts) observerReader() func() (home.Observers, error) {
	warned := fmt.Sprint([]error{})
	return func() (home.Observers, error) {
		observers, skipped, err := p.home.Observers()
		if trouble := fmt.Sprint(skipped); trouble != warned {
			warned = trouble
			for _, cause := range skipped {
				p.log.Warn("a file in observers is no card, and is ignored", "cause", cause)
			}
		}
		return observers, err
	}
}

// checkNames refuses a misspelled name in the setting "peers" or in GiveUpOn, which would otherwise be ignored.
func (p *parts) checkNames(config engine.Config, chain epoch.Chain, observers home.Observers) error {
	h, known := p.home, map[string]bool{}
	last := chain.Last().Number
	isBehindTrusted := h.Trusted != nil && h.Trusted.Number > last
	if config.Mark.Epoch > last || isBehindTrusted {
		// The node has yet to learn the names of some committees.
		return nil
	}
	committees := [][]epoch.Member{observers}
	if h.Trusted != nil {
		committees = append(committees, h.Trusted.Validators)
	}
	for _, reached := range chain {
		committees = append(committees, reached.Validators)
	}
	for _, m := range slices.Concat(committees...) {
		known[m.Name] = true
	}
	for _, name := range slices.Sorted(maps.Keys(h.Config.Peers)) {
		if !known[name] {
			return fmt.Errorf(`%s: "peers" names %q, which is no validator or observer that this node knows of`,
				h.Path(home.ConfigFile), name)
		}
	}
	for _, name := range config.GiveUpOn {
		if !known[name] || name == h.Name() {
			return fmt.Errorf("cannot give up on %q, which is no other validator that this node knows of", name)
		}
	}
	return nil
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
		latest := func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return current.get(), nil }
		secure = &tls.Config{GetCertificate: latest}
	}
	return token, secure, nil
}

func storeOptions(h *home.Home) store.Options {
	return store.Options{Dir: h.Path(home.DataDir), Owner: h.Owner(), TxID: h.Genesis.Codec(nil).TxID}
}

func chainOf(h *home.Home, log *store.Log) (epoch.Chain, error) {
	chain, err := epoch.NewChain(h.Genesis.Epoch(), log.Starts)
	if err != nil {
		return nil, fmt.Errorf("the store is damaged: %w; %s", err, store.LogRemedy)
	}
	return chain, nil
}
