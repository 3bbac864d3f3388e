package client

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"casanova/impl/app/register"
	"casanova/spec"
)

// The bounds of a page: its keys, the decisions that it looks at, and their data.
const (
	maxPageKeys       = 1000
	maxPageDecisions  = 8192
	maxPageValueBytes = 4 << 20
)

// KeyPage is part of the register's keys, in the order in which one validator
// decided them.
type KeyPage struct {
	Keys []string `json:"keys"`
	// Cursor resumes Keys or Decisions after this page, on the same validator.
	Cursor string `json:"cursor"`
	// More is set if there may be further keys, even if this page has none.
	More bool `json:"more"`
}

// Keys lists the register's decided keys that have a prefix, after a cursor that
// is empty for the start. A page has up to limit keys, and up to 1,000 if limit is
// 0 or more than that. The validator may lag. Under the protocol attest, a key is
// listed once for each recorded value.
func (c *Client) Keys(ctx context.Context, prefix, after string, limit int) (KeyPage, error) {
	limit = min(cmp.Or(limit, maxPageKeys), maxPageKeys)
	query := url.Values{"prefix": {prefix}, "after": {after}, "limit": {strconv.Itoa(limit)}}
	response, err := c.send(ctx, http.MethodGet, "/v1/keys", query, nil)
	if err != nil {
		return KeyPage{}, err
	}
	defer response.Body.Close()
	// The first release lacks the route, and its router suggests the one for a key.
	if isRedirect(response) && strings.HasPrefix(response.Header.Get("Location"), "/v1/keys/") {
		return c.keysFromStream(ctx, prefix, after, limit)
	}
	if response.StatusCode != http.StatusOK {
		return KeyPage{}, refusal(response)
	}
	var page KeyPage
	if err := decodeBody(response, c.replyLimit(), &page, "keys", "cursor", "more"); err != nil {
		return KeyPage{}, err
	}
	return page, nil
}

// keysFromStream makes the page that the route would, at the cost of fetching values too.
func (c *Client) keysFromStream(ctx context.Context, prefix, after string, limit int) (KeyPage, error) {
	status, err := c.Status(ctx)
	if err != nil {
		return KeyPage{}, err
	}
	if status.Application != register.Name {
		return KeyPage{}, fmt.Errorf("only the register has keys, and this network runs %s", status.Application)
	}
	page, seen, bytes := KeyPage{Cursor: after}, 0, 0
	for decision, err := range c.Decisions(ctx, after, false) {
		if err != nil {
			return KeyPage{}, err
		}
		if len(page.Keys) == limit || seen == maxPageDecisions || bytes > maxPageValueBytes {
			page.More = true
			break
		}
		page.Cursor, seen, bytes = decision.Cursor, seen+1, bytes+len(decision.Data)
		final := decision.Outcome != spec.Pending && (!decision.Recorded || status.Protocol == spec.Attest)
		if final && strings.HasPrefix(decision.Index, prefix) {
			page.Keys = append(page.Keys, decision.Index)
		}
	}
	return page, nil
}
