package api

import (
	"context"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"pgregory.net/rapid"

	"casanova/impl/app"
	"casanova/impl/app/register"
	"casanova/impl/internal/engine"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// rig is the API of a committee of one, which needs no sockets.
type rig struct {
	Config
	server *http.Server
	stop   func()
}

// newRig takes an empty token for none.
func newRig(t *testing.T, name string, factory app.Factory, settings, token string) *rig {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	genesis := &home.Genesis{
		Wire: signed.NewestFormat, F: new(int64), MaxBallots: spec.DefaultMaxBallots, Application: name,
		Validators: []epoch.Member{{Name: "v0", Weight: 1, Key: hex.EncodeToString(key[32:]), Address: "localhost:1"}},
	}
	application, err := factory(genesis.ID(), []byte(settings))
	if err != nil {
		t.Fatal(err)
	}
	codec := genesis.Codec(application)
	s, err := store.Open(store.Options{FS: vfs.NewMem(), Dir: "data", TxID: codec.TxID, Small: true})
	if err != nil {
		t.Fatal(err)
	}
	e, err := engine.Open(engine.Config{
		Genesis: genesis.Epoch(), Key: key, App: application, Store: s,
		Interval: time.Millisecond, Log: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- e.Run(ctx) }()
	stop := sync.OnceFunc(func() {
		cancel()
		if err := errors.Join(<-stopped, s.Close()); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	// The first turn makes it ready.
	e.Status(t.Context())
	r := &rig{stop: stop}
	r.Config = Config{Home: &home.Home{Genesis: genesis}, Engine: e, Codec: codec, App: application}
	if token != "" {
		r.Token = func() string { return token }
	}
	r.server = NewServer(r.Config)
	return r
}

func newRegister(t *testing.T, token string) *rig {
	return newRig(t, register.Name, register.New, "", token)
}

// newRequest is patient, since no test here is about a time-out.
func newRequest(method, target, body string) *http.Request {
	request := httptest.NewRequest(method, "http://localhost"+target, strings.NewReader(body))
	if !strings.Contains(request.URL.RawQuery, "timeout=") {
		request.URL.RawQuery += "&timeout=1m"
	}
	return request
}

func (r *rig) serve(request *http.Request) *httptest.ResponseRecorder {
	reply := httptest.NewRecorder()
	r.server.Handler.ServeHTTP(reply, request)
	return reply
}

func (r *rig) ask(method, target, body string) *httptest.ResponseRecorder {
	return r.serve(newRequest(method, target, body))
}

// hasSeen reports whether a transaction of an index has reached the DAG or the queue.
func (r *rig) hasSeen(t rapid.TB, index string) bool {
	status, statusErr := r.Engine.Status(context.Background())
	standing, err := r.Engine.Lookup(context.Background(), spec.Index(index), "")
	if err = errors.Join(err, statusErr); err != nil {
		t.Fatal(err)
	}
	return status.Queued > 0 || standing.Seen
}

// route is a pattern of the server, with a path that matches it.
type route struct{ pattern, method, path string }

// allRoutes asks the server, so that a new route is tested without being listed.
func allRoutes() (routes []route) {
	for _, pattern := range slices.Sorted(maps.Keys((&server{metrics: &metrics{}}).routes())) {
		method, path, _ := strings.Cut(pattern, " ")
		routes = append(routes, route{pattern, method, regexp.MustCompile(`\{.*\}`).ReplaceAllString(path, "k")})
	}
	return routes
}

// target ends the stream, which a recorder would otherwise take for ever.
func (r route) target() string {
	if slices.Contains(parameters[r.pattern], "follow") {
		return r.path + "?follow=false"
	}
	if slices.Contains(parameters[r.pattern], "nonce") {
		return r.path + "?nonce=" + strings.Repeat("0", 64)
	}
	return r.path
}

// fromEitherEnd favours both ends, where rapid's ranges favour only the start.
func fromEitherEnd(t *rapid.T, count int) int {
	at := rapid.IntRange(0, count-1).Draw(t, "position")
	if rapid.Bool().Draw(t, "from the end") {
		return count - 1 - at
	}
	return at
}
