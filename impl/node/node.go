// Package node runs a validator: the core that casanova check verifies, with
// signatures, storage, peers and an HTTP API around it.
//
// Everything here works on a validator's directory:
//
//   - [Init], or [InitMember] and [InitGenesis], make one.
//   - [Start] runs it. Start reading there, and go on to open.go, which assembles the parts.
//   - [Backup], [Restore] and [ExportEpochs] copy its history.
//   - [ProposeChange], [ReviewChange] and [SignChange] prepare a change of its committee.
package node

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/app/records"
	"casanova/impl/app/register"
	"casanova/impl/internal/home"
	"casanova/impl/version"
)

// Once the validator stops, replies to clients have shutdownGrace to leave, and its last
// block has lastBlockTime. If that is too short, the block is sent at the next start.
const (
	shutdownGrace = time.Second
	lastBlockTime = 50 * time.Millisecond
)

var builtIn = map[string]app.Factory{register.Name: register.New, ledger.Name: ledger.New, records.Name: records.New}

// Options are the parts of a validator that its directory does not hold.
type Options struct {
	// Dir was made by Init or InitMember.
	Dir string
	// Applications adds to register, ledger and records, by the name in the genesis file.
	Applications map[string]app.Factory
	// Log is silent if nil. Its handler must not block.
	Log *slog.Logger
	// Restored says that Dir is an older copy as a whole, which a validator cannot
	// see. It then signs nothing until every peer has answered, as after Restore.
	Restored bool
	// GiveUpOn names peers that a restoring validator does not wait for. If only
	// they hold the last block that it signed, it will be convicted.
	GiveUpOn []string
	// ExportData has Export and ExportEpochs keep the data of transactions.
	ExportData bool
}

// Node is a running validator.
type Node struct {
	url     string
	host    app.Host
	stopped chan struct{}
	err     error
}

// URL is the base of the node's API.
func (n *Node) URL() string { return n.url }

// Host submits, reads and follows decisions without HTTP.
func (n *Node) Host() app.Host { return n.host }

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
	n := &Node{url: h.URL(), host: p.host, stopped: make(chan struct{})}
	go func() {
		defer close(n.stopped)
		failure := p.run(ctx)
		n.err = cmp.Or(failure, p.close())
		if n.err == nil {
			p.log.Info("stopped")
		}
	}()
	return n, nil
}

// run serves peers and clients until ctx ends, or a part fails.
func (p *parts) run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	p.server.BaseContext = func(net.Listener) context.Context { return ctx }
	connected, disconnect := context.WithCancel(context.Background())
	defer disconnect()
	group.Go(func() error {
		defer time.AfterFunc(lastBlockTime, disconnect)
		return p.engine.Run(ctx)
	})
	group.Go(func() error {
		return p.engine.Connect(connected, p.peers.(*net.TCPListener), p.home.Config.Peers, p.descriptors.handshakes)
	})
	group.Go(func() error {
		if err := p.server.Serve(p.clients); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	group.Go(func() error {
		<-ctx.Done()
		grace, cancel := context.WithTimeout(context.Background(), shutdownGrace)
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
	p.mark.Close()
	if p.store == nil {
		return nil
	}
	return p.store.Close()
}
