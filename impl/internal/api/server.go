// Package api is a validator's HTTP interface, which openapi.yaml describes. Start reading at routes in
// server.go. Every request first passes guard, in guard.go, and every error is mapped to its reply by
// toFailure, in reply.go.
package api

import (
	"cmp"
	"context"
	_ "embed"
	"fmt"
	"net/http"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"

	"casanova/impl/app"
	"casanova/impl/internal/engine"
	"casanova/impl/internal/home"
	"casanova/impl/internal/signed"
)

//go:embed openapi.yaml
var openAPI []byte

// Limits on what clients may ask of a validator.
const (
	defaultTimeout = 10 * time.Second
	maxTimeout     = time.Minute
	// transferTime is for sending a request, or for taking a reply.
	transferTime = 30 * time.Second
	// MaxConnections bounds open connections. Half as many requests may be in progress.
	MaxConnections = 16384
	// maxBodyBytes bounds the bodies of all requests in progress.
	maxBodyBytes = 64 << 20
	// maxPages bounds the pages of history that are being sent, of about 1 MiB each.
	maxPages = 64
)

// Config is what the API serves.
type Config struct {
	Home   *home.Home
	Engine *engine.Engine
	Codec  *signed.Codec
	App    app.Application
	// Token returns the bearer token that every request but the health check needs. It is nil if there is none.
	Token func() string
	// Connections [MaxConnections] is the bound that Limit is given.
	Connections int
}

type server struct {
	Config
	network string
	// These enforce the bounds on requests in progress, maxBodyBytes and maxPages.
	requests, bodies, pages *semaphore.Weighted
	metrics                 *metrics
}

// handler writes a reply, or returns the error to write.
type handler func(http.ResponseWriter, *http.Request) error

func (s *server) routes() map[string]handler {
	return map[string]handler{
		"PUT /v1/keys/{key...}":           timed(s.verified(s.putKey)),
		"GET /v1/keys/{key...}":           timed(s.verified(s.getKey)),
		"GET /v1/keys":                    timed(s.verified(s.listKeys)),
		"POST /v1/transactions":           timed(s.verified(s.submit)),
		"GET /v1/transactions/{id}":       timed(s.verified(s.transaction)),
		"GET /v1/indexes/{index...}":      timed(s.verified(s.readIndex)),
		"GET /v1/certificates/{index...}": timed(s.verified(s.certificate)),
		"GET /v1/accounts/{account}":      timed(s.verified(s.account)),
		"GET /v1/decisions":               s.verified(s.decisions),
		"GET /v1/blocks":                  timed(s.blocks),
		"GET /v1/evidence":                timed(s.evidence),
		"GET /v1/committee":               timed(s.verified(s.committee)),
		"POST /v1/committee":              timed(s.changeCommittee),
		"GET /v1/epochs":                  timed(s.epochs),
		"GET /v1/health":                  timed(s.health),
		"GET /v1/status":                  timed(s.status),
		"GET /metrics":                    s.metrics.serve,
		"GET /openapi.yaml": func(w http.ResponseWriter, _ *http.Request) error {
			writeBytes(w, http.StatusOK, "application/yaml", openAPI)
			return nil
		},
	}
}

// NewServer returns a server that is ready to Serve.
func NewServer(config Config) *http.Server {
	s := &server{
		Config: config, network: fmt.Sprintf("%x", config.Home.Genesis.ID()),
		requests: semaphore.NewWeighted(int64(cmp.Or(config.Connections, MaxConnections) / 2)),
		bodies:   semaphore.NewWeighted(maxBodyBytes), pages: semaphore.NewWeighted(maxPages),
	}
	s.metrics = newMetrics(s)
	mux, methods := http.NewServeMux(), map[string][]string{}
	routes := s.appRoutes()
	for pattern, serve := range s.routes() {
		routes[pattern] = withCheckedQuery(parameters[pattern], serve)
	}
	for pattern, serve := range routes {
		mux.Handle(pattern, s.metrics.instrument(pattern, serve))
		method, path, _ := strings.Cut(pattern, " ")
		methods[path] = append(methods[path], method)
	}
	for path, allowed := range methods {
		mux.Handle(path, handler(func(w http.ResponseWriter, r *http.Request) error {
			w.Header().Set("Allow", strings.Join(allowed, ", "))
			return fail(http.StatusMethodNotAllowed, "bad_method", "this route does not take that method")
		}))
	}
	noRoute := handler(func(http.ResponseWriter, *http.Request) error {
		return fail(http.StatusNotFound, "no_route", "there is no such route; see /openapi.yaml")
	})
	mux.Handle("/", noRoute)
	// The router would redirect a path that stops short of its {key...} to an empty key.
	for path := range methods {
		parent := path[:strings.LastIndex(path, "/")]
		if strings.HasSuffix(path, "...}") && methods[parent] == nil {
			mux.Handle(parent, noRoute)
		}
	}
	return &http.Server{
		Handler: s.guard(mux), MaxHeaderBytes: 16 << 10, IdleTimeout: 2 * time.Minute,
		ReadHeaderTimeout: 5 * time.Second, ReadTimeout: transferTime, WriteTimeout: maxTimeout + 2*transferTime,
	}
}

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := h(w, r); err != nil {
		writeError(w, err, nil)
	}
}

// verified wraps a route that reports what the DAG has decided. It refuses the request while
// the node is behind its trusted epoch, since its history may then be forged.
func (s *server) verified(serve handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := s.Engine.Verified(); err != nil {
			return err
		}
		return serve(w, r)
	}
}

// timed ends a request's context after its time-out.
func timed(serve handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		timeout, err := timeoutOf(r.URL.Query())
		if err != nil {
			return badRequest(err)
		}
		ctx, cancel := context.WithTimeout(r.Context(), timeout)
		defer cancel()
		return serve(w, r.WithContext(ctx))
	}
}
