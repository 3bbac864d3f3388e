package core

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"casanova/spec"
)

// These are the inputs of check's sieges, at the sizes that a real member can send.

var asInTheNode = Limits{Window: 16, Slice: 256, QueuedBytes: 2 << 20}

const forker, partner = 5, 6

// costOfALayer is the records that validator a touches, once all is calm.
func (m *committee) costOfALayer(members ...int) uint64 {
	for range 5 {
		m.layer(members...)
	}
	before := m.cores[a].Touched()
	m.layer(members...)
	return m.cores[a].Touched() - before
}

// lie has the partner backfill forks for a block of its own that never completes.
func (m *committee) lie(v, forks int) {
	m.must(m.cores[v].Receive(partner, forged(partner, "waits", "invented")))
	for number := range forks {
		m.must(m.cores[v].Backfill(partner, forged(forker, fmt.Sprint("fork", number), "")))
	}
}

func TestALiarGetsFewForksIn(t *testing.T) {
	m := newCommittee(t, 7, asInTheNode)
	m.lie(a, maxParents+1)
	if parents := len(m.cores[a].Tick().Added[0].Parents); parents != 1+16 {
		t.Errorf("the next block has %d parents", parents)
	}
	m.lie(a, maxParents+1)
	if parents := len(m.cores[a].Tick().Added[0].Parents); parents != 1 {
		t.Errorf("the one after has %d", parents)
	}
}

func TestNoOwnBlockHasTooManyParentsWhateverTheDAG(t *testing.T) {
	m := newCommittee(t, 7, Limits{})
	m.lie(a, maxParents+100)
	m.propose(a, "x", "i")
	first, second := m.cores[a].Tick().Added[0], m.cores[a].Tick().Added[0]
	if len(first.Parents) != maxParents || len(first.Txs) != 0 || len(second.Parents) != 100 || len(second.Txs) != 1 {
		t.Errorf("the blocks have %d and %d parents", len(first.Parents), len(second.Parents))
	}
}

func TestSettledForksCostNothing(t *testing.T) {
	correct := []int{0, 1, 2, 3, 4}
	m := newCommittee(t, 7, Limits{})
	before := m.costOfALayer(correct...)
	for _, v := range correct {
		m.lie(v, 4000)
	}
	after := m.costOfALayer(correct...)
	m.restart(a)
	header := m.stores[a].MemoryStore[string(m.cores[a].tables.headers.encodeKey(m.cores[a].last))]
	restarted := m.costOfALayer(correct...)
	if max(after, restarted) > before+before/10 || len(header) > 40 || len(m.stores[a].MemoryStore["D"]) > 256 {
		t.Errorf("a layer touched %d records, then %d, and %d after a restart; a header has %d bytes",
			before, after, restarted, len(header))
	}
}

// sponsorOf returns a block of the partner's, after the forks that it builds on.
func sponsorOf(name, prev string, forks int) (blocks []*spec.Block) {
	var parents []spec.BlockID
	for number := range forks {
		blocks = append(blocks, forged(forker, fmt.Sprint(name, "/", number), ""))
		parents = append(parents, blocks[number].ID)
	}
	return append(blocks, forged(partner, name, prev, parents...))
}

func TestASponsorIsThrottledUnlessAnotherValidatorHasTakenItsBlock(t *testing.T) {
	m := newCommittee(t, 7, asInTheNode)
	second := sponsorOf("second", "first", 100)
	for _, block := range slices.Concat(sponsorOf("zeroth", "", 100), sponsorOf("first", "zeroth", 100), second) {
		m.must(m.cores[a].Receive(partner, block))
	}
	core := m.cores[a]
	if !m.has(a, "first") || m.has(a, "second/0") || core.Throttled(partner) != ThrottledByAllowance ||
		!core.WantsBlock() {
		t.Fatalf("the DAG has %d blocks, and the sponsor is throttled by %q", core.Height(), core.Throttled(partner))
	}
	m.must(m.cores[a].Receive(b, second[100]))
	if !m.has(a, "second") {
		t.Error("a correct validator that has built on it is cut off")
	}
}

func TestNoCoalitionSponsorsMoreAtOnceThanOnePeerCanPassOn(t *testing.T) {
	m := newCommittee(t, 10, asInTheNode)
	blocks := sponsorOf("large", "", 162)
	for _, block := range blocks {
		m.must(m.cores[a].Receive(partner, block))
	}
	m.must(m.cores[a].Receive(7, blocks[162]))
	if m.has(a, "large") {
		t.Error("a second sender lifts the limit")
	}
}

func TestRepeatsInForksLeaveNoEmptyGroups(t *testing.T) {
	m := newCommittee(t, 7, asInTheNode)
	blocks := sponsorOf("sponsor", "", 100)
	for _, fork := range blocks[:100] {
		fork.Txs = []spec.Transaction{{ID: "x", Index: "i"}}
	}
	for _, block := range blocks {
		m.must(m.cores[a].Receive(partner, block))
	}
	if groups := len(m.cores[a].repeats); !m.has(a, "sponsor") || groups != 1 {
		t.Errorf("%d groups", groups)
	}
}

func TestARepeatedParentIsMergedOnce(t *testing.T) {
	m := newCommittee(t, 7, asInTheNode)
	m.must(m.cores[a].Replay(forged(forker, "first", "")))
	m.must(m.cores[a].Replay(forged(forker, "fork", "")))
	before := m.cores[a].Touched()
	m.must(m.cores[a].Receive(partner, forged(partner, "wide", "", slices.Repeat([]spec.BlockID{"fork"}, 1000)...)))
	if touched := m.cores[a].Touched() - before; touched > 2100 {
		t.Errorf("it touches %d records", touched)
	}
}

func TestForksUnderAnInvalidBlockStayOut(t *testing.T) {
	m := newCommittee(t, 7, asInTheNode)
	blocks := sponsorOf("sponsor", "", 5)
	blocks[4].Prev = "stolen"
	for _, block := range append(blocks, forged(b, "stolen", "")) {
		m.must(m.cores[a].Receive(partner, block))
	}
	if height := m.cores[a].Height(); height != 2 {
		t.Errorf("the DAG has %d blocks", height)
	}
}

// A network from before the limits may have any number of forks under one block.
func TestHistoryWithMoreForksThanCanBeHeldIsTaken(t *testing.T) {
	history := sponsorOf("old", "", 3000)
	offer := func(m *committee, senders ...int) {
		for _, block := range append(history[3000:], history...) {
			for _, from := range senders {
				m.must(m.cores[a].Backfill(from, block))
			}
		}
	}
	m := newCommittee(t, 7, asInTheNode)
	offer(m, 1, 2, 3)
	if !m.has(a, "old") {
		t.Error("three of seven were not believed")
	}
	for grace, want := range map[int]int{0: 16 + 2900/16, 2 * maxParents: 17} {
		m = newCommittee(t, 7, asInTheNode)
		m.cores[a].grace[partner] = grace
		for ticks := 0; !m.has(a, "old"); ticks++ {
			offer(m, partner)
			if ticks > want {
				t.Fatalf("stalled, it has taken %d blocks on one validator's word", m.cores[a].Height())
			}
			m.cores[a].Tick()
		}
	}
}

func chainOf(creator, length int, fill func(number int, block *spec.Block)) (blocks []*spec.Block) {
	for number, prev := 0, ""; number < length; number++ {
		block := forged(creator, fmt.Sprint(creator, "-", number), prev)
		if fill != nil {
			fill(number, block)
		}
		blocks, prev = append(blocks, block), string(block.ID)
	}
	return blocks
}

func TestAChainGetsNoFurtherThanItsWindowAndOthersFollowAtOnce(t *testing.T) {
	m := newCommittee(t, 4, asInTheNode)
	for _, block := range chainOf(z, 100, nil) {
		m.must(m.cores[a].Receive(z, block))
	}
	if core := m.cores[a]; core.Height() != 16 || core.Throttled(z) != ThrottledByWindow || !core.WantsBlock() {
		t.Fatalf("the DAG has %d blocks, and the creator is throttled by %q", core.Height(), core.Throttled(z))
	}
	for range 3 {
		m.cores[a].Tick()
	}
	for number := range m.cores[a].Height() {
		m.must(m.cores[b].Receive(a, m.cores[a].Block(number)))
	}
	if fed, follower := m.cores[a].Height(), m.cores[b].Height(); fed != 4*16+3 || follower != fed {
		t.Errorf("one validator has %d blocks, and the other %d", fed, follower)
	}
}

func TestAWindowCountsBytes(t *testing.T) {
	m := newCommittee(t, 4, asInTheNode)
	data := make([]byte, 4<<20)
	for _, block := range chainOf(z, 6, func(number int, block *spec.Block) {
		block.Txs = []spec.Transaction{{ID: "x", Index: spec.Index(block.ID), Data: data}}
	}) {
		m.must(m.cores[a].Receive(z, block))
	}
	if height := m.cores[a].Height(); height != 4 {
		t.Errorf("%d blocks of 4 MiB are admitted", height)
	}
}

func TestChainsOfALongPartitionAreAdmittedWhenItEnds(t *testing.T) {
	m := newCommittee(t, 7, asInTheNode)
	var blocks []*spec.Block
	for v := range 5 {
		for range 100 + 50*v {
			blocks = append(blocks, m.cores[v].Tick().Added[0])
		}
	}
	for v := range 5 {
		for _, block := range blocks {
			m.must(m.cores[v].Receive(block.Creator, block))
		}
	}
	m.propose(a, "x", "i")
	m.layersToDecide("i", 0, 1, 2, 3, 4)
}

func TestHeldBlocksCostNothingAndThenExpire(t *testing.T) {
	m := newCommittee(t, 4, asInTheNode)
	before := m.costOfALayer(a, b, c)
	var ids []spec.BlockID
	for _, block := range append(chainOf(z, 640, func(_ int, block *spec.Block) {
		block.Parents, ids = slices.Clone(ids), append(ids, block.ID)
	})[1:], forged(z, "fork", "3-0")) {
		m.must(m.cores[a].Receive(z, block))
	}
	if after := m.costOfALayer(a, b, c); after > before+before/10 || m.cores[a].Held(z) != 640 {
		t.Errorf("a layer touched %d records, and then %d", before, after)
	}
	for range 64 {
		m.layer(a, b, c)
	}
	if held := m.cores[a].Held(z); held > 0 {
		t.Errorf("%d blocks are still held", held)
	}
}

func TestPrematureBallotsCostNoLongStep(t *testing.T) {
	m := newCommittee(t, 4, Limits{})
	const indexes = 256
	for _, block := range chainOf(z, 400, func(round int, block *spec.Block) {
		for i := range indexes {
			block.Ballots = append(block.Ballots, spec.Ballot{Index: spec.Index(fmt.Sprint(i)), Round: round, Tx: "x"})
		}
	}) {
		m.must(m.cores[a].Receive(z, block))
	}
	for i := range indexes {
		m.propose(b, "x", fmt.Sprint(i))
		m.propose(c, "y", fmt.Sprint(i))
	}
	m.restart(a)
	before := m.stores[a].gets
	for _, v := range []int{b, c} {
		m.must(m.cores[a].Receive(v, m.cores[v].Tick().Added[0]))
	}
	// A fork off the middle of the chain is in the round of its base.
	m.must(m.cores[a].Replay(forged(z, "fork", "3-123")))
	core := m.cores[a]
	round := core.chainRound(core.tallies["7"], core.graph.header(core.graph.fork(1)))
	if reads := m.stores[a].gets - before; reads > 16*indexes || round != 123 || core.tallies["7"].reached[z] != 400 {
		t.Errorf("%d reads, and the fork is in round %d", reads, round)
	}
}

func TestWaitersWakeInSlicesAcrossARestartAndLoadNoBlock(t *testing.T) {
	for _, p := range []spec.Protocol{spec.Casanova, spec.Attest} {
		m := running(t, p, Limits{Slice: 100, CacheBytes: 1})
		const length = 3000
		for _, block := range chainOf(z, 3, func(first int, block *spec.Block) {
			for n := first; n < length; n += 3 {
				after := []spec.Dependency{{Index: spec.Index(fmt.Sprint(n + 1)), ID: spec.TxID(fmt.Sprint("tx", n+1))}}
				block.Txs = append(block.Txs, spec.Transaction{
					ID: spec.TxID(fmt.Sprint("tx", n)), Index: spec.Index(fmt.Sprint(n)), After: after,
				})
			}
		}) {
			for _, v := range []int{a, b, c} {
				m.must(m.cores[v].Receive(z, block))
			}
		}
		m.costOfALayer(a, b, c)
		m.propose(b, fmt.Sprint("tx", length), fmt.Sprint(length))
		for !m.cores[a].WantsBlock() {
			m.layer(a, b, c)
		}
		blocks, before := 0, m.stores[a].bytes
		for ; m.cores[a].WantsBlock(); blocks++ {
			if out := m.cores[a].Tick(); len(out.Resolved)+len(out.Recorded) > 100 {
				t.Fatalf("%s: one block wakes %d", p, len(out.Resolved)+len(out.Recorded))
			}
			m.restart(a)
		}
		done := m.cores[a].Status("0").Outcome == spec.Accepted || len(m.cores[a].Recorded("0")) == 1
		if bytes := m.stores[a].bytes - before; !done || blocks < 25 || bytes > 200*length {
			t.Errorf("%s: after %d blocks and %d bytes read, the last has its turn: %v", p, blocks, bytes, done)
		}
	}
}

func TestRepeatsShareOneTallyUntilARivalComes(t *testing.T) {
	m := newCommittee(t, 4, Limits{})
	for n := range 1000 {
		for _, v := range []int{a, b, c} {
			m.propose(v, fmt.Sprint("tx", n), fmt.Sprint(n))
		}
	}
	m.propose(z, "rival", "500")
	m.layer(a, b, c, z)
	m.restart(a)
	if core := m.cores[a]; len(core.repeats) != 1 || !slices.Equal(core.tallied, []spec.Index{"500"}) {
		t.Fatalf("%d shared tallies, and %d others", len(core.repeats), len(core.tallied))
	}
	if layers := m.layersToDecide("999", a, b, c, z); layers != 1 {
		t.Errorf("a repeat takes %d more layers", layers)
	}
	m.layersToDecide("500", a, b, c, z)
	if core := m.cores[a]; len(core.repeats)+len(core.groupOf)+slices.Max(core.backlog.carried) > 0 {
		t.Errorf("left over: %d groups, %d members, backlogs %v",
			len(core.repeats), len(core.groupOf), core.backlog.carried)
	}
}

func TestClientsAreRefusedWhileTooManyConflictsAreOpen(t *testing.T) {
	m := newCommittee(t, 4, Limits{Backlog: 400})
	m.config.Committee.MaxBallots = 16
	for v := range m.cores {
		m.cores[v] = m.open(v, m.stores[v])
	}
	most, taken := 0, 0
	for layer := range 100 {
		for n := range 50 {
			i := spec.Index(fmt.Sprint(layer, "/", n))
			if m.cores[a].Propose(spec.Transaction{ID: "x", Index: i}) == nil {
				m.must(Output{}, m.cores[b].Propose(spec.Transaction{ID: "y", Index: i}))
				taken++
			}
		}
		// A validator that has no part in them refuses nobody.
		m.propose(c, "w", fmt.Sprint("calm", layer))
		m.layer(a, b, c)
		most = max(most, len(m.cores[c].tallies))
	}
	if most < 100 || most >= 150 || taken < 500 {
		t.Errorf("%d conflicts were taken, and %d open at once", taken, most)
	}
}

func TestClientsAreRefusedOnlyWhatWouldAddToTooManyPendingOutcomes(t *testing.T) {
	m := newCommittee(t, 4, Limits{Backlog: 8})
	stuck := forged(z, "stuck", "")
	stuck.Txs = []spec.Transaction{{ID: "s", Index: "stuck", After: []spec.Dependency{{Index: "never"}}}}
	for _, v := range []int{a, b, c} {
		m.must(m.cores[v].Receive(z, stuck))
	}
	for n := range 8 {
		m.propose(a, "x", fmt.Sprint(n), spec.Dependency{Index: "stuck"})
	}
	m.propose(a, "x", "fine")
	m.layersToDecide("fine", a, b, c)
	m.restart(a)
	another := spec.Transaction{ID: "x", Index: "another", After: []spec.Dependency{{Index: "stuck"}}}
	if err := m.cores[a].Propose(another); !errors.Is(err, ErrBusy) {
		t.Errorf("a ninth gets %v", err)
	}
	m.propose(a, "n", "never", spec.Dependency{Index: "fine"})
	m.layersToDecide("never", a, b, c)
	m.must(Output{}, m.cores[a].Propose(another))
	if pending := m.cores[a].backlog.pending; pending != 0 {
		t.Errorf("%d still count as pending", pending)
	}
}
