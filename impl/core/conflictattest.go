package core

import (
	"cmp"
	"slices"

	"casanova/spec"
)

// conflictAttest is Algorithm 2: attest, and a side consensus for each index
// that has a conflict or that a client asks for.
type conflictAttest struct{ attest }

func (c conflictAttest) derive(b *spec.Block, h *header, own bool) {
	c.attest.derive(b, h, own)
	for _, m := range b.Messages {
		if m.Kind == spec.Request {
			c.hearRequest(m.Index, h)
		}
	}
	c.hearMessages(b, h)
	// A repeated transaction may never be asked for, so its tally cannot stay in memory.
	c.tallied = slices.DeleteFunc(c.tallied, func(i spec.Index) bool {
		t := c.tallies[i]
		if !t.contested() {
			c.tables.tallies.put(i, t)
			delete(c.tallies, i)
		}
		return !t.contested()
	})
}

func (c conflictAttest) hearRequest(i spec.Index, h *header) {
	entry, _ := c.tables.indexes.get(i)
	if entry.state == unseen || entry.state == decided {
		return
	}
	t := c.loadTally(i, entry)
	if t.isCarriedWithin(h.past) && !slices.ContainsFunc(t.side.requests, h.past.covers) {
		t.side.requests = append(t.side.requests, h.at)
	}
}

func (c conflictAttest) tallyOf(tx *spec.Transaction, entry indexEntry, _ *header) *tally {
	return c.loadTally(tx.Index, entry)
}

func (c conflictAttest) loadTally(i spec.Index, entry indexEntry) *tally {
	if entry.state == onFastPath {
		t := &tally{reached: make([]uint64, len(c.weights.of))}
		t.addCarrier(entry.carrier)
		c.keepTally(i, entry, t)
	} else if c.tallies[i] == nil {
		c.keepTally(i, entry, c.tables.tallies.must(i))
	}
	return c.tallies[i]
}

// Records and outcomes may both wait for one index.
func (c conflictAttest) wake(met spec.Dependency) bool {
	moreRecords := c.attest.wake(met)
	return c.wakeWinner(met.Index) || moreRecords
}

func (c conflictAttest) owedDecisions(v int) int { return c.conflictsOf(v) }

func (c conflictAttest) castVotes(bool) ([]spec.Ballot, []spec.Message) { return nil, c.castMessages() }
func (c conflictAttest) restoreOwnVotes(b *spec.Block, sameView bool)   { c.restoreMessages(b, sameView) }
func (c conflictAttest) owesDecision() bool {
	return len(c.tallied)+len(c.requests.order) > 0
}

func (c conflictAttest) ensureDecision(i spec.Index) bool {
	if q := &c.requests; !c.config.Observer && !q.has[i] && c.needsRequest(i, &c.queue) {
		q.order, q.has[i] = append(q.order, i), true
	}
	return true
}

// requestQueue is the indexes that own blocks have yet to ask for.
type requestQueue struct {
	order []spec.Index
	has   map[spec.Index]bool
}

// Request asks for a decision on an index that has a transaction in the DAG or
// the queue. Only conflict-attest needs asking; the others ignore it. The one
// error is ErrBusy.
func (c *Core) Request(i spec.Index) error {
	full := len(c.requests.order) >= c.config.Limits.QueuedTxs || c.hasTooManyConflicts()
	if full && !c.requests.has[i] && c.needsRequest(i, &c.queue) {
		return ErrBusy
	}
	c.protocol.ensureDecision(i)
	return nil
}

func (c *Core) needsRequest(i spec.Index, q *txQueue) bool {
	_, queued := q.ids[i]
	status := c.Status(i)
	return (queued || status.Seen) && !status.Decided && c.tallies[i] == nil
}

// addRequests moves up to MaxBallots requests into an own block.
func (c *Core) addRequests(b *spec.Block, carried *txQueue) {
	q := &c.requests
	for room := c.config.Committee.MaxBallots; room > 0 && len(q.order) > 0; q.order = q.order[1:] {
		i := q.order[0]
		delete(q.has, i)
		if c.needsRequest(i, carried) {
			b.Messages, room = append(b.Messages, spec.Message{Index: i, Kind: spec.Request}), room-1
		}
	}
	slices.SortStableFunc(b.Messages, func(x, y spec.Message) int { return cmp.Compare(x.Index, y.Index) })
}
