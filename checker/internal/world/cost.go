package world

import (
	"slices"

	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// The property bounded-cost limits a core's work by the size of what it was sent, which is counted in
// units. No budget here has a term for history, so what the faulty did long ago excuses no work now.
// docs/check.md has the formulas.

const (
	// A core may touch this many records for each unit: in any one step, on average over the run, and on
	// average once a siege is over.
	touchesInAStep, touchesOnAverage, touchesWhenCalm = 8, 6, 3
	// calmCredit is the credit, for each validator, that a core starts with once a siege is over. It
	// covers the uneven steps of one layer.
	calmCredit = 32
	// recordBytes is more than any stored record has, except a block.
	recordBytes = 64
)

// size measures blocks. items counts the blocks and all that they list: parents, transactions,
// dependencies, ballots, messages and evidence.
type size struct{ blocks, txs, items, bytes int }

func (s size) plus(other size) size {
	return size{s.blocks + other.blocks, s.txs + other.txs, s.items + other.items, s.bytes + other.bytes}
}

func (s size) minus(other size) size {
	return s.plus(size{-other.blocks, -other.txs, -other.items, -other.bytes})
}

func sizeOfTx(tx *spec.Transaction) size {
	s := size{txs: 1, items: 1 + len(tx.After), bytes: 4 + len(tx.ID) + len(tx.Index)}
	for _, d := range tx.After {
		s.bytes += 2 + len(d.Index) + len(d.ID)
	}
	return s
}

func sizeOf(b *spec.Block) size {
	s := size{blocks: 1, items: 1 + len(b.Parents) + len(b.Ballots), bytes: 12 + len(b.ID) + len(b.Prev)}
	for _, parent := range b.Parents {
		s.bytes += 1 + len(parent)
	}
	for at := range b.Txs {
		s = s.plus(sizeOfTx(&b.Txs[at]))
	}
	for _, ballot := range b.Ballots {
		s.bytes += 7 + len(ballot.Index) + len(ballot.Tx)
	}
	for _, m := range b.Messages {
		s.items, s.bytes = s.items+1+len(m.Evidence), s.bytes+9+len(m.Index)+len(m.Tx)+8*len(m.Evidence)
	}
	return s
}

// work is what a core has spent. The core counts the records that it touches, and the disk counts the rest.
type work struct{ touched, reads, bytes int }

func (n *node) spent() work {
	if n.core == nil {
		return work{}
	}
	return work{int(n.core.Touched()), n.disk.reads, n.disk.bytes}
}

// intake is what has entered a DAG: all of it, and the faulty validators' part.
type intake struct{ all, faulty size }

// meter keeps the budget of one core.
type meter struct {
	// credit is what the inputs so far have paid for, less what the core has touched.
	credit int
	isCalm bool
	// carriers counts the transactions of each index. A tally may visit them all.
	carriers map[spec.Index]int
	added    intake
	// A block is settled once a quorum has built on an own block that has it in its past, and then on a
	// later own block. Until then it is fresh, and a core may still spend work on it. These are the intake
	// at three own blocks: the one whose past is settled, the latest that a quorum has built on, and the
	// one that waits for that.
	settled, answered, awaited intake
	// awaiting is the own block that waits for a quorum, and builders are those that have built on it.
	awaiting *model.Block
	builders model.Validators
}

// fresh measures the blocks that may be unsettled.
func (m *meter) fresh() intake {
	return intake{m.added.all.minus(m.settled.all), m.added.faulty.minus(m.settled.faulty)}
}

// noteIntake meters the blocks that a step has added, and returns their size.
func (w *World) noteIntake(n *node, added []*spec.Block) (total size) {
	m := &n.meter
	for _, b := range added {
		s := sizeOf(b)
		total, m.added.all = total.plus(s), m.added.all.plus(s)
		if w.nodes[b.Creator] == nil {
			m.added.faulty = m.added.faulty.plus(s)
		}
		block := w.universe.Block(b.ID)
		for _, tx := range block.WithoutVoid().Txs {
			m.carriers[tx.Index]++
		}
		// A block that is taken back after a wipe does not have all of the intake in its past.
		if m.awaiting == nil && b.ID == n.nextID {
			m.awaiting, m.awaited, m.builders = block, m.added, model.Validators{}
		}
		// A block that follows a closed one observes nothing, so it settles nothing.
		if block.Past().Has(m.awaiting) && !w.universe.Closed(w.universe.Block(b.Prev)) {
			m.builders[b.Creator] = true
		}
	}
	return total
}

// advance settles blocks if a quorum has built on the awaiting one. It is called after a step is
// checked, since the blocks that the step settles still pay for its work.
func (m *meter) advance(committee spec.Committee) {
	if m.awaiting != nil && model.Weight(committee, m.builders) >= model.FTM(committee) {
		m.settled, m.answered, m.awaiting = m.answered, m.awaited, nil
	}
}

func (w *World) checkCost(n *node, e traces.Event, before work, out core.Output) {
	if e.Kind == traces.Restart || e.Kind == traces.Rebuild {
		// The crash may have lost the answers that settled these.
		n.meter.settled, n.meter.answered, n.meter.awaiting = intake{}, intake{}, nil
		return
	}
	after := n.spent()
	spent := work{after.touched - before.touched, after.reads - before.reads, after.bytes - before.bytes}
	added := w.noteIntake(n, out.Added)
	units := w.unitsOf(n, e, out, added)
	fresh := n.meter.fresh().all
	// The held blocks pay too, but are counted only if the rest does not suffice.
	stepLimit := touchesInAStep * (units + fresh.blocks + fresh.txs)
	if spent.touched > stepLimit && spent.touched > stepLimit+touchesInAStep*n.heldItems() {
		w.violate(BoundedCost, "",
			"%s touches %d records in one step, where its input and its unsettled blocks pay for %d",
			n.name, spent.touched, stepLimit)
	}
	n.meter.credit += touchesOnAverage*units - spent.touched
	if n.meter.isCalm {
		n.meter.credit -= (touchesOnAverage - touchesWhenCalm) * units
	}
	if n.meter.credit < 0 {
		w.violate(BoundedCost, "", "%s has touched %d records more than all its inputs pay for, %d in this step",
			n.name, -n.meter.credit, spent.touched)
	}
	limit := recordBytes*spent.reads + 2*fresh.bytes
	for _, proof := range out.Proofs {
		limit += 2 * sizeOf(proof.First).bytes
	}
	if spent.bytes > limit {
		w.violate(BoundedCost, "", "%s decodes %d bytes in %d reads of its store, where %d would do",
			n.name, spent.bytes, spent.reads, limit)
	}
	w.checkSlice(n, out)
	n.meter.advance(w.committee)
}

// unitsOf is the size of a step's input, and of what it must bring about. added measures the blocks
// that it added.
func (w *World) unitsOf(n *node, e traces.Event, out core.Output, added size) int {
	validators, open := len(w.nodes), len(w.progress.watches)-(len(n.decided)-len(n.inherited.decided))
	units := validators + len(out.Decisions) + len(out.Resolved) + len(out.Recorded) + len(out.Dropped) + len(n.reads)
	if e.Kind == traces.Receive || e.Kind == traces.Backfill {
		units += sizeOf(w.blocks[e.BlockID]).items
	}
	for i, carriers := range n.meter.carriers {
		if !n.hasDecided(i) && added.blocks > 0 && w.features.Decides {
			units += carriers / 2
		}
	}
	// Each block visits each open index and each unsettled fork.
	return units + added.items + added.blocks*(validators+open+n.meter.fresh().faulty.blocks/4)
}

// beginCalm marks that the faulty have long stopped. It checks each core's memory, and takes away its
// saved credit, so that from here on the correct validators' own inputs must pay for all that they
// cost.
func (w *World) beginCalm() {
	for _, n := range w.correct() {
		if n.core != nil && n.guest == nil {
			w.checkMemory(n)
			n.meter.credit, n.meter.isCalm = calmCredit*len(w.nodes), true
		}
	}
	w.Stats.Counts[CalmRuns]++
}

func (n *node) heldItems() (items int) {
	for _, b := range n.held {
		items += sizeOf(b.Block).items
	}
	return items
}

// checkSlice bounds the outcomes that a step works out for indexes which were decided before it.
func (w *World) checkSlice(n *node, out core.Output) {
	woken := 0
	for _, r := range out.Resolved {
		if !slices.ContainsFunc(out.Decisions, func(d spec.Decision) bool { return d.Index == r.Index }) {
			woken++
		}
	}
	if limit := w.trace.Slice * len(out.Added); w.trace.Slice > 0 && woken > limit {
		w.violate(BoundedCost, "", "%s works out %d old outcomes in one step, over its slice of %d",
			n.name, woken, limit)
	}
}
