// Command election has three workers elect a leader through a record, and hand over. The first leader
// resigns. The second stalls until it has been replaced, and its late work is refused.
//
//	go run ./impl/examples/election
//
// election.go is the part to copy.
package main

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"casanova/impl/app/records"
	"casanova/impl/certified"
	"casanova/impl/client"
	"casanova/impl/devnet"
	"casanova/impl/node"
	"casanova/impl/recordstore"
)

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

// storage is what the leaders work on. It refuses a token below the highest that it has seen.
type storage struct {
	mutex   sync.Mutex
	highest uint64
	leaders int
	out     io.Writer
	// third is closed once a third leader has written.
	third chan struct{}
}

// write returns how many leaders have written so far.
func (s *storage) write(worker string, token uint64) (leaders int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if token < s.highest {
		fmt.Fprintf(s.out, "%s is refused: its token %d is below %d\n", worker, token, s.highest)
		return s.leaders
	}
	fmt.Fprintf(s.out, "%s writes with token %d\n", worker, token)
	if token > s.highest {
		s.highest, s.leaders = token, s.leaders+1
		if s.leaders == 3 {
			close(s.third)
		}
	}
	return s.leaders
}

func work(ctx context.Context, e *election, s *storage) error {
	token, err := e.campaign(ctx)
	if err != nil {
		return err
	}
	if s.write(e.worker, token) == 2 {
		select {
		case <-s.third:
		case <-ctx.Done():
		}
		s.write(e.worker, token)
	}
	err = e.renew(ctx)
	if err == nil {
		err = e.resign(ctx)
	}
	if errors.Is(err, errDeposed) {
		return nil
	}
	return err
}

func run(out io.Writer) error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	verifier, stop, err := startCommittee(ctx)
	defer stop()
	if err != nil {
		return err
	}
	// Real workers would each open the same file, with wallet.Open and Signer.
	_, key, _ := ed25519.GenerateKey(nil)
	s := &storage{out: out, third: make(chan struct{})}
	workers, ctx := errgroup.WithContext(ctx)
	for _, worker := range []string{"ann", "bob", "cat"} {
		e := &election{
			store: recordstore.NewCertified(verifier), key: key, name: "leader", worker: worker, lease: time.Second,
		}
		workers.Go(func() error { return work(ctx, e, s) })
	}
	return workers.Wait()
}

// startCommittee runs four validators in this process, and returns a client that trusts none of them alone.
func startCommittee(ctx context.Context) (verifier *certified.Client, stop func(), err error) {
	ctx, cancel := context.WithCancel(ctx)
	var running []*node.Node
	dir, err := os.MkdirTemp("", "election-")
	stop = func() {
		cancel()
		for _, validator := range running {
			validator.Wait()
		}
		os.RemoveAll(dir)
	}
	if err != nil {
		return nil, stop, err
	}
	committee, err := devnet.Create(dir, node.Network{Application: records.Name}, 4, 0)
	if err != nil {
		return nil, stop, err
	}
	defer committee.Close()
	verifier = new(certified.Client)
	for _, v := range committee.Validators {
		validator, err := node.Start(ctx, node.Options{Dir: v.Dir})
		if err != nil {
			return nil, stop, err
		}
		running = append(running, validator)
		verifier.Validators = append(verifier.Validators, &client.Client{URL: validator.URL()})
	}
	verifier.Trust, err = certified.ReadTrust(filepath.Join(dir, "v0", "genesis.json"), "")
	return verifier, stop, err
}
