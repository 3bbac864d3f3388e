package client

import (
	"fmt"
	"time"

	"casanova/spec"
)

// Wait is how long Submit follows its transactions.
type Wait string

// The choices of Wait. The protocol attest decides nothing, so there a record ends either wait.
const (
	ForNothing  Wait = "none"
	ForDecision Wait = "decision"
	ForOutcome  Wait = "outcome"
)

// State is where a transaction stands.
type State string

const (
	// Unseen means that the validator has no transaction of the index in its DAG.
	Unseen State = "unseen"
	// Undecided may still win or lose.
	Undecided State = "undecided"
	Won       State = "won"
	Lost      State = "lost"
	// Recorded is in the DAG, under a protocol that keeps records. It is no decision.
	Recorded State = "recorded"
	// Refused was not taken, and has no effect.
	Refused State = "refused"
)

// Result is where one transaction stands. Ids are hexadecimal.
type Result struct {
	ID    string `json:"id"`
	Index string `json:"index"`
	State State  `json:"state"`
	// Winner is set if the transaction lost.
	Winner string `json:"winner,omitzero"`
	// Outcome is the winner's.
	Outcome spec.Outcome `json:"outcome,omitzero"`
	// Error says why it was refused.
	Error *Error `json:"error,omitzero"`
}

// Decision is the winner of an index.
type Decision struct {
	// Cursor resumes a stream after this entry, on the same validator.
	Cursor string `json:"cursor,omitzero"`
	Index  string `json:"index"`
	ID     string `json:"id"`
	Data   []byte `json:"data"`
	// Recorded marks a record, which has no Round or Outcome.
	Recorded bool `json:"recorded,omitzero"`
	// Round is -1 for a decision that took no vote.
	Round   *int         `json:"round,omitzero"`
	Outcome spec.Outcome `json:"outcome,omitzero"`
	// Epoch is that of the committee which decided it.
	Epoch int `json:"epoch,omitzero"`
}

// Role is a node's place in the current epoch.
type Role string

const (
	Validator Role = "validator"
	// Observer follows the DAG and serves reads.
	Observer Role = "observer"
	// Removed is an observer that has been a validator.
	Removed Role = "removed"
)

// Status describes a validator.
type Status struct {
	Name        string        `json:"name"`
	Network     string        `json:"network"`
	Protocol    spec.Protocol `json:"protocol"`
	Application string        `json:"application"`
	// Ready is set if it takes requests, and Trouble says why not.
	Ready   bool   `json:"ready"`
	Trouble string `json:"trouble,omitzero"`
	// Restoring is set while it signs nothing, because its data may lack blocks that it signed.
	Restoring bool `json:"restoring"`
	// Blocks and Events count its DAG and its stream of decisions.
	Blocks    uint64 `json:"blocks"`
	Events    uint64 `json:"events"`
	Queued    int    `json:"queued"`
	Undecided int    `json:"undecided"`
	Peers     []Peer `json:"peers"`
	// Version names the validator's build. The first release leaves it empty.
	Version string `json:"version,omitzero"`
	// Epoch is the one that it has reached. The first release leaves Role empty.
	Epoch int  `json:"epoch"`
	Role  Role `json:"role,omitzero"`
	// Changing is set while requests wait for a new committee. It counts as Ready for the first 10 s of that.
	Changing bool `json:"changing,omitzero"`
	// SafeToStop is set once a removed validator holds nothing that the network needs.
	SafeToStop bool `json:"safe_to_stop,omitzero"`
}

// Peer is another validator, as this one sees it.
type Peer struct {
	Name      string `json:"name"`
	Connected bool   `json:"connected"`
	Shunned   bool   `json:"shunned"`
	Trouble   string `json:"trouble,omitzero"`
	// Following is set if the peer has connected too, and so gets this validator's blocks.
	Following bool `json:"following"`
	// Throttled is why the validator slows this peer down, if it does: any of window,
	// backlog, sponsorship, pace, waste and history, with commas between them.
	Throttled string `json:"throttled,omitzero"`
}

// BlockPage is part of a validator's DAG, parents first.
type BlockPage struct {
	// Blocks are in the signed encoding of spec/wire.md.
	Blocks [][]byte `json:"blocks"`
	// Height is how many blocks the validator has.
	Height uint64 `json:"height"`
}

// Evidence convicts a validator by two blocks that it signed.
type Evidence struct {
	Validator string         `json:"validator"`
	Fault     spec.FaultKind `json:"fault"`
	// Epoch is that of the blocks.
	Epoch int `json:"epoch,omitzero"`
	// Blocks are in the signed encoding of spec/wire.md.
	Blocks [2][]byte `json:"blocks"`
}

// Account is a ledger's account as one validator knows it, which may lag.
type Account struct {
	Balance uint64 `json:"balance"`
	// Next is the sequence number after the last accepted payment.
	Next uint64 `json:"next"`
	// Credits are incoming payments to claim. More is set if there are others.
	Credits []Credit `json:"credits"`
	More    bool     `json:"more"`
}

// Credit is an incoming payment that has not been claimed.
type Credit struct {
	From     string `json:"from"`
	Sequence uint64 `json:"sequence"`
	ID       string `json:"id"`
	Amount   uint64 `json:"amount"`
}

// Codes of errors that a program may want to act on. After the first three the
// request has had no effect; after CodeOutcomeUnknown it may still have one.
const (
	CodeBusy              = "busy"
	CodeUnavailable       = "unavailable"
	CodeUnknownDependency = "unknown_dependency"
	CodeOutcomeUnknown    = "outcome_unknown"
	CodeNotFound          = "not_found"
	// CodeOtherChange means that a rival change of the committee has won.
	CodeOtherChange = "other_change"
)

// Error is a validator's refusal.
type Error struct {
	Code    string `json:"code"`
	Message string `json:"message"`
	// RetryAfter is set if the same request may succeed later.
	RetryAfter time.Duration `json:"-"`
}

func (e *Error) Error() string { return fmt.Sprintf("%s (%s)", e.Message, e.Code) }
