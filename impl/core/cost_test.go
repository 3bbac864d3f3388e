package core

import (
	"fmt"
	"testing"

	"casanova/spec"
)

// layeredDAG has every validator but 0 make a block on each of the last layer's.
func layeredDAG(validators, layers, txs int) (committee spec.Committee, blocks []*spec.Block) {
	var members []spec.Validator
	for v := range validators {
		members = append(members, spec.Validator{Name: fmt.Sprint(v), Weight: 1})
	}
	var last []spec.BlockID
	for layer := range layers {
		var next []spec.BlockID
		for v := 1; v < validators; v++ {
			b := &spec.Block{ID: spec.BlockID(fmt.Sprintf("%016d%016d", layer, v)), Creator: v, Parents: last}
			if layer > 0 {
				b.Prev = last[v-1]
			}
			for at := range txs {
				name := fmt.Sprint(at, "/", len(blocks))
				b.Txs = append(b.Txs, spec.Transaction{ID: spec.TxID(name), Index: spec.Index(name)})
			}
			blocks, next = append(blocks, b), append(next, b.ID)
		}
		last = next
	}
	return spec.NewCommittee(members...), blocks
}

func benchmarkReceiving(b *testing.B, validators, layers, txs int) {
	committee, blocks := layeredDAG(validators, layers, txs)
	for b.Loop() {
		c, _ := Open(Config{Committee: committee, Seal: func(*spec.Block) {}}, MemoryStore{})
		decided := 0
		for _, block := range blocks {
			out, _ := c.Receive(block.Creator, block)
			decided += len(out.Decisions)
		}
		c.Flush()
		if decided < (layers-3)*(validators-1)*txs {
			b.Fatalf("only %d decisions", decided)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(blocks)), "ns/block")
}

func BenchmarkCommitteeSize(b *testing.B) {
	for _, validators := range []int{4, 10, 31, 100} {
		b.Run(fmt.Sprint(validators), func(b *testing.B) { benchmarkReceiving(b, validators, 50, 1) })
	}
}

func BenchmarkBlocksOfAThousand(b *testing.B) { benchmarkReceiving(b, 4, 22, 1000) }

// Each of these is cheap to send, so none may cost a large block from the disk.
func TestCheapInputsLoadNoOldBlock(t *testing.T) {
	m := newCommittee(t, 4, Limits{CacheBytes: 1})
	m.propose(b, "x", "old")
	for range 3 {
		m.layer(a, b, c, z)
	}
	m.must(m.cores[a].Receive(z, forged(z, "fork", "")))
	m.stores[a].Apply(m.cores[a].Flush())
	old := m.open(a, m.stores[a])
	m.config.Check = func(spec.Transaction, func() []spec.Precedent) bool { return true }
	m.config.Archive = func(number uint64) (*spec.Block, error) {
		// Later blocks are still to be settled.
		if block := old.Block(number); block.Prev == "" {
			t.Errorf("the first block of validator %d is loaded", block.Creator)
		}
		return old.Block(number), nil
	}
	fresh := m.open(a, m.stores[a])
	m.must(fresh.Receive(z, forged(z, "another fork", "")))
	m.must(Output{}, fresh.Propose(spec.Transaction{ID: "y", Index: "new", After: []spec.Dependency{{Index: "old"}}}))
	for range 3 {
		for _, v := range []*Core{fresh, m.cores[b], m.cores[c]} {
			block := v.Tick().Added[0]
			for _, to := range []*Core{fresh, m.cores[b], m.cores[c]} {
				m.must(to.Receive(block.Creator, block))
			}
		}
	}
	if fresh.Status("new").Outcome != spec.Accepted {
		t.Fatal(fresh.Status("new"))
	}
}
