package client

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"casanova/impl/app/register"
)

// Put writes a key of the register, unless it has a value. It returns the value
// that won, and whether that is this one. It is safe to repeat.
func (c *Client) Put(ctx context.Context, key string, value []byte) (winner []byte, won bool, err error) {
	response, err := c.send(ctx, http.MethodPut, "/v1/keys/"+escape(key), nil, value)
	if err != nil {
		return nil, false, err
	}
	defer response.Body.Close()
	won = response.StatusCode == http.StatusOK
	if !won && response.StatusCode != http.StatusConflict {
		return nil, false, refusal(response)
	}
	winner, err = c.readValue(ctx, key, response)
	if err != nil {
		return nil, false, err
	}
	// Something on the way has changed the status, or the method. A marked reply is
	// no exception: a proxy that follows a redirect brings back a GET's.
	if won != bytes.Equal(winner, value) {
		return nil, false, foreignReply(response)
	}
	return winner, won, nil
}

// Get is a linearizable read of a key of the register.
func (c *Client) Get(ctx context.Context, key string) (value []byte, found bool, err error) {
	response, err := c.get(ctx, "/v1/keys/"+escape(key), nil)
	if err != nil {
		return nil, false, unlessNotFound(err)
	}
	defer response.Body.Close()
	value, err = c.readValue(ctx, key, response)
	return value, err == nil, err
}

// readValue returns a reply's body once it is sure that this is the key's value.
// A value can be any bytes, so without the validator's mark it cannot be told from
// a front end's page. It is then compared with the index, whose reply has a shape.
func (c *Client) readValue(ctx context.Context, key string, response *http.Response) ([]byte, error) {
	value, err := readBody(response, register.MaxValueBytes)
	if err != nil || isMarked(response) {
		return value, err
	}
	if response.Header.Get("Content-Type") != "application/octet-stream" {
		return nil, foreignReply(response)
	}
	decision, err := c.Read(ctx, key)
	refused, isRefusal := errors.AsType[*Error](err)
	_, isUnanswered := errors.AsType[*url.Error](err)
	if isUnanswered || isRefusal && refused.RetryAfter > 0 {
		// Not wrapped: a refused read or connection is no promise that the write had no effect.
		return nil, unanswered(response, fmt.Errorf("the value could not be confirmed: %v", err))
	}
	if err != nil {
		return nil, err
	}
	if decision == nil || decision.Index != key {
		return nil, foreignReply(response)
	}
	_, stored, err := register.Decode(decision.Data)
	// Under attest a write is answered with its own record, and a read with the first.
	ownRecord := decision.Recorded && response.Request.Method == http.MethodPut && response.StatusCode == http.StatusOK
	switch {
	case err == nil && (ownRecord || bytes.Equal(stored, value)):
		return value, nil
	case err == nil && bytes.HasPrefix(stored, value):
		return nil, unanswered(response, errCut)
	}
	return nil, foreignReply(response)
}
