package core

import (
	"errors"
	"strings"
	"testing"

	"casanova/spec"
)

// checker/internal/epochs holds the rules to the model. These tests are of what the model lacks.

func (m *committee) hasEnded(v int) bool { return m.cores[v].Status(m.cores[v].cutIndex).Decided }

func (m *committee) endEpoch(members ...int) {
	m.Helper()
	m.propose(members[0], "settings", string(spec.ChangeIndex(m.config.Epoch)))
	for layers := 0; !m.hasEnded(members[0]); layers++ {
		m.layer(members...)
		if layers > 50 {
			m.Fatal("the epoch does not end")
		}
	}
}

func TestAStoreOpensInItsOwnEpochOrAfterItsEnd(t *testing.T) {
	m := newCommittee(t, 4, Limits{})
	expect := func(epoch int, store Store, cause string) {
		t.Helper()
		config := m.config
		config.Epoch = epoch
		if _, err := Open(config, store); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("epoch %d gives %v, want %q", epoch, err, cause)
		}
	}
	m.layer(a, b, c)
	expect(1, MemoryStore{}, "its epoch, 0, has not ended")
	expect(1, m.stores[a], "its epoch, 0, has not ended")
	m.endEpoch(a, b, c)
	if err := m.cores[a].Propose(spec.Transaction{ID: "x", Index: "coin"}); !errors.Is(err, ErrClosed) {
		t.Errorf("an ended epoch answers a proposal with %v", err)
	}
	expect(2, m.stores[a], "it is in epoch 0")
	expect(-1, m.stores[a], "it is in epoch 0")
	m.config.Epoch = 1
	m.restart(a)
	m.restart(a)
	expect(3, m.stores[a], "it is in epoch 1")
}

func TestThoseWhoHaveMovedOnBringALaggardToTheEndAndKeepItsReadWaiting(t *testing.T) {
	m := newCommittee(t, 4, Limits{})
	m.propose(a, "x", "coin")
	m.endEpoch(a, b, c)
	m.layer(a, b, c)
	for _, v := range []int{a, b} {
		m.config.Epoch = 1
		m.restart(v)
		m.layer(v)
		m.config.Epoch = 0
		m.cores[v] = m.open(v, m.stores[v])
	}
	laggard := m.cores[z]
	m.must(laggard.Read(1, "coin"))
	m.must(laggard.Read(2, "never written"))
	var results []ReadResult
	for _, v := range []int{a, b} {
		for id := range ReadID(2) {
			results = append(results, laggard.Answer(id+1, v, m.cores[v].Latest()).Reads...)
		}
		for _, number := range m.cores[v].Lacking(Frontier{}, m.cores[v].Tips(), 1000) {
			results = append(results, m.must(laggard.Receive(v, m.cores[v].Block(number))).Reads...)
		}
	}
	if !m.hasEnded(z) || len(results) != 1 || results[0].Winner != "x" {
		t.Errorf("the laggard has ended: %v; its reads give %+v", m.hasEnded(z), results)
	}
	defer func() {
		if recover() == nil {
			t.Error("a block of epoch 0 has taken a number of epoch 1")
		}
	}()
	m.cores[a].Tick()
}

func TestOnlyCasanovaChangesItsCommittee(t *testing.T) {
	change := spec.Transaction{ID: "settings", Index: spec.ChangeIndex(0)}
	for _, protocol := range []spec.Protocol{spec.Attest, spec.ConflictAttest, spec.ConflictExclude} {
		m := newCommittee(t, 4, Limits{})
		m.config.Committee.Protocol = protocol
		core := m.open(a, MemoryStore{})
		_, blockErr := core.Receive(z, &spec.Block{ID: "z1", Creator: z, Txs: []spec.Transaction{change}})
		for _, err := range []error{core.Propose(change), blockErr} {
			cause := "changing the committee, which protocol " + protocol.String()
			if err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("%s: %v", protocol, err)
			}
		}
	}
}

// A host makes a block before its interval only if Layer or WantsEarlyBlock asks for one.
func TestAnEpochEndsWithoutWaitingForAnIntervalAndThenWantsNoBlocks(t *testing.T) {
	m := newCommittee(t, 4, Limits{})
	m.propose(a, "settings", string(spec.ChangeIndex(0)))
	for layer := 0; ; layer++ {
		// Each layer brings a conflict, so that some are open at the end.
		for _, v := range []int{a, b} {
			m.cores[v].Propose(spec.Transaction{ID: spec.TxID(rune('x' + v)), Index: spec.Index(rune('i' + layer))})
		}
		var blocks []*spec.Block
		for _, core := range m.cores {
			queued, _ := core.Backlog()
			if needed, _ := core.Layer(); needed || queued > 0 || core.WantsEarlyBlock() {
				blocks = append(blocks, core.TickEarly().Added[0])
			}
		}
		if len(blocks) == 0 {
			break
		}
		if layer > 12 {
			t.Fatal("the validators still want blocks")
		}
		for _, core := range m.cores {
			for _, block := range blocks {
				m.must(core.Receive(block.Creator, block))
			}
		}
	}
	for v, core := range m.cores {
		if !m.hasEnded(v) || core.Contested() {
			t.Errorf("validator %d has ended: %v; it has %d conflicts", v, m.hasEnded(v), core.Conflicts())
		}
	}
}

func TestWhatACutLeavesOutComesWithWhatItFollows(t *testing.T) {
	m := newCommittee(t, 7, Limits{})
	const other, self = 5, 6
	m.propose(self, "kept", "in the cut")
	m.layer(0, 1, 2, 3, 4, other, self)
	m.propose(other, "followed", "first")
	m.propose(other, "not followed", "aside")
	m.layer(other, self)
	m.propose(self, "carried", "second", spec.Dependency{Index: "first", ID: "followed"})
	m.layer(self)
	m.propose(self, "queued", "third", spec.Dependency{Index: "second"})
	m.endEpoch(0, 1, 2, 3, 4)
	for _, number := range m.cores[0].Lacking(Frontier{}, m.cores[0].Tips(), 1000) {
		m.must(m.cores[self].Replay(m.cores[0].Block(number)))
	}
	var got []string
	held := []spec.Transaction{
		{ID: "carried", Index: "second"}, {ID: "lost", Index: "in the cut"}, {ID: "held", Index: "fourth"},
	}
	for _, tx := range m.cores[self].LeftOut(held) {
		got = append(got, string(tx.ID))
	}
	if want := "followed, carried, queued, held"; strings.Join(got, ", ") != want {
		t.Errorf("left out are %q, want %s", got, want)
	}
}

func TestARepeatOfWhatCameTooEarlyIsLeftOutAfterItsDependency(t *testing.T) {
	m := newCommittee(t, 4, Limits{})
	m.endEpoch(a, b, c)
	first := spec.Transaction{ID: "first", Index: "coin"}
	second := spec.Transaction{ID: "second", Index: "jar", After: []spec.Dependency{{Index: "coin"}}}
	got := m.cores[a].LeftOut([]spec.Transaction{second, first, second, first})
	if len(got) != 2 || got[0].ID != "first" || got[1].ID != "second" {
		t.Errorf("left out are %+v", got)
	}
}

func TestAnObserverFollowsDecidesAndReadsAndMayThenJoin(t *testing.T) {
	m := newCommittee(t, 4, Limits{Window: 16})
	config, store := m.config, MemoryStore{}
	config.Observer = true
	observer, err := Open(config, store)
	m.must(Output{}, err)
	follow := func() {
		for _, number := range m.cores[a].Lacking(Frontier{}, m.cores[a].Tips(), 1000) {
			m.must(observer.Backfill(a, m.cores[a].Block(number)))
			needed, _ := observer.Layer()
			if needed || !observer.Idle() || observer.WantsBlock() || observer.WantsEarlyBlock() {
				t.Fatal("the observer wants to make a block")
			}
		}
	}
	m.propose(a, "x", "coin")
	m.propose(b, "y", "coin")
	m.layer(a, b, c)
	follow()
	if observer.Propose(spec.Transaction{ID: "w", Index: "jar"}) == nil {
		t.Error("the observer takes a proposal")
	}
	m.must(observer.Read(1, "never written"))
	for v, wantDone := range []bool{false, false, true} {
		if done := len(observer.Answer(1, v, m.cores[v].Latest()).Reads) == 1; done != wantDone {
			t.Errorf("after %d answers, the read is done: %v", v+1, done)
		}
	}
	m.endEpoch(a, b, c)
	follow()
	store.Apply(observer.Flush())
	m.config.Epoch = 1
	joined := m.open(z, store)
	joined.Shun(b)
	store.Apply(joined.Flush())
	if status := joined.Status("coin"); status.Decision.Tx != "x" || status.Epoch != 0 {
		t.Errorf("the new member has %+v", status)
	}
	if epoch, err := EpochOf(store); epoch != 1 || err != nil {
		t.Errorf("its store is in epoch %d: %v", epoch, err)
	}
	if out := m.must(joined.Receive(b, forged(b, "B1", ""))); len(out.Added) > 0 || len(joined.Proofs()) > 0 {
		t.Errorf("it admits %d blocks of a validator that an earlier epoch convicted, and has %d proofs",
			len(out.Added), len(joined.Proofs()))
	}
}
