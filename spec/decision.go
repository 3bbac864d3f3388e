package spec

// FastRound is the round of attestations, made before any conflict is seen.
const FastRound = -1

// Decision is the winner of an index.
type Decision struct {
	Index Index
	Tx    TxID
	// Round is the lowest round with an observed set in the DAG that decided.
	// If the side consensus decided, it is the phase. A larger DAG may show a
	// lower one.
	Round int
}

// Outcome is what becomes of a decided transaction.
type Outcome string

const (
	// Pending waits for an index that it follows, possibly for ever.
	Pending Outcome = "pending"
	// Accepted takes effect.
	Accepted Outcome = "accepted"
	// Rejected won its index and takes no effect.
	Rejected Outcome = "rejected"
)

// Precedent is the winner of an index that a transaction follows.
type Precedent struct {
	Tx Transaction
	// Outcome is Accepted or Rejected.
	Outcome Outcome
	// Follows returns a precedent for each of Tx's own dependencies, in order.
	Follows func() []Precedent
}

// Check is an application's verdict on a decided transaction, which may ask for
// a precedent for each of its dependencies. It must read nothing else, or
// validators would disagree on outcomes. A nil Check accepts everything.
type Check func(tx Transaction, follows func() []Precedent) bool
