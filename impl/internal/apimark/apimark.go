// Package apimark has the marks by which a client tells a validator's replies from those of
// a proxy in between. They guard against mistakes and not against forgery, for which there
// is TLS. Validators of the first release send none of them.
package apimark

import "time"

const (
	// LengthHeader is on every value and every error, and has the length of the
	// body. A proxy may drop Content-Length, and a cut body then looks whole.
	LengthHeader = "Casanova-Length"
	// HeartbeatHeader is on a stream that has heartbeats, and has their interval.
	HeartbeatHeader = "Casanova-Heartbeat"
	// EndLine closes a stream that has heartbeats and does not follow.
	EndLine = `{"end":true}`
	// NothingMessage is the message of not_found. It must not change: clients
	// know it from the first release, where nothing else marks that error.
	NothingMessage = "nothing has been decided for this key or index"
)

// The range of a heartbeat's interval. Each heartbeat is an input of the engine.
const (
	MinHeartbeat = 250 * time.Millisecond
	MaxHeartbeat = time.Minute
)
