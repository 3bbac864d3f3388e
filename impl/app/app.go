// Package app is what a validator needs to know about the transactions that it
// carries. Every validator of a committee must run the same application, and
// each method must give the same answer on all of them, for ever.
package app

import (
	"encoding/json"
	"iter"

	"casanova/spec"
)

// Limits on a transaction.
const (
	// MaxIndexBytes bounds an index, which is UTF-8 without control characters.
	MaxIndexBytes   = 256
	MaxDataBytes    = 65 << 10
	MaxDependencies = 64
)

// Application gives meaning to a transaction's bytes.
type Application interface {
	// Index parses a transaction, and returns its conflict index and what it
	// follows. It is called from several goroutines.
	Index(data []byte) (spec.Index, []spec.Dependency, error)
	// Verify is the stateless check, such as of signatures, on transactions that
	// Index took. It fails exactly if one of them would fail alone. It is called
	// from several goroutines. A block with a failing transaction is invalid.
	Verify(txs []spec.Transaction) error
	// Check accepts or rejects a winner, given the winners that it follows.
	// Calling follows may read a block from the disk for each of them.
	Check(tx spec.Transaction, follows func() []spec.Precedent, notes Notes) bool
}

// Notes is an application's durable scratch space, which saves Check from
// walking all that a transaction follows. Validators resolve unrelated
// transactions in different orders, so a verdict may depend only on notes that
// were written for transactions that it follows.
type Notes interface {
	// Get returns nil for a key that is not set.
	Get(key string) []byte
	// Set stores a value, or removes the key if the value is nil.
	Set(key string, value []byte)
	// Scan yields the notes whose keys have a prefix, in order.
	Scan(prefix string) iter.Seq2[string, []byte]
}

// NetworkID is the hash of a genesis file. Signatures that cover it cannot be
// replayed on another network.
type NetworkID [32]byte

// Factory makes an application from a genesis file's "settings", which may be empty.
type Factory func(network NetworkID, settings json.RawMessage) (Application, error)
