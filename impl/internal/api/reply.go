package api

import (
	"context"
	"encoding/hex"
	"errors"
	"net/http"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"casanova/impl/client"
	"casanova/impl/core"
	"casanova/impl/internal/apimark"
	"casanova/impl/internal/engine"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// failure is an error with the status and body of its reply.
type failure struct {
	status int
	body   *client.Error
}

func (f failure) Error() string { return f.body.Message }

func fail(status int, code, message string) failure {
	return failure{status, &client.Error{Code: code, Message: message}}
}

func badRequest(cause error) error { return fail(http.StatusBadRequest, "bad_request", cause.Error()) }

var (
	errNothing  = fail(http.StatusNotFound, client.CodeNotFound, apimark.NothingMessage)
	errTimedOut = fail(http.StatusGatewayTimeout, client.CodeOutcomeUnknown,
		"timed out: the outcome is unknown, and a write may still take effect; it is safe to repeat the request")
)

// toFailure chooses the reply to an error. An unknown error must not promise that the request had no effect.
func toFailure(err error) failure {
	if f, ok := errors.AsType[failure](err); ok {
		return f
	}
	switch {
	case errors.Is(err, core.ErrBusy):
		return fail(http.StatusTooManyRequests, client.CodeBusy,
			"the validator is at its limit, and did not take the request")
	case errors.Is(err, engine.ErrUnavailable):
		return fail(http.StatusServiceUnavailable, client.CodeUnavailable, err.Error())
	case errors.Is(err, core.ErrUnknownDependency):
		return fail(http.StatusUnprocessableEntity, client.CodeUnknownDependency,
			"a transaction that this one follows has not reached the validator")
	case errors.Is(err, store.ErrForeignCursor):
		return fail(http.StatusGone, "foreign_cursor", err.Error())
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
		return errTimedOut
	}
	return fail(http.StatusServiceUnavailable, client.CodeOutcomeUnknown,
		err.Error()+": the outcome is unknown; it is safe to repeat the request")
}

// batchReply is the body of a submission's reply, and of every error.
type batchReply struct {
	Error   *client.Error   `json:"error,omitzero"`
	Results []client.Result `json:"results,omitzero"`
}

func writeError(w http.ResponseWriter, err error, results []client.Result) {
	f := toFailure(err)
	if f.status == http.StatusTooManyRequests || f.status >= http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	writeJSON(w, f.status, batchReply{f.body, results})
}

func writeJSON(w http.ResponseWriter, status int, value any) error {
	data, err := json.Marshal(value, jsontext.AllowInvalidUTF8(true))
	if err == nil {
		writeBytes(w, status, "application/json", append(data, '\n'))
	}
	return err
}

func writeBytes(w http.ResponseWriter, status int, contentType string, data []byte) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(data)))
	w.Header().Set(apimark.LengthHeader, strconv.Itoa(len(data)))
	http.NewResponseController(w).SetWriteDeadline(time.Now().Add(transferTime))
	w.WriteHeader(status)
	w.Write(data)
}

func hexID(id spec.TxID) string { return hex.EncodeToString([]byte(id)) }

func stateOf(id spec.TxID, r *engine.Result) client.State {
	switch {
	case r.Refusal != nil:
		return client.Refused
	case r.Winner.ID == "":
		return client.Undecided
	case r.Winner.ID != id:
		return client.Lost
	case r.Recorded:
		return client.Recorded
	}
	return client.Won
}

func toResult(index spec.Index, id spec.TxID, r engine.Result) client.Result {
	result := client.Result{ID: hexID(id), Index: string(index), State: stateOf(id, &r), Outcome: r.Outcome}
	switch result.State {
	case client.Refused:
		result.Error = toFailure(r.Refusal).body
	case client.Lost:
		result.Winner = hexID(r.Winner.ID)
	}
	return result
}

func toDecision(r engine.Result) client.Decision {
	d := client.Decision{
		Index: string(r.Winner.Index), ID: hexID(r.Winner.ID), Data: r.Winner.Data, Recorded: r.Recorded,
	}
	if !r.Recorded {
		d.Round, d.Outcome, d.Epoch = &r.Round, r.Outcome, r.Epoch
	}
	return d
}

// smallReplyBytes fits the largest transaction in base64, which other routes also send without taking a page.
const smallReplyBytes = 128 << 10

// writeIfRoom is writeJSON for a reply whose size is known only once it is built.
// It does not wait for room, since it would hold its memory meanwhile.
func (s *server) writeIfRoom(w http.ResponseWriter, r *http.Request, value any) error {
	data, err := json.Marshal(value, jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return err
	}
	if len(data) > smallReplyBytes {
		pages := int64((len(data) + pageBytes - 1) / pageBytes)
		hasRoom := s.pages.TryAcquire(pages)
		if !hasRoom && r.Method == http.MethodGet {
			return core.ErrBusy
		} else if !hasRoom {
			// "Busy" would promise that the request had no effect.
			return errTimedOut
		}
		defer s.pages.Release(pages)
	}
	writeBytes(w, http.StatusOK, "application/json", append(data, '\n'))
	return nil
}
