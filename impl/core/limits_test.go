package core

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"casanova/spec"
)

func TestHistoryCostsNeitherMemoryNorReads(t *testing.T) {
	m := newCommittee(t, 4, Limits{CacheBytes: 32 << 10})
	number := 0
	run := func(layers int) (gets int) {
		before := m.stores[a].gets
		for range layers {
			number++
			m.propose(a, fmt.Sprint("w", number), fmt.Sprint("calm", number))
			m.propose(b, fmt.Sprint("x", number), fmt.Sprint("race", number))
			m.propose(c, fmt.Sprint("y", number), fmt.Sprint("race", number))
			m.layer(a, b, c, z)
		}
		return m.stores[a].gets - before
	}
	run(100)
	early := run(100)
	run(1500)
	if late := run(100); late > early*11/10 {
		t.Errorf("100 layers read %d records at first, and %d later", early, late)
	}
	core := m.cores[a]
	tables := core.tables
	cached := len(tables.indexes.old) + len(tables.indexes.young) + len(tables.blocks.old) + len(tables.blocks.young) +
		len(tables.headers.old) + len(tables.headers.young) + len(tables.positions.old) + len(tables.positions.young)
	if cached > 4*128 || len(core.tallies) > 4 || len(core.turns) > 4 {
		t.Errorf("%d cached records, %d tallies and %d turns after %d layers",
			cached, len(core.tallies), len(core.turns), number)
	}
	before := m.stores[a].gets
	m.restart(a)
	if m.stores[a].gets-before > 8 {
		t.Errorf("a restart read %d records", m.stores[a].gets-before)
	}
	if winner, _ := m.cores[a].Winner("race1"); winner.ID != "x1" {
		t.Errorf("the first winner is now %+v", winner)
	}
}

func TestUncontestedTransactionsAreNeverTallied(t *testing.T) {
	m := newCommittee(t, 4, Limits{})
	for n := range 1000 {
		m.propose(a, fmt.Sprint("tx", n), fmt.Sprint(n))
	}
	m.propose(b, "rival", "500")
	m.layer(a, b, c, z)
	if tallied := m.cores[c].tallied; !slices.Equal(tallied, []spec.Index{"500"}) {
		t.Errorf("tallied %v", tallied)
	}
	m.layer(a, b, c, z)
	m.layer(a, b, c, z)
	if m.cores[c].undecided != 0 || m.cores[c].Status("999").Decision.Round != spec.FastRound {
		t.Errorf("%d undecided after three layers", m.cores[c].undecided)
	}
}

func TestBallotsForUnknownIndexesStayOutOfMemory(t *testing.T) {
	m := newCommittee(t, 4, Limits{})
	junk := forged(z, "junk", "")
	for n := range 1000 {
		junk.Ballots = append(junk.Ballots, spec.Ballot{Index: spec.Index(fmt.Sprint(n)), Tx: "x"})
	}
	m.must(m.cores[a].Receive(z, junk))
	if len(m.cores[a].tallies) > 0 || !m.cores[a].Idle() {
		t.Errorf("%d tallies", len(m.cores[a].tallies))
	}
}

func TestALongChainOfWaitersResolves(t *testing.T) {
	m := newCommittee(t, 1, Limits{})
	const length = 20_000
	// Each follows the next, so all wait until the last is decided.
	chain := forged(a, "chain", "")
	for n := range length {
		chain.Txs = append(chain.Txs, spec.Transaction{
			ID: spec.TxID(fmt.Sprint("tx", n)), Index: spec.Index(fmt.Sprint(n)),
			After: []spec.Dependency{{Index: spec.Index(fmt.Sprint(n + 1))}},
		})
	}
	m.must(m.cores[a].Replay(chain))
	m.restart(a)
	if m.cores[a].Status("0").Outcome != spec.Pending {
		t.Fatalf("%+v", m.cores[a].Status("0"))
	}
	m.propose(a, "last", fmt.Sprint(length))
	if out := m.cores[a].Tick(); len(out.Resolved) != length+1 || m.cores[a].Status("0").Outcome != spec.Accepted {
		t.Errorf("%d resolved", len(out.Resolved))
	}
}

func TestTheQueueAndReadsAreBounded(t *testing.T) {
	m := newCommittee(t, 4, Limits{QueuedTxs: 2, QueuedBytes: 1000, Reads: 1})
	core := m.cores[a]
	m.propose(a, "x", "i")
	for _, refused := range []struct {
		tx   spec.Transaction
		want error
	}{
		{spec.Transaction{ID: "y", Index: "i"}, ErrIndexTaken},
		{spec.Transaction{ID: "y", Index: "j", After: []spec.Dependency{{Index: "i", ID: "w"}}}, ErrUnknownDependency},
		{spec.Transaction{ID: "y", Index: "j", Data: make([]byte, 1000)}, ErrBusy},
	} {
		if err := core.Propose(refused.tx); !errors.Is(err, refused.want) {
			t.Errorf("got %v, want %v", err, refused.want)
		}
	}
	m.propose(a, "y", "j")
	if err := core.Propose(spec.Transaction{ID: "z", Index: "k"}); !errors.Is(err, ErrBusy) {
		t.Errorf("a third transaction: %v", err)
	}
	m.must(core.Read(1, "i"))
	core.Answer(1, b, "absent")
	if _, err := core.Read(2, "i"); !errors.Is(err, ErrBusy) {
		t.Errorf("a second read: %v", err)
	}
	core.CancelRead(1)
	if len(core.reads.open)+len(core.reads.byIndex)+len(core.reads.byBlock) > 0 {
		t.Errorf("a cancelled read left %+v", core.reads)
	}
}
