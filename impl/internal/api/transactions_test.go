package api

import (
	"testing"

	"github.com/go-json-experiment/json"

	"casanova/impl/internal/engine"
	"casanova/spec"
)

func TestResultsAreEncodedAsTheLibraryWould(t *testing.T) {
	var txs []spec.Transaction
	var results []engine.Result
	var want batchReply
	for _, index := range []spec.Index{"plain", `"},\<é` + "\u2028"} {
		for _, winner := range []spec.TxID{"", "own", "rival\xff"} {
			for _, r := range []engine.Result{{}, {Recorded: true}, {Outcome: spec.Pending}, {Outcome: spec.Rejected}} {
				r.Winner.ID = winner
				txs, results = append(txs, spec.Transaction{ID: "own", Index: index}), append(results, r)
				want.Results = append(want.Results, toResult(index, "own", r))
			}
		}
	}
	encoded, err := json.Marshal(want)
	if got := string(encodeResults(txs, results)); err != nil || got != string(encoded)+"\n" {
		t.Fatalf("got %s, want %s (%v)", got, encoded, err)
	}
}
