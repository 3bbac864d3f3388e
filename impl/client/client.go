// Package client calls a validator's HTTP API. It believes the validator that
// it asks, so ask one that you run.
package client

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Client is safe for concurrent use. A context's deadline becomes the
// validator's time-out, up to a minute.
type Client struct {
	// URL is the base, such as http://127.0.0.1:7700.
	URL   string
	Token string
	// HTTP is a shared client if nil.
	HTTP *http.Client
}

var shared = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256, IdleConnTimeout: time.Minute}}

// Put writes a key of the register, unless it has a value. It returns the value
// that won, and whether that is this one. It is safe to repeat.
func (c *Client) Put(ctx context.Context, key string, value []byte) (winner []byte, won bool, err error) {
	response, err := c.send(ctx, http.MethodPut, "/v1/keys/"+escape(key), nil, value)
	if err != nil {
		return nil, false, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusConflict {
		return nil, false, refusal(response)
	}
	winner, err = io.ReadAll(response.Body)
	return winner, err == nil && response.StatusCode == http.StatusOK, err
}

// Get is a linearizable read of a key of the register.
func (c *Client) Get(ctx context.Context, key string) (value []byte, found bool, err error) {
	response, err := c.get(ctx, "/v1/keys/"+escape(key), nil)
	if err != nil {
		return nil, false, unlessNotFound(err)
	}
	defer response.Body.Close()
	value, err = io.ReadAll(response.Body)
	return value, err == nil, err
}

// Submit proposes transactions in order. Unless the whole request is refused it
// returns a result for each, even along with an error.
func (c *Client) Submit(ctx context.Context, txs [][]byte, wait Wait) ([]Result, error) {
	body, err := json.Marshal(map[string][][]byte{"transactions": txs})
	if err != nil {
		return nil, err
	}
	response, err := c.send(ctx, http.MethodPost, "/v1/transactions", url.Values{"wait": {string(wait)}}, body)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	var reply struct {
		Results []Result `json:"results"`
		Error   *Error   `json:"error"`
	}
	reply.Results = make([]Result, 0, len(txs))
	if err := json.UnmarshalRead(response.Body, &reply, jsontext.AllowDuplicateNames(true)); err != nil {
		return nil, notTheAPI(response)
	}
	if reply.Error != nil {
		return reply.Results, withRetry(reply.Error, response)
	}
	if len(reply.Results) != len(txs) {
		return nil, notTheAPI(response)
	}
	return reply.Results, nil
}

// Read is a linearizable read of an index. It returns nil for "nothing".
func (c *Client) Read(ctx context.Context, index string) (*Decision, error) {
	decision, err := getJSON[*Decision](ctx, c, "/v1/indexes/"+escape(index), nil)
	return decision, unlessNotFound(err)
}

// Transaction says where a transaction stands at this validator, without waiting.
func (c *Client) Transaction(ctx context.Context, index, id string) (Result, error) {
	return getJSON[Result](ctx, c, "/v1/transactions/"+escape(id), url.Values{"index": {index}})
}

// Status describes the validator.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return getJSON[Status](ctx, c, "/v1/status", nil)
}

// Blocks returns some of the validator's blocks, which it numbers from 0.
func (c *Client) Blocks(ctx context.Context, from uint64) (BlockPage, error) {
	return getJSON[BlockPage](ctx, c, "/v1/blocks", url.Values{"from": {strconv.FormatUint(from, 10)}})
}

// Evidence lists the validators that this one can convict.
func (c *Client) Evidence(ctx context.Context) ([]Evidence, error) {
	reply, err := getJSON[struct {
		Evidence []Evidence `json:"evidence"`
	}](ctx, c, "/v1/evidence", nil)
	return reply.Evidence, err
}

// Account reads an account of the ledger.
func (c *Client) Account(ctx context.Context, account string) (Account, error) {
	return getJSON[Account](ctx, c, "/v1/accounts/"+escape(account), nil)
}

// Decisions yields the decisions after a cursor, which is empty for the start.
// With follow it waits for new ones. An error is the last thing that it yields;
// resume from the last cursor.
func (c *Client) Decisions(ctx context.Context, after string, follow bool) iter.Seq2[Decision, error] {
	return func(yield func(Decision, error) bool) {
		response, err := c.get(ctx, "/v1/decisions", url.Values{"after": {after}, "follow": {strconv.FormatBool(follow)}})
		if err != nil {
			yield(Decision{}, err)
			return
		}
		defer response.Body.Close()
		for decoder := jsontext.NewDecoder(response.Body); ; {
			var decision Decision
			err := json.UnmarshalDecode(decoder, &decision)
			if errors.Is(err, io.EOF) || !yield(decision, err) || err != nil {
				return
			}
		}
	}
}

// escape keeps a name in one path segment, even if it is "." or "..".
func escape(name string) string { return strings.ReplaceAll(url.PathEscape(name), ".", "%2E") }

func (c *Client) send(ctx context.Context, method, path string, query url.Values, body []byte) (*http.Response, error) {
	if deadline, ok := ctx.Deadline(); ok {
		if query == nil {
			query = url.Values{}
		}
		// A little early, so that the validator's own account of it arrives.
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
	return cmp.Or(c.HTTP, shared).Do(request)
}

func (c *Client) get(ctx context.Context, path string, query url.Values) (*http.Response, error) {
	response, err := c.send(ctx, http.MethodGet, path, query, nil)
	if err == nil && response.StatusCode != http.StatusOK {
		defer response.Body.Close()
		return nil, refusal(response)
	}
	return response, err
}

func getJSON[T any](ctx context.Context, c *Client, path string, query url.Values) (value T, err error) {
	response, err := c.get(ctx, path, query)
	if err != nil {
		return value, err
	}
	defer response.Body.Close()
	if json.UnmarshalRead(response.Body, &value) != nil {
		return value, notTheAPI(response)
	}
	return value, nil
}

func refusal(response *http.Response) error {
	var reply struct {
		Error *Error `json:"error"`
	}
	if json.UnmarshalRead(io.LimitReader(response.Body, 1<<20), &reply) != nil || reply.Error == nil {
		return notTheAPI(response)
	}
	return withRetry(reply.Error, response)
}

func withRetry(e *Error, response *http.Response) error {
	seconds, _ := strconv.Atoi(response.Header.Get("Retry-After"))
	e.RetryAfter = time.Duration(seconds) * time.Second
	return e
}

func notTheAPI(response *http.Response) error {
	return fmt.Errorf("the reply from %s (%s) is cut off, or not a validator's", response.Request.URL.Host, response.Status)
}

func unlessNotFound(err error) error {
	if refused, ok := errors.AsType[*Error](err); ok && refused.Code == CodeNotFound {
		return nil
	}
	return err
}
