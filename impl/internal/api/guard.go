package api

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
	"strings"
	"time"

	"casanova/impl/core"
	"casanova/impl/internal/home"
)

// A client may send this much more of a body that nobody reads, so that it gets its reply.
const (
	unreadBodyTime  = time.Second
	unreadBodyBytes = 256 << 10
)

// watchedBody notes whether a request's body has been read to its end.
type watchedBody struct {
	io.ReadCloser
	ended bool
}

func (b *watchedBody) Read(buffer []byte) (int, error) {
	count, err := b.ReadCloser.Read(buffer)
	b.ended = b.ended || err == io.EOF
	return count, err
}

// finish deals with what is left of the body once a request has its reply.
func (b *watchedBody) finish(w http.ResponseWriter, r *http.Request) {
	if b.ended {
		return
	}
	// net/http would wait for the rest of the body, and none of our limits would count that.
	http.NewResponseController(w).SetReadDeadline(time.Now().Add(unreadBodyTime))
	// net/http discards the rest only if it will reuse the connection. To close one with unread bytes
	// resets it, and the client loses the reply. A client that waits for "100 Continue" sends no body.
	if r.Close && r.Header.Get("Expect") == "" {
		io.CopyN(io.Discard, b, unreadBodyBytes)
	}
}

// guard comes before every route. It checks authorization and the path, and bounds the requests in progress.
func (s *server) guard(next http.Handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		isHealthCheck := r.URL.Path == "/v1/health"
		if r.ContentLength != 0 {
			body := &watchedBody{ReadCloser: r.Body}
			// A copy, since the server looks at the type of the original's body.
			r = r.WithContext(r.Context())
			r.Body = body
			defer body.finish(w, r)
		}
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if err := s.authorize(w, r); err != nil {
			return err
		}
		// The router would redirect, and so quietly change the key.
		if escaped := r.URL.EscapedPath(); escaped != path.Clean(escaped) && escaped != path.Clean(escaped)+"/" {
			return badRequest(errors.New(`the path has an empty, "." or ".." segment; ` +
				"percent-encode a key's slashes and dots"))
		}
		// Slow clients must not make a sound validator fail its health check.
		if !isHealthCheck {
			if !s.requests.TryAcquire(1) {
				return core.ErrBusy
			}
			defer s.requests.Release(1)
		}
		next.ServeHTTP(w, r)
		return nil
	}
}

func (s *server) authorize(w http.ResponseWriter, r *http.Request) error {
	// The API serves no web page, so any request that a page makes is a forgery. "none" means
	// that a person typed the address.
	site := r.Header.Get("Sec-Fetch-Site")
	isFromPage := r.Header["Origin"] != nil || site != "" && site != "none"
	if isFromPage {
		return fail(http.StatusForbidden, "forbidden", "requests from web pages are refused")
	}
	if s.Token == nil {
		// A page can point its own name at loopback, and then sends no Origin.
		if !home.IsLoopback(r.Host) {
			return fail(http.StatusForbidden, "forbidden",
				"without a token, the Host header must be localhost or a loopback address")
		}
		return nil
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if r.URL.Path == "/v1/health" ||
		strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare([]byte(token), []byte(s.Token())) == 1 {
		return nil
	}
	w.Header().Set("WWW-Authenticate", "Bearer")
	return fail(http.StatusUnauthorized, "unauthorized", "the bearer token is missing or wrong")
}

// A body's buffer grows in steps, each only once the last is full. So a length that is
// announced and never sent takes neither memory nor the room of other requests.
const (
	firstBodyBytes = 4 << 10
	bodyGrowth     = 8
)

// withBody reads a body of at most limit bytes, and counts it against the bound
// on all bodies until use returns.
func (s *server) withBody(w http.ResponseWriter, r *http.Request, limit int64, use func([]byte) error) error {
	tooLarge := func() error {
		return fail(http.StatusRequestEntityTooLarge, "too_large",
			fmt.Sprintf("the body is over the limit of %d bytes", limit))
	}
	size := r.ContentLength
	if size > limit {
		return tooLarge()
	} else if size < 0 {
		size = limit
	}
	var body []byte
	var room int64
	defer func() { s.bodies.Release(room) }()
	source := http.MaxBytesReader(w, r.Body, size)
	for {
		outgrown := int64(len(body)) >= room && room < size
		if body == nil || outgrown {
			wanted := min(max(firstBodyBytes, bodyGrowth*room), size)
			if !s.bodies.TryAcquire(wanted - room) {
				return core.ErrBusy
			}
			// The spare byte lets a read find the end of a body that fills its room.
			body, room = append(make([]byte, 0, wanted+1), body...), wanted
		}
		count, err := source.Read(body[len(body):cap(body)])
		body = body[:len(body)+count]
		if _, over := errors.AsType[*http.MaxBytesError](err); over {
			return tooLarge()
		} else if err == io.EOF {
			return use(body)
		} else if err != nil {
			return badRequest(fmt.Errorf("cannot read the body: %w", err))
		}
	}
}
