package traces

import (
	"slices"

	"casanova/spec"
)

// Trace is a run: every input of every correct validator, and every block of
// the faulty ones. It leaves nothing to chance, so a replay needs no search.
type Trace struct {
	// Committee and Faulty are those of epoch 0. A Begin event has those of a later one.
	Committee spec.Committee
	// Faulty are the numbers of the faulty validators. They take no inputs, and their blocks come in Forge events.
	Faulty []int
	// HeldBlocks and CacheBytes are the cores' limits, or 0 for the default.
	HeldBlocks, CacheBytes int
	// CheckpointBlocks, if not 0, gives each core a log of blocks, and is how
	// many it adds before its store is saved again.
	CheckpointBlocks int
	// Window, Backlog and Slice are the cores' limits of those names, or 0 for the default.
	Window, Backlog, Slice int
	// Property is the one that the run violated, if any.
	Property string
	Events   []Event
}

// EventKind says what an Event is, and so which of its fields are set.
type EventKind string

// The kinds of event, each with the fields that it uses besides At and Epoch.
const (
	Tick        EventKind = "tick"     // Validator, Early, Block
	Forge       EventKind = "forge"    // Block
	Receive     EventKind = "receive"  // Validator, From, BlockID
	Backfill    EventKind = "backfill" // Validator, From, BlockID
	Accuse      EventKind = "accuse"   // Validator, BlockID, OtherID
	Propose     EventKind = "propose"  // Validator, Tx
	AskDecision EventKind = "request"  // Validator, Index
	Ask         EventKind = "read"     // Validator, Read, Index
	Answer      EventKind = "answer"   // Validator, From, Read, BlockID or none
	Crash       EventKind = "crash"    // Validator
	Restart     EventKind = "restart"  // Validator
	Rebuild     EventKind = "rebuild"  // Validator
	Wipe        EventKind = "wipe"     // Validator, Kept
	Heal        EventKind = "heal"     // Timing
	InStep      EventKind = "in-step"  // Index
	Calm        EventKind = "calm"
	Begin       EventKind = "begin"     // Members
	Join        EventKind = "join"      // Validator, From
	HandOver    EventKind = "hand-over" // Validator, From
)

// Event is one step of a trace.
type Event struct {
	Kind EventKind
	// At is the time, which never decreases.
	At               int
	Validator, From  int
	Block            *spec.Block
	BlockID, OtherID spec.BlockID
	Tx               *spec.Transaction
	Index            spec.Index
	Read             int
	Timing           *Timing
	// Early says that a Tick makes an early block.
	Early bool
	// Kept is how many of its oldest blocks a wiped validator still has.
	Kept int
	// Epoch is the one whose committee Validator and From refer to. In a Join or a HandOver,
	// From refers to the committee of the epoch before.
	Epoch   int
	Members *Members
}

// Members are the validators of an epoch.
type Members struct {
	Committee spec.Committee
	// Faulty is as in Trace.
	Faulty []int
}

// Timing is what a healed network promises.
type Timing struct {
	// Delay bounds the time that a message takes.
	Delay int
	// Periods is the time between ticks, for each validator.
	Periods []int
}

// DAG returns the blocks of the trace that can enter a DAG: the valid ones
// whose ancestors are all valid and in the trace before them. Later epochs follow in Next.
func (t *Trace) DAG() *DAG {
	var dag *DAG
	for epoch, members := range slices.Backward(t.epochs()) {
		dag = &DAG{Committee: members.Committee, Blocks: t.blocksOf(epoch, members.Committee), Epoch: epoch, Next: dag}
	}
	return dag
}

func (t *Trace) epochs() []Members {
	epochs := []Members{{t.Committee, t.Faulty}}
	for _, event := range t.Events {
		if event.Kind == Begin {
			epochs = append(epochs, *event.Members)
		}
	}
	return epochs
}

func (t *Trace) blocksOf(epoch int, committee spec.Committee) (blocks []*spec.Block) {
	included := map[spec.BlockID]*spec.Block{}
	excluded := func(id spec.BlockID) bool { return included[id] == nil }
	for _, event := range t.Events {
		b := event.Block
		if b == nil || event.Epoch != epoch {
			continue
		}
		if b.Validate(committee) != nil || slices.ContainsFunc(b.AllParents(), excluded) {
			continue
		}
		if b.Prev == "" || included[b.Prev].Creator == b.Creator {
			included[b.ID] = b
			blocks = append(blocks, b)
		}
	}
	return blocks
}
