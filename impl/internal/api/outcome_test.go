package api

import (
	"cmp"
	"crypto/ed25519"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"casanova/impl/app/ledger"
	"casanova/impl/client"
	"casanova/impl/core"
	"casanova/impl/internal/engine"
	"casanova/spec"
)

// A client may take a 200 as done, and a refusal as having had no effect.
func TestTheStatusOfABatchIsThatOfItsLeastCertainTransaction(t *testing.T) {
	won := engine.Result{Winner: spec.Transaction{ID: "own"}, Outcome: spec.Accepted}
	rapid.Check(t, func(t *rapid.T) {
		count := rapid.IntRange(2, 40).Draw(t, "count")
		txs, results := make([]spec.Transaction, count), make([]engine.Result, count)
		for at := range count {
			txs[at], results[at] = spec.Transaction{ID: "own", Index: "i"}, won
		}
		expectStatus := func(status, at int, state client.State) {
			reply, body := httptest.NewRecorder(), batchReply{}
			writeResults(reply, txs, results, engine.ForDecision)
			json.Unmarshal(reply.Body.Bytes(), &body)
			if reply.Code != status || len(body.Results) != count || body.Results[at].State != state {
				t.Fatalf("got %d %s, want %d with transaction %d %s", reply.Code, reply.Body, status, at, state)
			}
		}
		refused := fromEitherEnd(t, count)
		undecided := (refused + 1 + fromEitherEnd(t, count-1)) % count
		expectStatus(http.StatusOK, refused, client.Won)
		results[refused] = engine.Result{Refusal: core.ErrBusy}
		expectStatus(http.StatusTooManyRequests, refused, client.Refused)
		results[undecided] = engine.Result{}
		expectStatus(http.StatusGatewayTimeout, undecided, client.Undecided)
	})
}

// An empty 200 or a 404 would say something about the data, and "unavailable" would promise no effect.
func TestAStoppedValidatorKnowsNoOutcomeOnAnyRoute(t *testing.T) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	account := ledger.Account(key[32:]).String()
	register, bank := newRegister(t, ""), newRig(t, ledger.Name, ledger.New, `{"balances": {"`+account+`": 1}}`, "")
	register.stop()
	bank.stop()
	targets := map[string]string{
		"GET /v1/transactions/{id}":  "/v1/transactions/" + account + "?index=k",
		"GET /v1/accounts/{account}": "/v1/accounts/" + account,
	}
	for _, route := range allRoutes() {
		if !strings.HasPrefix(route.path, "/v1/") {
			continue
		}
		r := register
		if strings.Contains(route.path, "accounts") {
			r = bank
		}
		reply := r.ask(route.method, cmp.Or(targets[route.pattern], route.target()), bodyFor(route.method))
		if reply.Code != http.StatusServiceUnavailable || !strings.Contains(reply.Body.String(), "outcome_unknown") {
			t.Errorf("%s gets %d %s", route.pattern, reply.Code, reply.Body)
		}
	}
}
