package client

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"
)

var shared = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256, IdleConnTimeout: time.Minute}}

// direct keeps the copy that directTransport last made, and with it its connections.
var direct struct {
	sync.Mutex
	original, clone *http.Transport
}

// directTransport is http.DefaultTransport without the environment's proxy, which
// would be handed the token unasked. A program may replace that variable at any time.
func directTransport() http.RoundTripper {
	standard, ok := http.DefaultTransport.(*http.Transport)
	if !ok {
		return http.DefaultTransport
	}
	direct.Lock()
	defer direct.Unlock()
	if direct.original != standard {
		direct.original, direct.clone = standard, standard.Clone()
		direct.clone.Proxy = nil
	}
	return direct.clone
}

// httpClient returns a copy of the HTTP client, since the caller may use its own for other things.
func (c *Client) httpClient() *http.Client {
	own := *shared
	if c.HTTP != nil {
		own = *c.HTTP
	}
	if own.Transport == nil {
		own.Transport = directTransport()
	}
	// Following a 301 turns a PUT into a GET, whose 200 would read as "won".
	own.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &own
}

func (c *Client) send(ctx context.Context, method, path string, query url.Values, body []byte) (*http.Response, error) {
	if deadline, ok := ctx.Deadline(); ok {
		if query == nil {
			query = url.Values{}
		}
		// The validator's time-out is a little shorter, so that its report of one arrives in time.
		query.Set("timeout", fmt.Sprintf("%dms", max(1, min(time.Until(deadline)*19/20, time.Minute).Milliseconds())))
	}
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimSuffix(c.URL, "/")+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.URL.RawQuery = query.Encode()
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	response, err := c.httpClient().Do(request)
	if err != nil {
		return nil, err
	}
	// Errors name the request, and a caller's own transport need not set it.
	response.Request = request
	return response, nil
}

func (c *Client) get(ctx context.Context, path string, query url.Values) (*http.Response, error) {
	return c.call(ctx, http.MethodGet, path, query, nil)
}

// call returns only a reply with status 200.
func (c *Client) call(ctx context.Context, method, path string, query url.Values, body []byte) (*http.Response, error) {
	response, err := c.send(ctx, method, path, query, body)
	if err == nil && response.StatusCode != http.StatusOK {
		defer response.Body.Close()
		return nil, refusal(response)
	}
	return response, err
}

func getJSON[T any](ctx context.Context, c *Client, path string, query url.Values, required ...string) (T, error) {
	var value, zero T
	response, err := c.get(ctx, path, query)
	if err != nil {
		return zero, err
	}
	defer response.Body.Close()
	if err := decodeBody(response, c.replyLimit(), &value, required...); err != nil {
		return zero, err
	}
	return value, nil
}
