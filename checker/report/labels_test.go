package report

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/spec"
	"casanova/traces"
)

func hashOf[ID ~string](name ID) ID {
	if name == "" {
		return ""
	}
	return ID(fmt.Sprintf("%x", sha256.Sum256([]byte(name))))
}

// hashed names a DAG's blocks as a validator's export does, and its transactions by a function.
func hashed(dag *traces.DAG, txID func(spec.TxID) spec.TxID) *traces.DAG {
	for _, b := range dag.Blocks {
		b.ID, b.Prev, b.Parents = hashOf(b.ID), hashOf(b.Prev), each(b.Parents, hashOf)
		for at := range b.Txs {
			b.Txs[at].ID = txID(b.Txs[at].ID)
		}
		for at := range b.Ballots {
			b.Ballots[at].Tx = txID(b.Ballots[at].Tx)
		}
	}
	return dag
}

// padded keeps the order of ids, and so the ballots that are due.
func padded(id spec.TxID) spec.TxID { return id + spec.TxID(strings.Repeat("0", 63)) }

func TestHashedBlocksAreLabelledByValidatorAndHeight(t *testing.T) {
	dag := must(traces.ReadDAG(strings.NewReader(`
		{"format": "casanova-dag/1", "validators": [{"name": "A"}, {"name": "frankfurt"}]}
		{"block": "first", "creator": "A"}
		{"block": "second", "creator": "A", "prev": "first"}
		{"block": "fork", "creator": "A", "prev": "first"}
		{"block": "after the fork", "creator": "A", "prev": "fork"}
		{"block": "another's", "creator": "frankfurt", "parents": ["second"]}`)))
	s := must(newScene(Run{DAG: hashed(dag, padded)}))
	got := each(s.nodes, func(n *node) string { return n.label + " drawn as " + n.tag(7) })
	want := []string{
		"A:1 drawn as A:1", "A:2 drawn as A:2", "A:2b drawn as A:2b", "A:3 drawn as A:3", "frankfurt:1 drawn as 1",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if got, want := s.Failure.Explanation[0], "Block A:2b convicts A: A:2 and A:2b both follow A:1."; got != want {
		t.Errorf("the failure is %q, want %q", got, want)
	}
}

func TestRivalsNeverShareALabel(t *testing.T) {
	x, y := padded("x"), padded("y")
	sharedPrefix := func(id spec.TxID) spec.TxID { return "abcdef" + padded(id) }
	for _, c := range []struct {
		name   string
		txID   func(spec.TxID) spec.TxID
		labels map[spec.TxID]string
		want   []string
	}{
		{"nothing is known", padded, nil, []string{"x00000", "y00000"}},
		{"one is known", padded, map[spec.TxID]string{x: "ann"}, []string{"ann", "y00000"}},
		{"both say the same", padded, map[spec.TxID]string{x: "ann", y: "ann"}, []string{string(x), string(y)}},
		{"one poses as the other", padded, map[spec.TxID]string{x: "y00000"}, []string{string(x), string(y)}},
		{"the hashes start alike", sharedPrefix, nil, []string{"abcdef" + string(x), "abcdef" + string(y)}},
	} {
		s := must(newScene(Run{DAG: hashed(readCase("split-goes-to-lowest"), c.txID), Labels: c.labels}))
		if diff := cmp.Diff(c.want, each(s.topics[0].Alternatives, s.txLabel)); diff != "" {
			t.Errorf("%s: %s", c.name, diff)
		}
	}
}

func TestAnIndexThatEqualsAHashKeepsItsName(t *testing.T) {
	s := must(newScene(Run{DAG: hashed(readCase("fast-path"), padded)}))
	got := s.withLabels(fmt.Sprintf(`%q has %q for index %[1]q`, hashOf("A1"), padded("x")))
	if want := fmt.Sprintf(`A:1 has x00000 for index %q`, hashOf("A1")); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
