package core

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"casanova/spec"
)

// tangle is a DAG in which two validators of seven fork at random, also off their
// forks, and carry and vote for rivals. The first half is in testdata/store-1-forks.hex.
func tangle() (blocks []*spec.Block) {
	random := rand.New(rand.NewPCG(1, 2))
	made := make([][]spec.BlockID, 7)
	for number := range 160 {
		v := number % 7
		block := forged(v, fmt.Sprint("b", number), "")
		if own := made[v]; len(own) > 0 && v < 5 {
			block.Prev = own[len(own)-1]
		} else if len(own) > 0 && random.IntN(5) > 0 {
			block.Prev = own[random.IntN(len(own))]
		}
		for other, theirs := range made {
			if other != v && len(theirs) > 0 && random.IntN(3) > 0 {
				block.Parents = append(block.Parents, theirs[len(theirs)-1])
			}
		}
		index, tx := spec.Index(fmt.Sprint("i", number/12+random.IntN(2))), []string{"x", "x", "y"}[random.IntN(3)]
		if v >= 5 {
			block.Txs = []spec.Transaction{{ID: spec.TxID(string(index) + tx), Index: index}}
		}
		if ahead := spec.Index(fmt.Sprint("i", number/12+v/5*2-1)); v > 0 {
			block.Ballots = []spec.Ballot{{Index: ahead, Tx: spec.TxID(ahead + "x")}}
		}
		blocks, made[v] = append(blocks, block), append(made[v], block.ID)
	}
	return blocks
}

func TestAStoreOfTheFirstFormatKeepsItsForks(t *testing.T) {
	m, blocks := newCommittee(t, 7, Limits{CacheBytes: 1}), tangle()
	fresh := m.open(a, MemoryStore{})
	for _, block := range blocks[:80] {
		m.must(fresh.Replay(block))
	}
	m.stores[a].MemoryStore = readSample(t, "store-1-forks.hex")
	m.cores[a] = m.open(a, m.stores[a])
	if lanes, tallies := len(m.cores[a].graph.oldForks), len(m.cores[a].tallies); lanes < 8 || tallies == 0 {
		t.Fatalf("the sample has %d lanes of forks, and %d tallies", lanes, tallies)
	}
	if slices.Min(m.cores[a].grace) <= maxParents {
		t.Error("it would not follow a peer that has as many forks as a block can name")
	}
	decisions := 0
	for _, block := range blocks[80:] {
		want, got := m.must(fresh.Replay(block)), m.must(m.cores[a].Replay(block))
		if !reflect.DeepEqual(got.Decisions, want.Decisions) {
			t.Fatalf("block %s decides %v, and not %v", block.ID, got.Decisions, want.Decisions)
		}
		decisions += len(got.Decisions)
		m.restart(a)
	}
	upgraded := m.cores[a]
	for _, block := range blocks {
		wanted := []spec.BlockID{block.ID}
		got, want := upgraded.Lacking(Frontier{}, wanted, 50), fresh.Lacking(Frontier{}, wanted, 50)
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("the past of %s begins with %v, and not %v", block.ID, got, want)
		}
	}
	for number := range 16 {
		i := spec.Index(fmt.Sprint("i", number))
		got, _ := upgraded.Winner(i)
		if want, _ := fresh.Winner(i); !reflect.DeepEqual(got, want) {
			t.Errorf("the winner of %s is %v, and not %v", i, got, want)
		}
	}
	got, want := upgraded.Tick().Added[0], fresh.Tick().Added[0]
	if decisions < 3 || !reflect.DeepEqual(got.Parents, want.Parents) {
		t.Errorf("after %d decisions it builds on %v, and not %v", decisions, got.Parents, want.Parents)
	}
}

func TestALaterEpochFindsTheWinnersThatForksOfTheFirstFormatCarried(t *testing.T) {
	m := newCommittee(t, 7, Limits{})
	m.stores[a].MemoryStore = readSample(t, "store-1-forks.hex")
	m.cores[a] = m.open(a, m.stores[a])
	for _, core := range m.cores {
		for _, block := range tangle()[:80] {
			m.must(core.Replay(block))
		}
	}
	m.endEpoch(0, 1, 2, 3, 4)
	m.config.Epoch = 1
	m.restart(a)
	m.restart(b)
	ofOldForks := 0
	for number := range 7 {
		i := spec.Index(fmt.Sprint("i", number))
		got, _ := m.cores[a].Winner(i)
		if want, found := m.cores[b].Winner(i); !found || !reflect.DeepEqual(got, want) {
			t.Errorf("the winner of %s is %v, and not %v", i, got, want)
		}
		if m.cores[a].tables.indexes.must(i).at.lane > 7 {
			ofOldForks++
		}
	}
	if ofOldForks == 0 {
		t.Error("no winner's record has a position of the first format")
	}
}
