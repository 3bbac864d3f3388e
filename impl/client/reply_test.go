package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
)

func serve(t *testing.T, handler http.HandlerFunc) *Client {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return &Client{URL: server.URL}
}

// errorsOfEveryCall has each method's error by its name.
func errorsOfEveryCall(ctx context.Context, c *Client) map[string]error {
	errs := map[string]error{"Decisions": nil}
	_, _, errs["Put"] = c.Put(ctx, "lock", []byte("bob"))
	_, _, errs["Get"] = c.Get(ctx, "lock")
	_, errs["Submit"] = c.Submit(ctx, [][]byte{{1}}, ForDecision)
	_, errs["Read"] = c.Read(ctx, "lock")
	_, errs["Transaction"] = c.Transaction(ctx, "lock", "00")
	_, errs["Status"] = c.Status(ctx)
	_, errs["Blocks"] = c.Blocks(ctx, 0)
	_, errs["Evidence"] = c.Evidence(ctx)
	_, errs["Account"] = c.Account(ctx, "00")
	for _, errs["Decisions"] = range c.Decisions(ctx, "", false) {
	}
	return errs
}

func kindOf(err error) string {
	_, refused := errors.AsType[*Error](err)
	_, unanswered := errors.AsType[*url.Error](err)
	switch {
	case err == nil:
		return "answer"
	case refused:
		return "refusal"
	case unanswered:
		return "no answer"
	}
	return "foreign"
}

func TestAFrontEndsReplyIsNeverTakenForAValidators(t *testing.T) {
	const html, json, binary = "text/html", "application/json", "application/octet-stream"
	for _, front := range []struct {
		status                  int
		contentType, body, want string
	}{
		{200, html, "<h1>Log in</h1>", "foreign"},
		{200, json, `{"status": "ok"}`, "foreign"},
		{200, json, `null`, "foreign"},
		{200, json, `{"results": [{}]}`, "foreign"},
		{200, binary, "bob", "foreign"},
		{200, binary, "", "foreign"},
		{404, json, `{"error": {"code": "not_found", "message": "No such deployment"}}`, "foreign"},
		{409, html, "<h1>Conflict</h1>", "foreign"},
		{409, binary, "ann", "foreign"},
		{429, html, "<h1>Slow down</h1>", "no answer"},
		{502, html, "<h1>Bad Gateway</h1>", "no answer"},
		{502, json, `{"error": {"code": "unavailable", "message": "No upstream"}}`, "no answer"},
	} {
		c := serve(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", front.contentType)
			w.Header().Set("X-Content-Type-Options", "nosniff")
			w.WriteHeader(front.status)
			io.WriteString(w, front.body)
		})
		for call, err := range errorsOfEveryCall(t.Context(), c) {
			if kindOf(err) != front.want {
				t.Errorf("%s with %d %q: got %s (%v), want %s",
					call, front.status, front.body, kindOf(err), err, front.want)
			}
		}
	}
}

func TestRedirectsAreNotFollowed(t *testing.T) {
	var reached atomic.Bool
	target := serve(t, func(http.ResponseWriter, *http.Request) { reached.Store(true) })
	for _, status := range []int{301, 302, 303, 307, 308} {
		c := serve(t, func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, target.URL, status) })
		follow := func(*http.Request, []*http.Request) error { return nil }
		for _, c.HTTP = range []*http.Client{nil, {}, {CheckRedirect: follow}} {
			for call, err := range errorsOfEveryCall(t.Context(), c) {
				if reached.Load() || kindOf(err) != "foreign" || !strings.Contains(err.Error(), target.URL) {
					t.Fatalf("%s with %d: %v", call, status, err)
				}
			}
		}
	}
}

func TestTheDefaultTransportsProxyIsNotUsed(t *testing.T) {
	// It stands for the environment's, which Go reads once and never applies to loopback.
	proxy := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("the proxy was given the request") })
	address, _ := url.Parse(proxy.URL)
	standard := http.DefaultTransport
	http.DefaultTransport = &http.Transport{Proxy: http.ProxyURL(address)}
	defer func() { http.DefaultTransport = standard }()
	c := serve(t, func(http.ResponseWriter, *http.Request) {})
	for _, c.HTTP = range []*http.Client{nil, {}} {
		c.Status(t.Context())
	}
}

func TestAValueMustBeWholeAndFitItsStatus(t *testing.T) {
	for _, reply := range []struct {
		name               string
		status             int
		length, body, want string
	}{
		{"won", 200, "3", "bob", "answer"},
		{"lost", 409, "3", "ann", "answer"},
		{"cut by a proxy", 409, "3", "an", "no answer"},
		{"a read's reply", 200, "3", "ann", "foreign"},
		{"the first release's win", 200, "", "bob", "answer"},
		{"the first release's loss", 409, "", "ann", "answer"},
		{"the first release's, cut", 409, "", "an", "no answer"},
	} {
		c := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/v1/indexes/k" {
				data := map[int]string{200: "AAFrYm9i", 409: "AAFrYW5u"} // k is bob, or ann.
				fmt.Fprintf(w, `{"index": "k", "id": "00", "data": %q}`, data[reply.status])
				return
			}
			w.Header().Set("Content-Type", "application/octet-stream")
			w.Header().Set("Casanova-Length", reply.length)
			w.WriteHeader(reply.status)
			io.WriteString(w, reply.body)
		})
		_, won, err := c.Put(t.Context(), "k", []byte("bob"))
		if kindOf(err) != reply.want || won != (reply.body == "bob") {
			t.Errorf("%s: won is %v, with %v", reply.name, won, err)
		}
	}
}

func TestACutReplyIsNoAnswer(t *testing.T) {
	c := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/x-ndjson")
		w.Header().Set("Content-Length", "100")
		io.WriteString(w, `{"index": `)
	})
	for call, err := range errorsOfEveryCall(t.Context(), c) {
		if kindOf(err) != "no answer" {
			t.Errorf("%s: %v", call, err)
		}
	}
}
