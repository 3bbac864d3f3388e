package core

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"casanova/spec"
)

func running(t *testing.T, p spec.Protocol, limits Limits) *committee {
	m := newCommittee(t, 4, limits)
	m.config.Committee.Protocol = p
	for v := range m.cores {
		m.cores[v] = m.open(v, m.stores[v])
	}
	return m
}

// layersToDecide counts the layers until validator a has decided the index.
func (m *committee) layersToDecide(i spec.Index, members ...int) int {
	for layers := range 100 {
		if m.cores[a].Status(i).Decided {
			return layers
		}
		m.layer(members...)
	}
	m.Fatalf("%s is never decided", i)
	return 0
}

func TestAttestRecordsALongChainOnceItsStartArrives(t *testing.T) {
	m := running(t, spec.Attest, Limits{})
	const length = 20_000
	chain := forged(z, "chain", "")
	for n := range length {
		chain.Txs = append(chain.Txs, spec.Transaction{
			ID: spec.TxID(fmt.Sprint("tx", n)), Index: spec.Index(fmt.Sprint(n)),
			After: []spec.Dependency{{Index: spec.Index(fmt.Sprint(n + 1))}},
		})
	}
	if out := m.must(m.cores[a].Receive(z, chain)); len(out.Recorded) > 0 || !m.cores[a].Idle() {
		t.Fatalf("%d recorded before what they follow", len(out.Recorded))
	}
	m.restart(a)
	m.propose(a, "start", fmt.Sprint(length))
	out := m.cores[a].Tick()
	if len(out.Recorded) != length+1 || out.Recorded[length].ID != "tx0" || len(out.Decisions) > 0 {
		t.Errorf("%d recorded, %d decided", len(out.Recorded), len(out.Decisions))
	}
}

func TestConflictAttestDecidesOnlyWhenAskedAndAReadAsks(t *testing.T) {
	m := running(t, spec.ConflictAttest, Limits{})
	m.propose(a, "x", "i")
	for range 20 {
		m.layer(a, b, c, z)
	}
	if core := m.cores[a]; core.Status("i").Decided || len(core.Recorded("i")) != 1 || !core.Idle() {
		t.Fatalf("unasked, it is %+v", core.Status("i"))
	}
	m.must(m.cores[b].Read(1, "i"))
	m.cores[b].Answer(1, a, m.cores[a].Latest())
	m.cores[b].Answer(1, c, m.cores[c].Latest())
	if m.cores[b].Idle() || m.layersToDecide("i", a, b, c, z) != 11 || len(m.cores[b].reads.open) > 0 {
		t.Error("the read does not end 11 layers after its answers")
	}
}

func TestRepeatsThatNobodyAsksForStayOutOfMemory(t *testing.T) {
	m := running(t, spec.ConflictAttest, Limits{})
	for n := range 100 {
		m.propose(a, fmt.Sprint("tx", n), fmt.Sprint(n))
		m.propose(b, fmt.Sprint("tx", n), fmt.Sprint(n))
	}
	m.layer(a, b, c, z)
	if len(m.cores[c].tallies) > 0 {
		t.Fatalf("%d tallies", len(m.cores[c].tallies))
	}
	m.restart(c)
	m.must(Output{}, m.cores[c].Request("7"))
	m.layersToDecide("7", a, b, c, z)
}

func TestRequestsAreBounded(t *testing.T) {
	m := running(t, spec.ConflictAttest, Limits{QueuedTxs: 1})
	m.propose(a, "x", "i")
	m.propose(b, "y", "j")
	m.layer(a, b, c, z)
	for _, ask := range []struct {
		index spec.Index
		want  error
	}{{"i", nil}, {"i", nil}, {"unknown", nil}, {"j", ErrBusy}} {
		if err := m.cores[a].Request(ask.index); !errors.Is(err, ask.want) {
			t.Errorf("asking for %s: %v", ask.index, err)
		}
	}
}

func TestAQuorumOfAttestationsBeatsALowerID(t *testing.T) {
	for p, want := range map[spec.Protocol]spec.TxID{spec.ConflictAttest: "x", spec.ConflictExclude: "y"} {
		m := running(t, p, Limits{})
		m.propose(z, "x", "i")
		m.cores[z].Tick()
		for _, v := range []int{a, b, c} {
			m.propose(v, "y", "i")
		}
		for _, block := range m.layer(a, b, c) {
			m.must(m.cores[z].Receive(block.Creator, block))
		}
		for _, v := range []int{a, b, c} {
			m.must(m.cores[v].Receive(z, m.cores[z].Block(0)))
		}
		m.layersToDecide("i", a, b, c, z)
		if m.cores[a].Status("i").Decision != (spec.Decision{Index: "i", Tx: want, Round: 1}) {
			t.Errorf("%s: %+v", p, m.cores[a].Status("i"))
		}
	}
}

// Validator c is away for the first phases, and is then the only hope of FTM.
func TestALateJoinerMeetsTheOthersInTheirPhase(t *testing.T) {
	m := running(t, spec.ConflictExclude, Limits{})
	m.propose(a, "x", "i")
	m.propose(b, "y", "i")
	for range 8 {
		m.layer(a, b, z)
	}
	for number := range m.cores[a].Height() {
		m.must(m.cores[c].Replay(m.cores[a].Block(number)))
	}
	if sent := m.layer(a, b, c)[2].Messages; len(sent) != 1 || sent[0].Phase != 1 {
		t.Fatalf("it joins with %+v", sent)
	}
	m.layersToDecide("i", a, b, c)
}

func TestAWipedValidatorKeepsItsLock(t *testing.T) {
	m := running(t, spec.ConflictAttest, Limits{})
	m.propose(a, "x", "i")
	m.propose(b, "y", "i")
	for range 4 {
		m.layer(a, b, c, z)
	}
	m.stores[z].MemoryStore = MemoryStore{}
	m.cores[z] = m.open(z, m.stores[z])
	for number := range m.cores[a].Height() {
		m.must(m.cores[z].Replay(m.cores[a].Block(number)))
	}
	sent := slices.Concat(m.layer(a, b, c, z)[3].Messages, m.layer(a, b, c, z)[3].Messages)
	if len(sent) != 2 || sent[0].Kind != spec.Release || !sent[1].Equal(spec.Message{
		Index: "i", Kind: spec.Accept, Phase: 1, Tx: "x",
	}) {
		t.Errorf("after acknowledging x it sends %+v", sent)
	}
}
