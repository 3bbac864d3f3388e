package core

import (
	"encoding/hex"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"casanova/spec"
)

var record = flag.Bool("record", false, "record a sample store for a new storeVersion")

// inMidConflict has every kind of record in validator a's store.
func inMidConflict(t *testing.T) *committee {
	m := newCommittee(t, 4, Limits{})
	m.propose(a, "w", "settled")
	left := forged(z, "left", "")
	left.Ballots = []spec.Ballot{{Index: "future", Tx: "v"}}
	left.Txs = []spec.Transaction{
		{ID: "v", Index: "waits", After: []spec.Dependency{{Index: "never"}}, Data: []byte{1}},
	}
	for _, v := range []int{a, b, c} {
		m.must(m.cores[v].Replay(left))
		m.must(m.cores[v].Replay(forged(z, "right", "")))
	}
	m.layer(a, b, c)
	m.layer(a, b, c)
	m.propose(a, "x", "open")
	m.propose(b, "y", "open")
	m.layer(a, b, c)
	m.layer(a, b, c)
	return m
}

func readSample(t *testing.T, name string) MemoryStore {
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	store := MemoryStore{}
	for line := range strings.Lines(string(text)) {
		key, _ := hex.DecodeString(strings.Fields(line)[0])
		store[string(key)], _ = hex.DecodeString(strings.Fields(line)[1])
	}
	return store
}

func TestAStoreOfEachFormatOpensWhole(t *testing.T) {
	if *record {
		store := inMidConflict(t).stores[a].MemoryStore
		var text strings.Builder
		for _, key := range slices.Sorted(maps.Keys(store)) {
			fmt.Fprintf(&text, "%x %x\n", key, store[key])
		}
		err := os.WriteFile(fmt.Sprintf("testdata/store-%d.hex", storeVersion), []byte(text.String()), 0o666)
		if err != nil {
			t.Fatal(err)
		}
	}
	for version := 1; version <= storeVersion; version++ {
		t.Run(fmt.Sprint(version), func(t *testing.T) {
			opensWhole(t, readSample(t, fmt.Sprintf("store-%d.hex", version)))
		})
	}
}

func opensWhole(t *testing.T, sample MemoryStore) {
	m := inMidConflict(t)
	m.stores[a].MemoryStore = sample
	m.cores[a] = m.open(a, m.stores[a])
	core := m.cores[a]
	if !core.Contested() || len(core.Proofs()) != 1 || core.Status("waits").Outcome != spec.Pending {
		t.Fatal("the conflict, the proof or the pending outcome is lost")
	}
	m.propose(a, "n", "never")
	for range 3 {
		m.layer(a, b, c)
	}
	for index, want := range map[spec.Index]spec.TxID{"settled": "w", "open": "x", "waits": "v"} {
		if status := m.cores[a].Status(index); status.Decision.Tx != want || status.Outcome != spec.Accepted {
			t.Errorf("%s: %+v", index, status)
		}
	}
}

type brokenStore struct{}

func (brokenStore) Get([]byte) ([]byte, error) { return nil, os.ErrPermission }

func TestOpenRefusesAStoreThatItCannotTrust(t *testing.T) {
	m := inMidConflict(t)
	damaged := func(change func(MemoryStore)) Store {
		store := maps.Clone(m.stores[a].MemoryStore)
		change(store)
		return store
	}
	for cause, store := range map[string]Store{
		"permission":        brokenStore{},
		"another validator": m.stores[b],
		"format version 9":  damaged(func(s MemoryStore) { s["V"] = []byte{9} }),
		"no format version": damaged(func(s MemoryStore) { delete(s, "V") }),
		"state record":      damaged(func(s MemoryStore) { delete(s, "D") }),
		"middle of a value": damaged(func(s MemoryStore) { s["D"] = s["D"][:9] }),
		"is missing":        damaged(func(s MemoryStore) { delete(s, "t\x04open") }),
	} {
		_, err := Open(m.config, store)
		if _, ok := errors.AsType[*StoreError](err); !ok || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

// A validator that lost its store gets its own blocks back from a peer, in an
// order that is not the one it saw.
func TestAWipedValidatorCarriesOnItsChainAndDoesNotVoteTwice(t *testing.T) {
	m := inMidConflict(t)
	latest := m.cores[a].Latest()
	m.stores[a].MemoryStore = MemoryStore{}
	m.cores[a] = m.open(a, m.stores[a])
	for number := range m.cores[b].Height() {
		m.must(m.cores[a].Replay(m.cores[b].Block(number)))
	}
	if next := m.layer(a, b, c)[0]; next.Prev != latest || len(next.Ballots) > 0 {
		t.Errorf("after %s it makes %+v", latest, next)
	}
	if !m.cores[a].Status("open").Decided {
		t.Error("undecided")
	}
}
