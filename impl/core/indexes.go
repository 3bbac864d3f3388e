package core

import "casanova/spec"

// indexState only moves forward:
//
//	unseen -> onFastPath ------------> decided
//	              '------> tallied -----^
type indexState uint8

const (
	// unseen has no transaction yet, though it may have ballots or waiters.
	unseen indexState = iota
	// onFastPath has one block that carries it, and is decided along with that block.
	onFastPath
	// tallied has several such blocks, and a tally of its votes. If they all carry
	// one transaction it may share that tally: see repeats.go.
	tallied
	decided
)

// carrier is one appearance of a transaction in a block.
type carrier struct {
	tx     spec.TxID
	at     position
	offset int
	// age is how many epochs ago the block was made. It is above 0 only for a winner.
	age int
}

// indexEntry is the stored record of an index.
type indexEntry struct {
	state indexState
	// carrier is that of the first transaction seen, and of the winner once the index is decided.
	carrier
	round   int
	outcome outcome
	// met is how many of the winner's dependencies are known to have an outcome.
	met int
	// listedBallots and waiters are the lengths of the index's stored lists.
	listedBallots, waiters int
}

type alternative struct {
	index spec.Index
	tx    spec.TxID
}

type listSlot struct {
	index spec.Index
	slot  int
}

// Status is what a validator knows of an index.
type Status struct {
	// Seen is set once the DAG has a transaction of the index.
	Seen bool
	// Decided is set along with Decision and Outcome.
	Decided  bool
	Decision spec.Decision
	Outcome  spec.Outcome
	// Epoch is the one that decided the index. All validators agree on it.
	Epoch int
}

// Status looks at the local DAG only. For a linearizable "nothing", use Read.
func (c *Core) Status(i spec.Index) Status {
	entry, _ := c.tables.indexes.get(i)
	if entry.state != decided {
		return Status{Seen: entry.state != unseen}
	}
	decision := spec.Decision{Index: i, Tx: entry.tx, Round: entry.round}
	return Status{true, true, decision, entry.outcome.public(), c.config.Epoch - entry.age}
}

// Winner returns the transaction decided for an index, if there is one.
func (c *Core) Winner(i spec.Index) (spec.Transaction, bool) {
	if entry, _ := c.tables.indexes.get(i); entry.state == decided {
		if tx := c.body(entry.carrier); tx != nil {
			return *tx, true
		}
	}
	return spec.Transaction{}, false
}

// inDAG reports whether a transaction of the DAG meets the dependency, or an earlier epoch has settled it.
func (c *Core) inDAG(d spec.Dependency) bool {
	entry, _ := c.tables.indexes.get(d.Index)
	if entry.state == unseen {
		return false
	}
	if d.ID == "" || d.ID == entry.tx || entry.age > 0 {
		return true
	}
	_, found := c.tables.alternatives.get(alternative{d.Index, d.ID})
	return found
}

// registerTransactions moves each index that the newest block carries to its next state.
func (c *Core) registerTransactions(b *spec.Block, h *header) {
	for offset, tx := range c.prefetched(b.Txs, true) {
		next := carrier{tx: tx.ID, at: h.at, offset: offset}
		entry, _ := c.tables.indexes.get(tx.Index)
		if entry.age > 0 || c.isVoidTx(tx, h) {
			continue
		}
		if entry.state == unseen {
			entry.state, entry.carrier = onFastPath, next
			c.tables.indexes.put(tx.Index, entry)
			c.undecided++
			c.noteCarrier(h.at)
			c.countCarrier(b.Creator)
			if tx.Index == c.cutIndex {
				// Closed validators observe the cut and nothing else, so the fast path cannot count it.
				c.openTally(tx.Index, entry, c.sharedTally(tx.Index, entry, h))
			}
			continue
		}
		if tx.ID != entry.tx {
			c.tables.alternatives.put(alternative{tx.Index, tx.ID}, true)
			c.tables.alternatives.put(alternative{tx.Index, entry.tx}, true)
		}
		if entry.state == decided {
			continue
		}
		if t := c.protocol.tallyOf(tx, entry, h); t != nil && !t.isCarriedBy(h, tx.ID) {
			c.convictIfRivalCarried(b, t, tx.ID)
			t.addCarrier(next)
			c.countCarrier(b.Creator)
		}
	}
}

func (c *Core) registerBallots(b *spec.Block, h *header) {
	for _, ballot := range b.Ballots {
		if c.isVoidBallot(ballot.Index, h) {
			continue
		}
		if t := c.tallies[ballot.Index]; t != nil {
			c.countBallot(t, ballot, h)
		} else if entry, _ := c.tables.indexes.get(ballot.Index); entry.state != decided {
			c.storePrematureBallot(ballot, h)
		}
	}
}

// decide makes tx, the transaction at entry.carrier, the winner of an index.
func (c *Core) decide(i spec.Index, entry indexEntry, round int, tx *spec.Transaction) {
	assert(entry.state != decided, "an index is decided once")
	entry.state, entry.round = decided, round
	c.undecided--
	c.unannounced = true
	c.out.Decisions = append(c.out.Decisions, spec.Decision{Index: i, Tx: entry.tx, Round: round})
	if !c.resolve(i, entry, tx) && c.isOwn(entry.carrier) {
		c.backlog.pending++
	}
	c.finishReadsOf(i, entry.tx)
}
