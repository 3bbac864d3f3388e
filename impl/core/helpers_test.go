package core

import (
	"fmt"
	"testing"

	"casanova/spec"
)

const a, b, c, z = 0, 1, 2, 3

type countingStore struct {
	MemoryStore
	gets, bytes int
}

func (s *countingStore) Get(key []byte) ([]byte, error) {
	s.gets, s.bytes = s.gets+1, s.bytes+len(s.MemoryStore[string(key)])
	return s.MemoryStore.Get(key)
}

// committee is real cores, with nothing between them but the test.
type committee struct {
	testing.TB
	cores  []*Core
	stores []*countingStore
	sealed int
	config Config
}

func newCommittee(t testing.TB, size int, limits Limits) *committee {
	var validators []spec.Validator
	for v := range size {
		validators = append(validators, spec.Validator{Name: fmt.Sprint("v", v), Weight: 1})
	}
	m := &committee{TB: t}
	m.config = Config{Committee: spec.NewCommittee(validators...), Limits: limits, Seal: func(block *spec.Block) {
		m.sealed++
		block.ID = spec.BlockID(fmt.Sprint("own", m.sealed))
	}}
	for v := range size {
		m.stores = append(m.stores, &countingStore{MemoryStore: MemoryStore{}})
		m.cores = append(m.cores, m.open(v, m.stores[v]))
	}
	return m
}

func (m *committee) open(v int, store Store) *Core {
	config := m.config
	config.Self = v
	opened, err := Open(config, store)
	m.must(Output{}, err)
	return opened
}

func (m *committee) must(out Output, err error) Output {
	m.Helper()
	if err != nil {
		m.Fatal(err)
	}
	return out
}

func (m *committee) propose(v int, id, index string, after ...spec.Dependency) {
	m.Helper()
	m.must(Output{}, m.cores[v].Propose(spec.Transaction{ID: spec.TxID(id), Index: spec.Index(index), After: after}))
}

func (m *committee) restart(v int) {
	m.stores[v].Apply(m.cores[v].Flush())
	m.cores[v] = m.open(v, m.stores[v])
}

// layer has each of these validators make a block, and then receive the others'.
func (m *committee) layer(members ...int) []*spec.Block {
	var blocks []*spec.Block
	for _, v := range members {
		blocks = append(blocks, m.cores[v].Tick().Added[0])
	}
	for _, v := range members {
		for _, block := range blocks {
			m.must(m.cores[v].Receive(block.Creator, block))
		}
		m.stores[v].Apply(m.cores[v].Flush())
	}
	return blocks
}

func forged(creator int, id, prev string, parents ...spec.BlockID) *spec.Block {
	return &spec.Block{ID: spec.BlockID(id), Creator: creator, Prev: spec.BlockID(prev), Parents: parents}
}

func (m *committee) has(v int, id spec.BlockID) bool {
	_, found := m.cores[v].Find(id)
	return found
}
