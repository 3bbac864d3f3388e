// Package client calls a validator's HTTP API. It believes the validator that
// it asks, so ask one that you run, or use package certified.
//
// It reports only what a validator said. An error is one of three kinds:
//
//   - An [*Error] is a validator's refusal.
//   - A [*url.Error] means that no answer came: the connection or its TLS failed, the
//     reply was cut or silent, or a proxy reported a failure. A write may have taken effect.
//   - Any other means that something other than a validator answers at the URL.
package client

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
)

// Client is safe for concurrent use. A context's deadline becomes the
// validator's time-out, up to a minute.
type Client struct {
	// URL is the base, such as http://127.0.0.1:7700.
	URL   string
	Token string
	// HTTP is a shared client if nil. Redirects are never followed, whatever its
	// CheckRedirect says, and a proxy is used only if its own Transport names one.
	HTTP *http.Client
	// MaxSilence is how long Decisions waits for a sign of life. It is 30 s if
	// zero, and at least 1 s.
	MaxSilence time.Duration
	// MaxReplyBytes is 64 MiB if zero. Certificates, evidence and streams have limits of their own.
	MaxReplyBytes int64
}

func (c *Client) replyLimit() int64 { return cmp.Or(c.MaxReplyBytes, maxReplyBytes) }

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
	if err := decodeBody(response, c.replyLimit(), &reply); err != nil {
		return nil, err
	}
	if reply.Error != nil {
		if !isValidatorsError(response, reply.Error) {
			return nil, foreignReply(response)
		}
		return reply.Results, withRetry(reply.Error, response)
	}
	if response.StatusCode != http.StatusOK || len(reply.Results) != len(txs) ||
		slices.ContainsFunc(reply.Results, func(r Result) bool { return r.State == "" }) {
		return nil, foreignReply(response)
	}
	return reply.Results, nil
}

// Read is a linearizable read of an index. It returns nil for "nothing".
func (c *Client) Read(ctx context.Context, index string) (*Decision, error) {
	decision, err := getJSON[*Decision](ctx, c, "/v1/indexes/"+escape(index), nil, "index", "id")
	return decision, unlessNotFound(err)
}

// Transaction says where a transaction stands at this validator, without waiting.
func (c *Client) Transaction(ctx context.Context, index, id string) (Result, error) {
	return getJSON[Result](ctx, c, "/v1/transactions/"+escape(id), url.Values{"index": {index}}, "id", "state")
}

// Status describes the validator.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return getJSON[Status](ctx, c, "/v1/status", nil, "network")
}

// Blocks returns some of the validator's blocks, which it numbers from 0.
func (c *Client) Blocks(ctx context.Context, from uint64) (BlockPage, error) {
	query := url.Values{"from": {strconv.FormatUint(from, 10)}}
	return getJSON[BlockPage](ctx, c, "/v1/blocks", query, "blocks", "height")
}

// Evidence lists the members of the current committee that this validator can convict.
func (c *Client) Evidence(ctx context.Context) ([]Evidence, error) { return c.evidence(ctx, nil) }

// EvidenceOf lists the evidence whose blocks are of one epoch, against removed validators too.
func (c *Client) EvidenceOf(ctx context.Context, epoch int) ([]Evidence, error) {
	return c.evidence(ctx, url.Values{"epoch": {strconv.Itoa(epoch)}})
}

func (c *Client) evidence(ctx context.Context, query url.Values) ([]Evidence, error) {
	response, err := c.get(ctx, "/v1/evidence", query)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	var reply struct {
		Evidence []Evidence `json:"evidence"`
	}
	if err := decodeBody(response, maxEvidenceBytes, &reply, "evidence"); err != nil {
		return nil, err
	}
	return reply.Evidence, nil
}

// Account reads an account of the ledger.
func (c *Client) Account(ctx context.Context, account string) (Account, error) {
	return getJSON[Account](ctx, c, "/v1/accounts/"+escape(account), nil, "balance", "next")
}

// escape keeps a name in one path segment, even if it is "." or "..".
func escape(name string) string { return strings.ReplaceAll(url.PathEscape(name), ".", "%2E") }
