package core

import (
	"slices"

	"casanova/impl/internal/wire"
	"casanova/spec"
)

// This file is the stored format. Any change to it needs a new storeVersion,
// and a way to open the old one, as in upgrade.go.

// IndexPrefix starts the key of each index's record. Those are most of a store's
// keys, are read in no order, and are never deleted, so a Store may keep them apart.
const IndexPrefix = 'i'

// singleton is the key of a table with one record.
type singleton struct{}

type flusher interface{ flush([]Write) []Write }

type tables struct {
	store Store
	all   []flusher
	// scope starts the keys of the tables that are made next. See epochs.go.
	scope, durableKey []byte
	// touched is what Core.Touched returns.
	touched uint64

	version         *table[singleton, version]
	closing         *table[singleton, closing]
	identity        *table[singleton, identity]
	oldForkLanes    *table[singleton, []oldForkLane]
	blocks          *table[uint64, *spec.Block]
	bodies          *table[bodyKey, *spec.Transaction]
	proofs          *table[int, spec.Proof]
	positions       *table[spec.BlockID, position]
	headers         *table[position, *header]
	indexes         *table[spec.Index, indexEntry]
	alternatives    *table[alternative, bool]
	listedBallots   *table[listSlot, castBallot]
	prematureLanes  *table[spec.Index, []prematureLane]
	prematureRounds *table[prematureRoundKey, roundEntry]
	prematureVotes  *table[prematureVoteKey, []position]
	waiters         *table[listSlot, spec.Index]
	wakings         *table[uint64, spec.Dependency]
	tallies         *table[spec.Index, *tally]

	// These belong to attest and conflict-attest.
	recordCounts *table[spec.Index, recordCounts]
	records      *table[listSlot, carrier]
	recorded     *table[alternative, int]
	// unrecorded wait for any record of an index, and named for one transaction.
	unrecorded, named *table[dependencySlot, carrier]
	namedCounts       *table[alternative, int]
}

type dependencySlot struct {
	awaited spec.Dependency
	slot    int
}

func (t *tables) unrecordedList(awaited spec.Dependency) *table[dependencySlot, carrier] {
	if awaited.ID == "" {
		return t.unrecorded
	}
	return t.named
}

func newTable[K comparable, V any](
	in *tables, cacheBytes int, prefix byte, key wire.Layout[K], value wire.Layout[V],
) *table[K, V] {
	t := &table[K, V]{
		tables: in, prefix: append(slices.Clone(in.scope), prefix), key: key, value: value, cacheBytes: cacheBytes,
	}
	t.bytes = func(V) int { return 2 * itemBytes }
	in.all = append(in.all, t)
	return t
}

func newTables(store Store, cacheBytes, epoch int) *tables {
	t := &tables{store: store}
	noKey := func(*wire.Codec, *singleton) {}
	t.version = newTable(t, 0, 'V', noKey, versionLayout)
	t.blocks = newTable(t, cacheBytes, 'b', wire.Uint[uint64], wire.Pointer(wire.Block))
	t.blocks.bytes = blockBytes
	t.bodies = newTable(t, 0, 'x', bodyKeyLayout, wire.Pointer(wire.Transaction))
	t.indexes = newTable(t, cacheBytes, IndexPrefix, wire.String[spec.Index], indexLayoutIn(epoch))
	t.waiters = newTable(t, 0, 'w', listSlotLayout, wire.String[spec.Index])
	t.wakings = newTable(t, 0, 'W', wire.Uint[uint64], wire.Dependency)

	t.scope, t.durableKey = epochPrefix(epoch), append(epochPrefix(epoch), 'D')
	t.closing = newTable(t, 0, 'c', noKey, closingLayout)
	t.identity = newTable(t, 0, 'C', noKey, identityLayout)
	t.oldForkLanes = newTable(t, 0, 'L', noKey, listOf(oldForkLaneLayout))
	t.proofs = newTable(t, 0, 'f', wire.Uint[int], wire.Proof)
	t.positions = newTable(t, cacheBytes, 'p', wire.String[spec.BlockID], positionLayout)
	t.headers = newTable(t, cacheBytes, 'h', positionLayout, wire.Pointer(headerLayout))
	t.headers.bytes = func(h *header) int { return 2*itemBytes + 8*len(h.past.lanes) + spanBytes*h.spanCount() }
	t.alternatives = newTable(t, 0, 'a', alternativeLayout, wire.Bool)
	t.listedBallots = newTable(t, 0, 'e', listSlotLayout, castBallotLayout)
	t.prematureLanes = newTable(t, 0, 'E', wire.String[spec.Index], listOf(prematureLaneLayout))
	t.prematureRounds = newTable(t, 0, 'o', prematureRoundKeyLayout, roundEntryLayout)
	t.prematureVotes = newTable(t, 0, 'v', prematureVoteKeyLayout, listOf(positionLayout))
	t.tallies = newTable(t, 0, 't', wire.String[spec.Index], wire.Pointer(tallyLayout))
	t.recordCounts = newTable(t, cacheBytes, 'l', wire.String[spec.Index], recordCountsLayout)
	t.records = newTable(t, 0, 'r', listSlotLayout, carrierLayout)
	t.recorded = newTable(t, 0, 'R', alternativeLayout, wire.Uint[int])
	t.unrecorded = newTable(t, 0, 'u', dependencySlotLayout, carrierLayout)
	t.named = newTable(t, 0, 'n', dependencySlotLayout, carrierLayout)
	t.namedCounts = newTable(t, 0, 'N', alternativeLayout, wire.Uint[int])
	return t
}

func listOf[T any](item wire.Layout[T]) wire.Layout[[]T] {
	return func(c *wire.Codec, items *[]T) { wire.List(c, items, item) }
}

// version is the format of a store, and the latest epoch that it has.
type version struct{ format, epoch int }

func versionLayout(c *wire.Codec, v *version) {
	wire.Uint(c, &v.format)
	if wire.Trailing(c, v.epoch > 0) {
		wire.Uint(c, &v.epoch)
	}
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
	wire.List(c, &d.graph.lanes, func(c *wire.Codec, l *lane) {
		laneLayout(c, l)
		wire.List(c, &l.builtOn, wire.Uint)
	})
	sharedDurableLayout(c, d)
	forkLaneLayout(c, &d.graph.forks)
	wire.List(c, &d.repeats, wire.Pointer(repeatGroupLayout))
	wire.List(c, &d.backlog.carried, wire.Uint)
	wire.Uint(c, &d.backlog.pending)
	wire.Uint(c, &d.wakings.first)
	wire.Uint(c, &d.wakings.end)
	wire.List(c, &d.grace, wire.Uint)
	wire.List(c, &d.sponsored, func(c *wire.Codec, s *spent) {
		wire.Uint(c, &s.blocks)
		wire.Uint(c, &s.bytes)
	})
}

// sharedDurableLayout is the fields that version 1 had too.
func sharedDurableLayout(c *wire.Codec, d *durable) {
	wire.Uint(c, &d.graph.height)
	positionLayout(c, &d.last)
	wire.List(c, &d.tallied, wire.String)
	wire.List(c, &d.turns, wire.String)
	setLayout(c, &d.convicted)
	wire.Uint(c, &d.undecided)
	wire.Bool(c, &d.unannounced)
}

func laneLayout(c *wire.Codec, l *lane) {
	wire.Uint(c, &l.length)
	wire.Bool(c, &l.isLeaf)
	wire.List(c, &l.observed, wire.Uint)
	wire.Uint(c, &l.settled)
}

func forkLaneLayout(c *wire.Codec, l *forkLane) {
	wire.Uint(c, &l.length)
	spansLayout(c, &l.leaves)
	wire.List(c, &l.observed, spansLayout)
	spansLayout(c, &l.settled)
}

func spansLayout(c *wire.Codec, s *spans) {
	wire.List(c, (*[]span)(s), func(c *wire.Codec, part *span) {
		wire.Uint(c, &part.first)
		wire.Uint(c, &part.last)
	})
}

func repeatGroupLayout(c *wire.Codec, g *repeatGroup) {
	wire.Pointer(tallyLayout)(c, &g.tally)
	wire.List(c, &g.members, wire.String)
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
	wire.List(c, &h.past.lanes, wire.Uint)
	if !wire.Trailing(c, len(h.past.forks) > 0) {
		h.chain.trunk = h.at
		return
	}
	spansLayout(c, &h.past.forks)
	positionLayout(c, &h.chain.trunk)
	spansLayout(c, &h.chain.forks)
}

func bodyKeyLayout(c *wire.Codec, key *bodyKey) {
	wire.Uint(c, &key.number)
	wire.Uint(c, &key.offset)
}

func carrierLayout(c *wire.Codec, of *carrier) {
	wire.String(c, &of.tx)
	positionLayout(c, &of.at)
	wire.Uint(c, &of.offset)
}

func indexLayout(c *wire.Codec, entry *indexEntry) {
	wire.Uint(c, &entry.state)
	carrierLayout(c, &entry.carrier)
	wire.Round(c, &entry.round)
	wire.Uint(c, &entry.outcome)
	wire.Uint(c, &entry.met)
	wire.Uint(c, &entry.listedBallots)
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

func dependencySlotLayout(c *wire.Codec, s *dependencySlot) {
	wire.String(c, &s.awaited.Index)
	wire.Uint(c, &s.slot)
	if wire.Trailing(c, s.awaited.ID != "") {
		wire.String(c, &s.awaited.ID)
	}
}

func roundEntryLayout(c *wire.Codec, entry *roundEntry) {
	positionLayout(c, &entry.at)
	wire.Uint(c, &entry.round)
}

func prematureLaneLayout(c *wire.Codec, l *prematureLane) {
	roundEntryLayout(c, &l.highest)
	wire.Uint(c, &l.lower)
}

func prematureRoundKeyLayout(c *wire.Codec, key *prematureRoundKey) {
	listSlotLayout(c, &key.listSlot)
	wire.Uint(c, &key.lane)
}

func prematureVoteKeyLayout(c *wire.Codec, key *prematureVoteKey) {
	wire.String(c, &key.index)
	voteLayout(c, &key.vote)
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
	wire.List(c, &t.entries, roundEntryLayout)
	wire.List(c, &t.reached, wire.Uint)
	voteLayout(c, &t.lock)
	wire.Uint(c, &t.progress.stage)
	wire.Uint(c, &t.progress.round)
	wire.Uint(c, &t.progress.clock)
	wire.Bool(c, &t.progress.voted)
	wire.Bool(c, &t.hasTurn)
	sideLayout(c, &t.side)
}

func closingLayout(c *wire.Codec, s *closing) {
	wire.Pointer(tallyLayout)(c, &s.votes)
	wire.List(c, &s.observations, func(c *wire.Codec, o *observation) {
		voteLayout(c, &o.vote)
		positionLayout(c, &o.at)
	})
	wire.List(c, &s.firstClosed, positionLayout)
	wire.Bool(c, &s.selfClosed)
	wire.Bool(c, &s.ended)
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

func recordCountsLayout(c *wire.Codec, counts *recordCounts) {
	wire.Uint(c, &counts.records)
	wire.Uint(c, &counts.waiters)
}
