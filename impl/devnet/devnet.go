// Package devnet runs a committee on one machine, a process for each validator.
package devnet

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/ports"
	"casanova/impl/internal/store"
	"casanova/impl/node"
)

// MaxValidators is as many as one machine can be expected to run.
const MaxValidators = 32

// Devnet is a committee's directories, and the ports that are kept for them.
type Devnet struct {
	Network    node.Network
	Validators []*Validator
	lease      ports.Lease
}

// Create makes a committee in dir. Its API ports count up from firstPort where
// they are free; 0 makes them random.
func Create(dir string, network node.Network, validators, firstPort int) (*Devnet, error) {
	if validators < 1 || validators > MaxValidators {
		return nil, fmt.Errorf("a devnet has 1 to %d validators, not %d", MaxValidators, validators)
	}
	var lease ports.Lease
	members := make([]node.Member, validators)
	for v := range members {
		preferred := ""
		if firstPort > 0 {
			preferred = fmt.Sprintf("127.0.0.1:%d", firstPort+v)
		}
		address, peerErr := lease.Pick("")
		api, apiErr := lease.Pick(preferred)
		members[v] = (node.Member{Name: fmt.Sprint("v", v), Address: address, API: api})
		if peerErr != nil || apiErr != nil {
			lease.Release()
			return nil, errors.Join(peerErr, apiErr)
		}
	}
	_, err := node.Init(dir, network, members)
	lease.Release()
	if err != nil {
		return nil, err
	}
	return Open(dir)
}

// Exists reports whether dir has a committee that Open should be given.
func Exists(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, "v0"))
	return err == nil
}

// APIs returns the URLs of the committee in dir, running or not, or nil if there is none on loopback.
func APIs(dir string) (urls []string) {
	homes, _ := readHomes(dir)
	for _, h := range homes {
		urls = append(urls, h.URL())
	}
	return urls
}

// Open resumes a committee. A port that has since been taken is replaced.
func Open(dir string) (*Devnet, error) {
	homes, err := readHomes(dir)
	if err != nil {
		return nil, err
	}
	for _, h := range homes {
		if err := store.CheckFree(h.Path(home.DataDir)); err != nil {
			return nil, err
		}
	}
	g := homes[0].Genesis
	d := &Devnet{Network: node.Network{
		Protocol: g.Protocol, Application: g.Application, Settings: g.Settings,
		BlockInterval: g.Interval(), WireFormat: g.WireFormat(),
	}}
	if err := d.keepPorts(homes); err != nil {
		d.lease.Release()
		return nil, err
	}
	for _, h := range homes {
		v := &Validator{Name: h.Name(), Dir: h.Dir, API: h.URL(), Address: h.Config.Listen}
		d.Validators = append(d.Validators, v)
	}
	return d, nil
}

func readHomes(dir string) (homes []*home.Home, err error) {
	if dir, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	first, err := home.Read(filepath.Join(dir, "v0"))
	if err != nil {
		return nil, err
	}
	for _, m := range first.Genesis.Validators {
		h, err := home.Read(filepath.Join(dir, m.Name))
		if err != nil {
			return nil, err
		}
		if !home.IsLoopback(h.Config.Listen) || !home.IsLoopback(h.Config.API) || h.Config.TLSCert != "" {
			return nil, fmt.Errorf("%s is set up for other machines; start it with casanova node", h.Dir)
		}
		homes = append(homes, h)
	}
	return homes, nil
}

// keepPorts leases the committee's ports. If some are taken, it picks others and rewrites
// every validator's settings.
func (d *Devnet) keepPorts(homes []*home.Home) error {
	var lost []*string
	for _, h := range homes {
		for _, address := range []*string{&h.Config.Listen, &h.Config.API} {
			if !d.lease.Take(*address) {
				lost = append(lost, address)
			}
		}
	}
	if len(lost) == 0 {
		return nil
	}
	peers := map[string]string{}
	for _, address := range lost {
		var err error
		if *address, err = d.lease.Pick(""); err != nil {
			return err
		}
	}
	for _, h := range homes {
		peers[h.Name()] = h.Config.Listen
	}
	for _, h := range homes {
		h.Config.Peers = peers
		if err := jsonfile.Replace(h.Path(home.ConfigFile), 0o644, h.Config); err != nil {
			return err
		}
	}
	return nil
}

// Twin makes a second directory with a validator's key and no data, on ports of
// its own. Running both is a Byzantine fault.
func (d *Devnet) Twin(of *Validator) (*Validator, error) {
	h, err := home.Read(of.Dir)
	if err != nil {
		return nil, err
	}
	twin := &Validator{Name: of.Name, Dir: of.Dir + "-twin"}
	var listenErr, apiErr error
	h.Config.Listen, listenErr = d.lease.Pick("")
	h.Config.API, apiErr = d.lease.Pick("")
	twin.Address, twin.API = h.Config.Listen, h.URL()
	dirErr := os.MkdirAll(filepath.Join(twin.Dir, home.ObserversDir), 0o700)
	if err := errors.Join(listenErr, apiErr, dirErr); err != nil {
		return nil, err
	}
	shared, err := h.ObserverCards()
	for _, name := range append(shared, home.KeyFile, home.GenesisFile, home.CardFile, home.EpochFile) {
		if linkErr := os.Link(h.Path(name), filepath.Join(twin.Dir, name)); !errors.Is(linkErr, fs.ErrNotExist) {
			err = errors.Join(err, linkErr)
		}
	}
	return twin, errors.Join(err, jsonfile.Create(filepath.Join(twin.Dir, home.ConfigFile), 0o644, h.Config))
}

// Start runs every validator with a casanova binary, and waits until all are ready.
func (d *Devnet) Start(ctx context.Context, binary string) error {
	for _, v := range d.Validators {
		if err := v.Start(binary); err != nil {
			return err
		}
	}
	for _, v := range d.Validators {
		if err := v.AwaitReady(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Close stops the validators that still run, and gives up the ports.
func (d *Devnet) Close() error {
	defer d.lease.Release()
	errs := make([]error, len(d.Validators))
	var stopping sync.WaitGroup
	for at, v := range d.Validators {
		stopping.Go(func() { errs[at] = v.Stop() })
	}
	stopping.Wait()
	return errors.Join(errs...)
}
