package node

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"testing"
	"time"

	"casanova/impl/app/register"
	"casanova/impl/client"
	"casanova/impl/internal/ports"
)

var showLogs = flag.Bool("logs", false, "print the validators' logs")

// committee is four validators in this process, on loopback.
type committee struct {
	t     *testing.T
	dirs  []string
	api   []*client.Client
	stops []func()
	lease ports.Lease
}

func newCommittee(t *testing.T, network Network, running ...int) *committee {
	t.Helper()
	c := &committee{t: t}
	t.Cleanup(c.lease.Release)
	var members []Member
	for v := range 4 {
		members = append(members, c.newMember(fmt.Sprint("v", v)))
	}
	if network.BlockInterval == 0 {
		network.BlockInterval = 5 * time.Millisecond
	}
	var err error
	if c.dirs, err = Init(t.TempDir(), network, members); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		for v := range c.stops {
			c.stop(v)
		}
	})
	c.start(running...)
	if len(running) >= 3 {
		c.awaitReady(running...)
	}
	return c
}

func (c *committee) newMember(name string) Member {
	address, _ := c.lease.Pick("")
	api, _ := c.lease.Pick("")
	// No connection is kept, since one to a stopped validator fails the next request.
	web := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	c.api = append(c.api, &client.Client{URL: "http://" + api, HTTP: web})
	c.stops = append(c.stops, nil)
	return Member{Name: name, Address: address, API: api}
}

func (c *committee) start(validators ...int) {
	c.t.Helper()
	for _, v := range validators {
		c.startWith(v, Options{})
	}
}

func (c *committee) startWith(v int, o Options) {
	c.t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	o.Dir = c.dirs[v]
	if *showLogs {
		o.Log = slog.New(slog.NewTextHandler(os.Stderr, nil)).With("node", v)
	}
	n, err := Start(ctx, o)
	if err != nil {
		cancel()
		c.t.Fatal(err)
	}
	c.stops[v] = func() {
		cancel()
		if n.Wait() != nil {
			c.t.Errorf("validator %d: %v", v, n.Wait())
		}
	}
}

func (c *committee) stop(validators ...int) {
	for _, v := range validators {
		if c.stops[v] != nil {
			c.stops[v]()
			c.stops[v] = nil
		}
	}
}

// eventually has a deadline only so that a hang is reported.
func (c *committee) eventually(what string, holds func() bool) {
	c.t.Helper()
	for end := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(end) {
			c.t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func (c *committee) status(v int) client.Status {
	status, _ := c.api[v].Status(c.t.Context())
	return status
}

func (c *committee) awaitReady(validators ...int) {
	c.t.Helper()
	for _, v := range validators {
		c.eventually(fmt.Sprintf("validator %d is ready", v), func() bool { return c.status(v).Ready })
	}
}

// persist repeats a request for as long as the validator says that it may help.
func (c *committee) persist(request func(context.Context) error) {
	c.t.Helper()
	var err error
	c.eventually("a request is answered", func() bool {
		err = request(c.t.Context())
		refusal, refused := errors.AsType[*client.Error](err)
		return !refused || refusal.RetryAfter == 0
	})
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *committee) put(v int, key, value string) string {
	c.t.Helper()
	var winner []byte
	c.persist(func(ctx context.Context) (err error) {
		var won bool
		if winner, won, err = c.api[v].Put(ctx, key, []byte(value)); err == nil && won != (string(winner) == value) {
			return fmt.Errorf("the status contradicts the winner %q", winner)
		}
		return err
	})
	return string(winner)
}

func (c *committee) expect(v int, key, want string) {
	c.t.Helper()
	c.persist(func(ctx context.Context) error {
		value, found, err := c.api[v].Get(ctx, key)
		if err == nil && (string(value) != want || found != (want != "")) {
			return fmt.Errorf("validator %d has %q for %q, want %q", v, value, key, want)
		}
		return err
	})
}

func (c *committee) submit(v int, wait client.Wait, txs ...[]byte) (results []client.Result) {
	c.t.Helper()
	c.persist(func(ctx context.Context) (err error) {
		results, err = c.api[v].Submit(ctx, txs, wait)
		return err
	})
	return results
}

func write(key, value string) []byte {
	data, _ := register.Encode(key, []byte(value))
	return data
}

func writes(prefix string, count int) (txs [][]byte) {
	for at := range count {
		txs = append(txs, write(fmt.Sprint(prefix, "-", at), "value"))
	}
	return txs
}

func codeOf(err error) string {
	if refusal, ok := errors.AsType[*client.Error](err); ok {
		return refusal.Code
	}
	return fmt.Sprint(err)
}
