package core

import (
	"fmt"
	"slices"
	"testing"

	"casanova/spec"
)

func flood(m *committee, count int) {
	for n := range count {
		m.must(m.cores[a].Receive(z, forged(z, fmt.Sprint("junk", n), fmt.Sprint("invented", n))))
	}
}

func TestAFloodIsBoundedAndEvictsNobodyElse(t *testing.T) {
	for name, limits := range map[string]Limits{
		"by count": {HeldBlocks: 8}, "by size": {HeldBytes: 8 * (itemBytes + 20)},
	} {
		t.Run(name, func(t *testing.T) {
			m := newCommittee(t, 4, limits)
			first, second := m.layer(b)[0], m.layer(b)[0]
			// The flooder sends it first, in the hope of taking it down with the flood.
			m.must(m.cores[a].Receive(z, second))
			m.must(m.cores[a].Receive(b, second))
			flood(m, 1000)
			held := m.cores[a].held
			if m.cores[a].Held(z) != 8 || len(held.byID) != 9 || len(held.bySlot) != 9 {
				t.Errorf("holding %d blocks, %d for the flooder", len(held.byID), m.cores[a].Held(z))
			}
			if out := m.must(m.cores[a].Receive(b, first)); len(out.Added) != 2 {
				t.Errorf("added %d blocks, want both", len(out.Added))
			}
		})
	}
}

func TestAProofSurvivesEveryBoundAndARestart(t *testing.T) {
	m := newCommittee(t, 4, Limits{HeldBlocks: 1})
	m.must(m.cores[a].Receive(z, forged(z, "left", "unknown")))
	if out := m.must(m.cores[a].Receive(z, forged(z, "right", "unknown"))); len(out.Proofs) != 1 {
		t.Fatalf("no proof in %+v", out)
	}
	flood(m, 10)
	m.restart(a)
	proofs := m.cores[a].Proofs()
	if len(proofs) != 1 || len(m.must(m.cores[b].ReceiveProof(proofs[0])).Proofs) != 1 {
		t.Fatalf("the proofs are %+v", proofs)
	}
	for _, v := range []int{a, b} {
		m.must(m.cores[v].Receive(z, forged(z, "fresh", "")))
		if m.has(v, "fresh") {
			t.Errorf("validator %d does not shun", v)
		}
	}
}

func TestBackfillAdmitsAShunnedChainLongerThanAnyBound(t *testing.T) {
	m := newCommittee(t, 4, Limits{HeldBlocks: 2})
	m.must(m.cores[a].ReceiveProof(spec.Proof{First: forged(z, "left", ""), Second: forged(z, "right", "")}))
	var chain []*spec.Block
	for n, prev := 0, ""; n < 500; n, prev = n+1, fmt.Sprint(n) {
		chain = append(chain, forged(z, fmt.Sprint(n), prev))
		m.must(m.cores[b].Receive(z, chain[n]))
	}
	voucher := m.layer(b)[0]
	m.must(m.cores[a].Backfill(b, chain[0]))
	if m.has(a, "0") {
		t.Fatal("backfill counted before its sender had a block waiting")
	}
	m.must(m.cores[a].Receive(z, chain[9]))
	m.must(m.cores[a].Backfill(z, chain[0]))
	if m.has(a, "0") {
		t.Fatal("the shunned validator vouched for itself")
	}
	if out := m.must(m.cores[a].Receive(b, voucher)); !slices.Equal(out.Missing, []spec.BlockID{"499"}) {
		t.Fatalf("missing %v", out.Missing)
	}
	for _, block := range chain {
		m.must(m.cores[a].Backfill(b, block))
	}
	if !m.has(a, voucher.ID) {
		t.Fatal("the correct peer was cut off")
	}
	m.must(m.cores[a].Backfill(b, forged(z, "500", "499")))
	if m.has(a, "500") {
		t.Fatal("a voucher counted after it was added")
	}
}

func TestFalseProofsAreRefused(t *testing.T) {
	carrying := func(block *spec.Block, id spec.TxID) *spec.Block {
		block.Txs = []spec.Transaction{{ID: id, Index: "i"}}
		return block
	}
	m := newCommittee(t, 4, Limits{})
	for name, proof := range map[string]spec.Proof{
		"empty":           {},
		"one block twice": {First: forged(z, "1", ""), Second: forged(z, "1", "")},
		"two creators":    {First: forged(z, "1", ""), Second: forged(b, "2", "")},
		"a chain":         {First: forged(z, "1", ""), Second: forged(z, "2", "1")},
		"a repeat":        {First: carrying(forged(z, "1", ""), "x"), Second: carrying(forged(z, "2", "1"), "x")},
		"a stranger":      {First: forged(9, "1", ""), Second: forged(9, "2", "")},
	} {
		if _, err := m.cores[a].ReceiveProof(proof); err == nil || len(m.cores[a].Proofs()) > 0 {
			t.Errorf("%s was believed", name)
		}
	}
	rivals := spec.Proof{First: carrying(forged(z, "1", ""), "x"), Second: carrying(forged(z, "2", "1"), "y")}
	if out := m.must(m.cores[a].ReceiveProof(rivals)); len(out.Proofs) != 1 {
		t.Error("rivals were not believed")
	}
}
