package core

import (
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// This file is the stored format. Any change to it needs a new storeVersion,
// and a way to open the old one; Replay can rebuild all but blocks and proofs.

const durableKey = 'D'

// IndexPrefix starts the key of each index's record. Those are most of a store's
// keys, are read in no order, and are never deleted, so a Store may keep them apart.
const IndexPrefix = 'i'

// only is the key of a table with one record.
type only struct{}

type flusher interface{ flush([]Write) []Write }

type tables struct {
	store Store
	all   []flusher

	version      *table[only, int]
	identity     *table[only, identity]
	blocks       *table[uint64, *spec.Block]
	proofs       *table[int, spec.Proof]
	positions    *table[spec.BlockID, position]
	headers      *table[position, *header]
	indexes      *table[spec.Index, indexEntry]
	alternatives *table[alternative, bool]
	earlyBallots *table[listSlot, castBallot]
	waiters      *table[listSlot, spec.Index]
	tallies      *table[spec.Index, *tally]
	ledgers      *table[spec.Index, ledger]
	records      *table[listSlot, carrier]
	recorded     *table[alternative, bool]
	unrecorded   *table[listSlot, carrier]
}

func newTable[K comparable, V any](in *tables, cacheBytes int, prefix byte, key wire.Layout[K], value wire.Layout[V]) *table[K, V] {
	t := &table[K, V]{store: in.store, prefix: prefix, key: key, value: value, cacheBytes: cacheBytes}
	t.bytes = func(V) int { return 2 * itemBytes }
	in.all = append(in.all, t)
	return t
}

func newTables(store Store, cacheBytes int) *tables {
	t := &tables{store: store}
	noKey := func(*wire.Codec, *only) {}
	t.version = newTable(t, 0, 'V', noKey, wire.Uint[int])
	t.identity = newTable(t, 0, 'C', noKey, identityLayout)
	t.blocks = newTable(t, cacheBytes, 'b', wire.Uint[uint64], wire.Pointer(wire.Block))
	t.blocks.bytes = blockBytes
	t.proofs = newTable(t, 0, 'f', wire.Uint[int], wire.Proof)
	t.positions = newTable(t, cacheBytes, 'p', wire.String[spec.BlockID], positionLayout)
	t.headers = newTable(t, cacheBytes, 'h', positionLayout, wire.Pointer(headerLayout))
	t.headers.bytes = func(h *header) int { return 2*itemBytes + 8*len(h.clock) }
	t.indexes = newTable(t, cacheBytes, IndexPrefix, wire.String[spec.Index], indexLayout)
	t.alternatives = newTable(t, 0, 'a', alternativeLayout, wire.Bool)
	t.earlyBallots = newTable(t, 0, 'e', listSlotLayout, castBallotLayout)
	t.waiters = newTable(t, 0, 'w', listSlotLayout, wire.String[spec.Index])
	t.tallies = newTable(t, 0, 't', wire.String[spec.Index], wire.Pointer(tallyLayout))
	t.ledgers = newTable(t, cacheBytes, 'l', wire.String[spec.Index], ledgerLayout)
	t.records = newTable(t, 0, 'r', listSlotLayout, carrierLayout)
	t.recorded = newTable(t, 0, 'R', alternativeLayout, wire.Bool)
	t.unrecorded = newTable(t, 0, 'u', listSlotLayout, carrierLayout)
	return t
}

func identityLayout(c *wire.Codec, id *identity) {
	wire.List(c, &id.committee.Validators, func(c *wire.Codec, v *spec.Validator) {
		wire.String(c, &v.Name)
		wire.Uint(c, &v.Weight)
	})
	wire.Uint(c, &id.committee.F)
	wire.Uint(c, &id.committee.Protocol)
	wire.String(c, &id.committee.Schedule)
	wire.Uint(c, &id.committee.MaxBallots)
	wire.Uint(c, &id.self)
}

func durableLayout(c *wire.Codec, d *durable) {
	wire.List(c, &d.graph.lanes, laneLayout)
	wire.Uint(c, &d.graph.height)
	positionLayout(c, &d.last)
	wire.List(c, &d.tallied, wire.String)
	wire.List(c, &d.turns, wire.String)
	setLayout(c, &d.convicted)
	wire.Uint(c, &d.undecided)
	wire.Bool(c, &d.unannounced)
}

func laneLayout(c *wire.Codec, l *lane) {
	wire.Uint(c, &l.creator)
	positionLayout(c, &l.base)
	wire.Uint(c, &l.length)
	wire.Bool(c, &l.isLeaf)
	wire.List(c, &l.observed, wire.Uint)
	wire.Uint(c, &l.settled)
}

func positionLayout(c *wire.Codec, p *position) {
	wire.Uint(c, &p.lane)
	wire.Uint(c, &p.seq)
}

func setLayout(c *wire.Codec, s *validatorSet) {
	for word := range s {
		wire.Uint(c, &s[word])
	}
}

func headerLayout(c *wire.Codec, h *header) {
	wire.String(c, &h.id)
	positionLayout(c, &h.at)
	wire.Uint(c, &h.number)
	wire.List(c, (*[]uint64)(&h.clock), wire.Uint)
}

func carrierLayout(c *wire.Codec, of *carrier) {
	wire.String(c, &of.tx)
	positionLayout(c, &of.at)
	wire.Uint(c, &of.offset)
}

func indexLayout(c *wire.Codec, entry *indexEntry) {
	wire.Uint(c, &entry.phase)
	carrierLayout(c, &entry.carrier)
	wire.Round(c, &entry.round)
	wire.Uint(c, &entry.outcome)
	wire.Uint(c, &entry.met)
	wire.Uint(c, &entry.earlyBallots)
	wire.Uint(c, &entry.waiters)
}

func alternativeLayout(c *wire.Codec, a *alternative) {
	wire.String(c, &a.index)
	wire.String(c, &a.tx)
}

func listSlotLayout(c *wire.Codec, s *listSlot) {
	wire.String(c, &s.index)
	wire.Uint(c, &s.slot)
}

func castBallotLayout(c *wire.Codec, cast *castBallot) {
	positionLayout(c, &cast.at)
	wire.Ballot(c, &cast.ballot)
}

func voteLayout(c *wire.Codec, v *vote) {
	wire.Round(c, &v.round)
	wire.String(c, &v.tx)
}

func scoreLayout(c *wire.Codec, s *score) {
	voteLayout(c, &s.vote)
	wire.List(c, &s.voters, positionLayout)
	setLayout(c, &s.creators)
	wire.Bool(c, &s.isQuorum)
	setLayout(c, &s.observers)
}

func tallyLayout(c *wire.Codec, t *tally) {
	wire.List(c, &t.carriers, carrierLayout)
	wire.List(c, &t.alts, wire.String)
	wire.List(c, &t.scores, wire.Pointer(scoreLayout))
	wire.List(c, &t.entries, func(c *wire.Codec, entry *roundEntry) {
		positionLayout(c, &entry.at)
		wire.Uint(c, &entry.round)
	})
	wire.List(c, &t.reached, wire.Uint)
	voteLayout(c, &t.lock)
	wire.Uint(c, &t.progress.stage)
	wire.Uint(c, &t.progress.round)
	wire.Uint(c, &t.progress.clock)
	wire.Bool(c, &t.progress.voted)
	wire.Bool(c, &t.hasTurn)
	sideLayout(c, &t.side)
}

func sideLayout(c *wire.Codec, run *sideRun) {
	wire.List(c, &run.requests, positionLayout)
	wire.List(c, &run.heard, func(c *wire.Codec, e *heard) {
		wire.Uint(c, &e.kind)
		voteLayout(c, &e.vote)
		positionLayout(c, &e.at)
	})
	voteLayout(c, &run.lock)
	wire.String(c, &run.proposal)
}

func ledgerLayout(c *wire.Codec, l *ledger) {
	wire.Uint(c, &l.records)
	wire.Uint(c, &l.waiters)
}
