package traces

import "casanova/spec"

// Op says what a Request of the adapter protocol (spec/adapter.md) asks, and so
// which of its fields are set.
type Op string

// The ops, each with the fields of its Request and then of its Reply.
const (
	OpHello    Op = "hello"    // none; Name, Schedules, Features
	OpStart    Op = "start"    // Committee, Self; none
	OpDeliver  Op = "deliver"  // From, Block, Backfill, Unseen; Added, Dropped, Reads
	OpSubmit   Op = "submit"   // Tx; Queued
	OpTick     Op = "tick"     // Name, Early; Block, Reads
	OpDecision Op = "decision" // Index; Decided, Round, Outcome
	OpRestart  Op = "restart"  // none; Blocks
	OpRead     Op = "read"     // Read, Index; Reads
	OpAnswer   Op = "answer"   // Read, From, Latest, Unseen; Reads
	OpEpoch    Op = "epoch"    // Committee, Self; none
)

// Feature is a part of the protocol that an adapter may leave out.
type Feature string

// The features.
const (
	FeatureWeights    Feature = "weights"
	FeatureMaxBallots Feature = "max_ballots"
	FeatureRestart    Feature = "restart"
	FeatureReads      Feature = "reads"
	FeatureOutcomes   Feature = "outcomes"
	FeatureEarly      Feature = "early"
	FeatureEpochs     Feature = "epochs"
)

// Features lists all features but FeatureEarly and FeatureEpochs. The list must never grow:
// an adapter that declares all of it would then claim a feature that it does not have.
func Features() []Feature {
	return []Feature{FeatureWeights, FeatureMaxBallots, FeatureRestart, FeatureReads, FeatureOutcomes}
}

// Request is a message from the harness to an adapter.
type Request struct {
	Op         Op
	Committee  spec.Committee
	Self, From int
	// Block may be invalid. Its Creator is -1 if it is not in the committee.
	Block    *spec.Block
	Backfill bool
	// Unseen are ancestors to compute hashes from. They are not delivered.
	Unseen       []*spec.Block
	Tx           spec.Transaction
	Name, Latest spec.BlockID
	Index        spec.Index
	Read         int
	// Early asks a tick for an early block.
	Early bool
	// Faulty is Scenario.Faulty for the epoch that an OpEpoch begins. No adapter is sent it.
	Faulty []int
}

// Reply is an adapter's answer to a Request.
type Reply struct {
	Name      string
	Schedules []spec.Schedule
	Features  []Feature

	Added, Dropped, Blocks []spec.BlockID
	Queued                 bool
	Block                  *spec.Block
	Decided                spec.TxID
	// Round may be nil even beside a winner.
	Round   *int
	Outcome spec.Outcome
	Reads   []EndedRead
}

// EndedRead is the result of a read. Winner is empty if the read found no winner.
type EndedRead struct {
	Read   int       `json:"read"`
	Winner spec.TxID `json:"winner,omitempty"`
}
