package audit_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"casanova/spec"
)

// The names agree in long prefixes, end at and around the sort's key length,
// and differ by trailing zero bytes. Some are drawn twice, and most are lone.
func TestAuditEqualsModelOnManySimilarIndexes(t *testing.T) {
	var seen coverage
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 1))
		dag := lawlessDAG(random)
		for number, b := range dag.Blocks {
			for range random.IntN(3) {
				prefix := strings.Repeat("k", 1+random.IntN(22))
				i := spec.Index(prefix + []string{"", "\x00", "\x00\x00", "a", "é"}[random.IntN(5)])
				if !slices.ContainsFunc(b.Txs, func(tx spec.Transaction) bool { return tx.Index == i }) {
					b.Txs = append(b.Txs, spec.Transaction{ID: spec.TxID(fmt.Sprint(i, "/", number%3)), Index: i})
				}
			}
		}
		compareWithModel(t, dag, &seen)
	}
	if seen.attestationFaults == 0 || seen.forks == 0 {
		t.Errorf("something never happened: %+v", seen)
	}
}
