package tlc

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"casanova/checker/tlc/internal/value"
	"casanova/spec"
	"casanova/traces"
)

// Limits on a log that is not judged index by index. TLC then evaluates each rule on whole sets of blocks.
const (
	maxLogBlocks  = 1000
	maxLogEntries = 20000
	maxLogIndexes = 64
)

// maxLogNumber leaves room for sums in TLC's integers, which have 32 bits.
const maxLogNumber = 1 << 29

// defaultHeldBlocks is what a trace means by leaving held_blocks out.
const defaultHeldBlocks = 1024

// Log is a recorded run, ready for TLC.
type Log struct {
	committee spec.Committee
	faulty    []int
	heldLimit int
	entries   []entry
	// graph is set if the log is judged index by index.
	graph *graph
	// TLC gets a number, from 1, for each name. Ids and indexes keep their order.
	blocks  numbering[spec.BlockID]
	txs     numbering[spec.TxID]
	indexes numbering[spec.Index]
}

// entry is an entry of Trace.tla. step is its position in the file, and by the number of its validator.
type entry struct {
	kind     string
	step, by int
	block    *spec.Block
	id       spec.BlockID
	tx       *spec.Transaction
}

// numbering is a sorted list of names, each numbered by its position. The empty name is number 0.
type numbering[Name ~string] []Name

func newNumbering[Name ~string](names []Name) numbering[Name] {
	return slices.Compact(slices.Sorted(slices.Values(append(names, ""))))
}

func (n numbering[Name]) of(name Name) value.Value {
	at, _ := slices.BinarySearch(n, name)
	return value.Int(at)
}

// DAGLog is the log of a DAG file. All validators but the named must be correct.
func DAGLog(dag *traces.DAG, faulty []string) (*Log, error) {
	if dag.Epoch != 0 || dag.Next != nil {
		return nil, errEpochs
	}
	l := &Log{committee: dag.Committee}
	for _, name := range faulty {
		v := slices.IndexFunc(dag.Committee.Validators, func(v spec.Validator) bool { return v.Name == name })
		if v < 0 {
			return nil, fmt.Errorf("the committee has no validator %q", name)
		}
		l.faulty = append(l.faulty, v)
	}
	for at, b := range dag.Blocks {
		if err := b.Validate(dag.Committee); err != nil {
			return nil, fmt.Errorf("block %q: %w", b.ID, err)
		}
		kind := "block"
		if slices.Contains(l.faulty, b.Creator) {
			kind = "forge"
		}
		l.entries = append(l.entries, entry{kind: kind, step: at + 1, by: b.Creator, block: b})
	}
	if dag.Committee.Protocol == spec.Casanova {
		var err error
		if l.graph, err = newGraph(dag.Blocks); err != nil {
			return nil, err
		}
	}
	return l, l.assignNumbers()
}

// TraceLog is the log of a trace. It leaves out reads, proofs and timing, of
// which the specification says nothing.
func TraceLog(trace *traces.Trace) (*Log, error) {
	if trace.DAG().Next != nil {
		return nil, errEpochs
	}
	l := &Log{committee: trace.Committee, faulty: trace.Faulty, heldLimit: cmp.Or(trace.HeldBlocks, defaultHeldBlocks)}
	if trace.Window > 0 {
		// Flow control may hold back a correct block, as the tightest bound on held blocks would.
		l.heldLimit = 0
	}
	published := map[spec.BlockID]*spec.Block{}
	var orphans []*spec.Block
	for at, e := range trace.Events {
		add := func(kind string) {
			l.entries = append(l.entries, entry{kind, at + 1, e.Validator, e.Block, e.BlockID, e.Tx})
		}
		switch e.Kind {
		case traces.Receive, traces.Backfill:
			add("receive")
		case traces.Crash, traces.Restart, traces.Rebuild, traces.Wipe:
			add("restart")
		case traces.Propose:
			// With a bound on its backlog, a validator may refuse any proposal.
			if e.Tx.Validate() == nil && (trace.Backlog == 0 || isCarriedNext(e, trace.Events[at:])) {
				add("submit")
			}
		case traces.Tick:
			add("tick")
			published[e.Block.ID] = e.Block
		case traces.Forge:
			if e.Block.Validate(l.committee) == nil {
				orphans = append(orphans, e.Block)
			}
		}
		if len(l.entries) > maxLogEntries || len(orphans) > maxLogBlocks {
			return nil, errTooLong
		}
		if e.Block != nil {
			orphans = l.publish(orphans, published, at+1)
		}
	}
	return l, l.assignNumbers()
}

// isCarriedNext reports whether the validator's next block carries a proposal.
func isCarriedNext(proposal traces.Event, later []traces.Event) bool {
	at := slices.IndexFunc(later, func(e traces.Event) bool {
		return e.Kind == traces.Tick && e.Validator == proposal.Validator
	})
	isProposed := func(tx spec.Transaction) bool { return tx.ID == proposal.Tx.ID }
	return at >= 0 && slices.ContainsFunc(later[at].Block.Txs, isProposed)
}

var errTooLong = fmt.Errorf("TLC takes at most %d blocks and %d steps, except in a DAG file of the protocol casanova; "+
	"casanova audit and replay take more", maxLogBlocks, maxLogEntries)

// errEpochs also refuses a change that is only proposed, since the specification would take it for an ordinary index.
var errEpochs = errors.New("TLC judges only one epoch, with no change of the committee and no reserved index; " +
	"casanova audit, decide and replay follow epochs")

// publish logs the forged blocks that can now enter a DAG, and returns the rest.
func (l *Log) publish(orphans []*spec.Block, published map[spec.BlockID]*spec.Block, step int) []*spec.Block {
	for {
		at := slices.IndexFunc(orphans, func(b *spec.Block) bool {
			return !slices.ContainsFunc(b.AllParents(), func(id spec.BlockID) bool { return published[id] == nil }) &&
				(b.Prev == "" || published[b.Prev].Creator == b.Creator)
		})
		if at < 0 {
			return orphans
		}
		b := orphans[at]
		l.entries = append(l.entries, entry{kind: "forge", step: step, by: b.Creator, block: b})
		published[b.ID], orphans = b, slices.Delete(orphans, at, at+1)
	}
}

// assignNumbers numbers the names in the entries, and refuses a log that TLC cannot take.
func (l *Log) assignNumbers() error {
	noteTx := func(tx spec.Transaction) {
		l.txs, l.indexes = append(l.txs, tx.ID), append(l.indexes, tx.Index)
		for _, d := range tx.After {
			l.txs, l.indexes = append(l.txs, d.ID), append(l.indexes, d.Index)
		}
	}
	blocks := 0
	for _, e := range l.entries {
		l.blocks = append(l.blocks, e.id)
		if e.tx != nil {
			noteTx(*e.tx)
		}
		if e.block == nil {
			continue
		}
		blocks++
		l.blocks = append(append(l.blocks, e.block.ID), e.block.AllParents()...)
		for _, tx := range e.block.Txs {
			noteTx(tx)
		}
		for _, ballot := range e.block.Ballots {
			l.txs, l.indexes = append(l.txs, ballot.Tx), append(l.indexes, ballot.Index)
		}
		for _, m := range e.block.Messages {
			l.txs, l.indexes = append(l.txs, m.Tx), append(l.indexes, m.Index)
			l.blocks = append(l.blocks, m.Evidence...)
		}
	}
	l.blocks, l.txs, l.indexes = newNumbering(l.blocks), newNumbering(l.txs), newNumbering(l.indexes)
	switch _, known := traceSpecs[l.committee.Protocol]; {
	case !known:
		return fmt.Errorf("there is no trace specification for the protocol %s", l.committee.Protocol)
	case slices.ContainsFunc(l.indexes, spec.Index.IsReserved):
		return errEpochs
	case l.graph == nil && blocks > maxLogBlocks:
		return errTooLong
	case l.graph == nil && len(l.indexes)-1 > maxLogIndexes:
		return fmt.Errorf("TLC takes at most %d indexes, and the file has %d", maxLogIndexes, len(l.indexes)-1)
	case l.committee.TotalWeight() > maxLogNumber:
		return fmt.Errorf("TLC takes a total weight of at most %d, and the committee has %d",
			maxLogNumber, l.committee.TotalWeight())
	}
	return nil
}
