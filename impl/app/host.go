package app

import (
	"context"
	"fmt"
	"iter"
	"net/http"

	"casanova/spec"
)

// Host is a running node, as code in its own process sees it. Any goroutine may use it. Its
// errors are of type *Error, with the codes of the HTTP API.
type Host interface {
	// Submit proposes a transaction, and returns the winner of its index once that has an outcome.
	Submit(ctx context.Context, data []byte) (Decision, error)
	// Read is linearizable. It returns nil for an index without a winner. The outcome may be pending.
	Read(ctx context.Context, index spec.Index) (*Decision, error)
	// Await waits until an index has a winner with an outcome.
	Await(ctx context.Context, index spec.Index) (Decision, error)
	// ReadNotes lends look the notes that Check has written, which may lag behind other nodes'.
	// The node does nothing else meanwhile, so look must be brief, and must not call the Host.
	ReadNotes(ctx context.Context, look func(NoteReader)) error
	// Decisions yields this node's decisions after a cursor, which is empty for the start, and
	// waits for new ones. One that is pending comes again with its outcome. An error is the last.
	Decisions(ctx context.Context, after string) iter.Seq2[Decision, error]
}

// Decision is the winner of an index.
type Decision struct {
	Index spec.Index
	ID    spec.TxID
	// Data must not be changed.
	Data []byte
	// Outcome is empty for a record, which only the protocols attest and conflict-attest keep.
	Outcome spec.Outcome
	// Cursor is set by Decisions, and resumes it on the same node.
	Cursor string
}

// NoteReader is Notes for a query.
type NoteReader interface {
	// Get returns nil for a key that is not set.
	Get(key string) []byte
	// ScanFrom yields the notes whose keys have a prefix and are not below from, in order.
	ScanFrom(prefix, from string) iter.Seq2[string, []byte]
}

// Server is an Application that has routes of its own.
type Server interface {
	Routes(Host) []Route
}

// Route is served under /v1/app, behind the API's token and limits.
type Route struct {
	// Pattern is a method and a path, as for http.ServeMux: "GET /seats/{seat}" serves /v1/app/seats/7A.
	Pattern string
	// Parameters are those that the query may have. Any other is refused.
	Parameters []string
	// Serve returns the reply, as a value for JSON. The body has at most MaxDataBytes, and the request's
	// context ends at the client's time-out. An error that is no *Error becomes a 400.
	// A reply of over 128 KiB is refused while other large ones take up the API's room.
	Serve func(r *http.Request, body []byte) (any, error)
}

// Error is a refusal.
type Error struct {
	// Status is that of HTTP.
	Status        int
	Code, Message string
}

func (e *Error) Error() string { return fmt.Sprintf("%s (%s)", e.Message, e.Code) }
