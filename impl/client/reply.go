package client

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"casanova/impl/internal/apimark"
)

// Bounds on what is read of a reply. They are well above what a validator sends,
// and stop something else that sends without end.
const (
	maxErrorBytes    = 1 << 20
	maxReplyBytes    = 64 << 20
	maxEvidenceBytes = 1 << 30
)

var errCut = errors.New("the reply was cut off")

// isMarked reports whether a reply has a validator's header. A proxy's own replies lack it,
// but so do those of the first release.
func isMarked(response *http.Response) bool { return response.Header.Get(apimark.LengthHeader) != "" }

// readBody returns a whole body, or an error.
func readBody(response *http.Response, limit int64) ([]byte, error) {
	if isRedirect(response) {
		return nil, foreignReply(response)
	}
	var body bytes.Buffer
	body.Grow(int(min(max(response.ContentLength, 0), maxErrorBytes)) + bytes.MinRead)
	size, err := body.ReadFrom(io.LimitReader(response.Body, limit+1))
	switch {
	case response.StatusCode == http.StatusBadRequest && isPlainHTTPComplaint(body.Bytes()):
		return nil, fmt.Errorf("%s expects TLS: use https:// instead of http://", response.Request.URL.Host)
	case err != nil:
		return nil, unanswered(response, fmt.Errorf("%w: %w", errCut, err))
	case size > limit:
		return nil, foreignReply(response)
	case isMarked(response) && response.Header.Get(apimark.LengthHeader) != strconv.FormatInt(size, 10):
		return nil, unanswered(response, errCut)
	}
	return body.Bytes(), nil
}

// isPlainHTTPComplaint knows what Go's server and nginx say to plain HTTP on a TLS port.
func isPlainHTTPComplaint(body []byte) bool {
	return bytes.HasPrefix(body, []byte("Client sent an HTTP request to an HTTPS server")) ||
		bytes.Contains(body, []byte("<title>400 The plain HTTP request was sent to HTTPS port"))
}

// decodeBody reads a JSON reply that must have the required members. Without them,
// any service's {"status": "ok"} would decode, as a balance of 0 for example.
func decodeBody(response *http.Response, limit int64, value any, required ...string) error {
	body, err := readBody(response, limit)
	if err != nil {
		return err
	}
	return decodeJSON(response, body, value, required...)
}

func decodeJSON(response *http.Response, body []byte, value any, required ...string) error {
	err := json.Unmarshal(body, value, jsontext.AllowDuplicateNames(true))
	if errors.Is(err, io.ErrUnexpectedEOF) && len(body) > 0 {
		return unanswered(response, errCut)
	}
	if err != nil || !hasMembers(body, required) {
		return foreignReply(response)
	}
	return nil
}

func hasMembers(object []byte, names []string) bool {
	if len(names) == 0 {
		return true
	}
	var members map[string]jsontext.Value
	if json.Unmarshal(object, &members) != nil {
		return false
	}
	return !slices.ContainsFunc(names, func(name string) bool { return members[name] == nil })
}

// refusal is the error that a reply other than a success stands for.
func refusal(response *http.Response) error {
	var reply struct {
		Error *Error `json:"error"`
	}
	if err := decodeBody(response, maxErrorBytes, &reply); err != nil {
		return err
	}
	if reply.Error == nil || !isValidatorsError(response, reply.Error) {
		return foreignReply(response)
	}
	return withRetry(reply.Error, response)
}

// firstReleaseErrors are the codes that the first release sends with each status.
var firstReleaseErrors = map[int][]string{
	http.StatusBadRequest:            {"bad_request", "wrong_application"},
	http.StatusUnauthorized:          {"unauthorized"},
	http.StatusForbidden:             {"forbidden"},
	http.StatusNotFound:              {CodeNotFound, "no_route"},
	http.StatusMethodNotAllowed:      {"bad_method"},
	http.StatusGone:                  {"foreign_cursor"},
	http.StatusRequestEntityTooLarge: {"too_large"},
	http.StatusUnprocessableEntity:   {CodeUnknownDependency},
	http.StatusTooManyRequests:       {CodeBusy},
	http.StatusServiceUnavailable:    {CodeUnavailable, CodeOutcomeUnknown},
	http.StatusGatewayTimeout:        {CodeOutcomeUnknown},
}

// isValidatorsError reports whether an error came from a validator. Gateways write errors of
// the same shape, and their not_found does not mean that a key is free.
func isValidatorsError(response *http.Response, e *Error) bool {
	if isMarked(response) {
		return true
	}
	inOtherWords := e.Code == CodeNotFound && e.Message != "" && e.Message != apimark.NothingMessage
	hasFirstReleaseHeader := response.Header.Get("X-Content-Type-Options") == "nosniff"
	return !inOtherWords && hasFirstReleaseHeader && slices.Contains(firstReleaseErrors[response.StatusCode], e.Code)
}

func withRetry(e *Error, response *http.Response) error {
	seconds, _ := strconv.Atoi(response.Header.Get("Retry-After"))
	e.RetryAfter = time.Duration(seconds) * time.Second
	return e
}

func isRedirect(response *http.Response) bool { return response.StatusCode/100 == 3 }

// foreignReply is the error for a reply that no validator made.
func foreignReply(response *http.Response) error {
	host, status := response.Request.URL.Host, response.StatusCode
	switch {
	case isRedirect(response):
		return fmt.Errorf("%s redirects (%d) to %.200q, and redirects are not followed: use the validator's own URL",
			host, status, response.Header.Get("Location"))
	case status >= 500, status == http.StatusRequestTimeout, status == http.StatusTooManyRequests:
		return unanswered(response, fmt.Errorf("the reply (%d) is not a validator's, but perhaps a proxy's", status))
	}
	return fmt.Errorf("the reply from %s (%d) is not a validator's: check the URL, and any proxy at it", host, status)
}

// unanswered returns the type of error that net/http gives to a failed connection, since the
// caller knows just as little of the request's fate.
func unanswered(response *http.Response, cause error) error {
	method := response.Request.Method
	return &url.Error{Op: method[:1] + strings.ToLower(method[1:]), URL: response.Request.URL.Redacted(), Err: cause}
}

func unlessNotFound(err error) error {
	if refused, ok := errors.AsType[*Error](err); ok && refused.Code == CodeNotFound {
		return nil
	}
	return err
}
