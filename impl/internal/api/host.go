package api

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"strings"

	"casanova/impl/app"
	"casanova/impl/internal/engine"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// appPrefix starts the paths of an application's own routes.
const appPrefix = "/v1/app"

// Host gives an application in the node's process what the routes give a client.
func (c Config) Host() app.Host { return host{c} }

type host struct{ Config }

func toAppError(err error) error {
	if err == nil {
		return nil
	}
	f := toFailure(err)
	return &app.Error{Status: f.status, Code: f.body.Code, Message: f.body.Message}
}

func toAppDecision(r engine.Result) app.Decision {
	return app.Decision{Index: r.Winner.Index, ID: r.Winner.ID, Data: r.Winner.Data, Outcome: r.Outcome}
}

func (h host) Submit(ctx context.Context, data []byte) (app.Decision, error) {
	txs, err := h.Codec.Transactions([][]byte{data})
	if err != nil {
		return app.Decision{}, toAppError(badRequest(err))
	}
	if err := h.Engine.Verified(); err != nil {
		return app.Decision{}, toAppError(err)
	}
	result, err := h.decide(ctx, txs[0], engine.ForOutcome)
	return toAppDecision(result), toAppError(err)
}

func (h host) lookUp(
	ctx context.Context, i spec.Index, find func(context.Context, spec.Index) (engine.Result, error),
) (app.Decision, error) {
	if err := signed.CheckIndex(i); err != nil {
		return app.Decision{}, toAppError(badRequest(err))
	}
	if err := h.Engine.Verified(); err != nil {
		return app.Decision{}, toAppError(err)
	}
	result, err := find(ctx, i)
	return toAppDecision(result), toAppError(err)
}

func (h host) Read(ctx context.Context, i spec.Index) (*app.Decision, error) {
	decision, err := h.lookUp(ctx, i, h.Engine.Read)
	if err != nil || decision.ID == "" {
		return nil, err
	}
	return &decision, nil
}

func (h host) Await(ctx context.Context, i spec.Index) (app.Decision, error) {
	return h.lookUp(ctx, i, h.Engine.Await)
}

func (h host) ReadNotes(ctx context.Context, look func(app.NoteReader)) error {
	if err := h.Engine.Verified(); err != nil {
		return toAppError(err)
	}
	return toAppError(h.Engine.ReadNotes(ctx, func(notes store.Notes) { look(notes) }))
}

func (h host) Decisions(ctx context.Context, after string) iter.Seq2[app.Decision, error] {
	return func(yield func(app.Decision, error) bool) {
		cursor, err := parseCursor(after)
		if err == nil {
			err = h.Engine.Verified()
		}
		for err == nil {
			var events []engine.Event
			var more <-chan struct{}
			events, more, err = h.Engine.Events(ctx, cursor)
			for _, event := range events {
				decision := toAppDecision(event.Result)
				cursor, decision.Cursor = event.Cursor, formatCursor(event.Cursor)
				if !yield(decision, nil) {
					return
				}
			}
			if err == nil && len(events) == 0 {
				err = h.Engine.AwaitNews(ctx, more)
			}
		}
		yield(app.Decision{}, toAppError(err))
	}
}

// appRoutes returns the application's own routes, by their full patterns.
func (s *server) appRoutes() map[string]handler {
	routes := map[string]handler{}
	own, hasRoutes := s.App.(app.Server)
	if !hasRoutes {
		return routes
	}
	for _, route := range own.Routes(s.Host()) {
		method, path, _ := strings.Cut(route.Pattern, " ")
		if !strings.HasPrefix(path, "/") {
			panic(fmt.Sprintf(`the application's route %q must look like "GET /path"`, route.Pattern))
		}
		routes[method+" "+appPrefix+path] = withCheckedQuery(route.Parameters, timed(s.serveApp(route)))
	}
	return routes
}

func (s *server) serveApp(route app.Route) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		return s.withBody(w, r, app.MaxDataBytes, func(body []byte) error {
			reply, err := route.Serve(r, body)
			if refusal, refused := errors.AsType[*app.Error](err); refused {
				return fail(refusal.Status, refusal.Code, refusal.Message)
			} else if err != nil {
				return badRequest(err)
			}
			return s.writeIfRoom(w, r, reply)
		})
	}
}
