package ledger

import (
	"crypto/ed25519"
	"testing"

	"casanova/impl/app"
	"casanova/spec"
)

// BenchmarkBatchedVerification gives the cost that bounds the ledger's throughput.
func BenchmarkBatchedVerification(b *testing.B) {
	txs := make([]spec.Transaction, 128)
	for at := range txs {
		public, key, _ := ed25519.GenerateKey(nil)
		txs[at].Data = Payment{From: Account(public)}.Sign(app.NetworkID{}, key)
	}
	for b.Loop() {
		if err := new(Ledger).Verify(txs); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(txs)), "ns/payment")
}
