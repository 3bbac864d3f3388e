package api

import (
	"context"
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"casanova/impl/app/ledger"
	"casanova/impl/app/register"
	"casanova/impl/client"
)

func write(key, value string) []byte {
	data, _ := register.Encode(key, []byte(value))
	return data
}

func writes(prefix string, count int) (txs [][]byte) {
	for at := range count {
		txs = append(txs, write(fmt.Sprint(prefix, at), "v"))
	}
	return txs
}

func batchOf[T any](txs []T) string {
	body, _ := json.Marshal(map[string][]T{"transactions": txs})
	return string(body)
}

func expect(t rapid.TB, reply *httptest.ResponseRecorder, status int, part string) {
	t.Helper()
	if reply.Code != status || !strings.Contains(reply.Body.String(), part) {
		t.Fatalf("got %d %.200s, want %d %q", reply.Code, reply.Body, status, part)
	}
}

func decodeReply[T any](t rapid.TB, reply *httptest.ResponseRecorder) (value T) {
	t.Helper()
	if err := json.Unmarshal(reply.Body.Bytes(), &value); err != nil || reply.Code != http.StatusOK {
		t.Fatalf("got %d %.200s: %v", reply.Code, reply.Body, err)
	}
	return value
}

func TestOneBadTransactionAnywhereRefusesItsWholeBatch(t *testing.T) {
	r, sound := newRegister(t, ""), writes("key", maxBatchTxs)
	flaws := rapid.OneOf(
		rapid.SampledFrom([]any{nil, 7, true, []int{0, 1, 107}, map[string]int{}, "AAFrdg", "AAFr*g=="}),
		rapid.Custom(func(t *rapid.T) any {
			key := strings.Repeat("k", rapid.IntRange(1, 255).Draw(t, "key"))
			return rapid.SampledFrom([][]byte{
				write(key, "")[:len(key)+1], write("", key), write(key+"\n", ""), write(key+"\xff", ""),
				write(key, strings.Repeat("v", register.MaxValueBytes+1)), append([]byte{1, 1}, make([]byte, 257)...),
			}).Draw(t, "bytes")
		}),
	)
	rapid.Check(t, func(t *rapid.T) {
		var txs []any
		for _, tx := range sound[:2+fromEitherEnd(t, maxBatchTxs-1)] {
			txs = append(txs, tx)
		}
		at := fromEitherEnd(t, len(txs))
		txs[at] = flaws.Draw(t, "flaw")
		reply := r.ask("POST", "/v1/transactions", batchOf(txs))
		expect(t, reply, http.StatusBadRequest, "transaction")
		if !regexp.MustCompile(fmt.Sprintf(`transaction %d\b`, at)).Match(reply.Body.Bytes()) || r.hasSeen(t, "key0") {
			t.Fatalf("transaction %d is not blamed, or another took effect: %s", at, reply.Body)
		}
	})
}

func TestOneBadPaymentAnywhereRefusesItsWholeBatch(t *testing.T) {
	key, thief := ed25519.NewKeyFromSeed(make([]byte, 32)), ed25519.NewKeyFromSeed(fmt.Appendf(nil, "%032d", 1))
	own := ledger.Account(key[32:])
	r := newRig(t, ledger.Name, ledger.New, fmt.Sprintf(`{"balances": {"%s": 9}}`, own), "")
	network := r.Home.Genesis.ID()
	var sound [][]byte
	for sequence := range uint64(300) {
		sound = append(sound, ledger.Payment{From: own, Sequence: sequence, To: own}.Sign(network, key))
	}
	// Under ZIP 215, 64 zero bytes are a signature of anything by a key of small order.
	unowned := ledger.Payment{To: own}.Sign(network, key)
	clear(unowned[len(unowned)-ed25519.SignatureSize:])
	flaws := [][]byte{
		ledger.Payment{From: own, To: ledger.Account(thief[32:]), Amount: 9}.Sign(network, thief),
		ledger.Payment{From: own, Amount: 9}.Sign(network, key), unowned,
	}
	rapid.Check(t, func(t *rapid.T) {
		txs := slices.Clone(sound[:rapid.OneOf(rapid.IntRange(2, 20), rapid.IntRange(127, 300)).Draw(t, "size")])
		at := fromEitherEnd(t, len(txs))
		txs[at] = flaws[rapid.IntRange(0, len(flaws)-1).Draw(t, "flaw")]
		expect(t, r.ask("POST", "/v1/transactions?wait=none", batchOf(txs)), 400, fmt.Sprintf("transaction %d: ", at))
		if r.hasSeen(t, string(own.Index(0))) {
			t.Fatal("a payment of the batch took effect")
		}
	})
	expect(t, r.ask("POST", "/v1/transactions?wait=outcome", batchOf(sound)), http.StatusOK, "accepted")
}

// The numbers are those of docs/api.md and openapi.yaml.
func TestEachLimitOfARequestIsExact(t *testing.T) {
	r := newRegister(t, "")
	get := func(format string) func(int) *http.Request {
		return func(size int) *http.Request { return newRequest("GET", fmt.Sprintf(format, size), "") }
	}
	padded := func(size int) *http.Request {
		body := batchOf(writes("padded", 1))
		return newRequest("POST", "/v1/transactions", body+strings.Repeat(" ", size-len(body)))
	}
	for _, limit := range []struct {
		name           string
		taken, refused int
		request        func(size int) *http.Request
	}{
		{"bytes of a key", 256, 257, func(size int) *http.Request {
			return newRequest("PUT", "/v1/keys/"+strings.Repeat("k", size), "v")
		}},
		{"bytes of a value", 64 << 10, 64<<10 + 1, func(size int) *http.Request {
			return newRequest("PUT", "/v1/keys/value", strings.Repeat("v", size))
		}},
		{"transactions", 4096, 4097, func(size int) *http.Request {
			return newRequest("POST", "/v1/transactions", batchOf(writes("key", size)))
		}},
		{"bytes of a batch", 2 << 20, 2<<20 + 1, padded},
		{"bytes of a batch of unknown length", 2 << 20, 2<<20 + 1, func(size int) *http.Request {
			request := padded(size)
			request.ContentLength = -1
			return request
		}},
		{"bytes of a prefix", 256, 257, func(size int) *http.Request {
			return newRequest("GET", "/v1/keys?prefix="+strings.Repeat("k", size), "")
		}},
		{"keys of a page", 1000, 1001, get("/v1/keys?limit=%d")},
		{"keys of a page", 1, 0, get("/v1/keys?limit=%d")},
		{"ms of a time-out", 60000, 60001, get("/v1/status?timeout=%dms")},
		{"ms of a time-out", 1, 0, get("/openapi.yaml?timeout=%dms")},
		{"ms of a heartbeat", 60000, 60001, get("/v1/decisions?follow=false&heartbeat=%dms")},
		{"ms of a heartbeat", 250, 249, get("/v1/decisions?follow=false&heartbeat=%dms")},
	} {
		if reply := r.serve(limit.request(limit.refused)); reply.Code != 400 && reply.Code != 413 {
			t.Errorf("%d %s get %d %.200s", limit.refused, limit.name, reply.Code, reply.Body)
		}
		if reply := r.serve(limit.request(limit.taken)); reply.Code != http.StatusOK {
			t.Errorf("%d %s get %d %.200s", limit.taken, limit.name, reply.Code, reply.Body)
		}
	}
}

func TestEveryRouteRefusesAParameterThatItWouldIgnoreOrMisread(t *testing.T) {
	r := newRegister(t, "")
	names := []string{"timeout"}
	for _, route := range allRoutes() {
		names = append(names, parameters[route.pattern]...)
	}
	// Each is nearly a number, a duration, a cursor or a word that some parameter takes.
	garbled := rapid.StringMatching(`(1|5s|1-a|true|none)[ _,;/g-l]|[ _x](1|5s|1-a|true|none)|0x1|1e3|-1|[1-9]{21}`)
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.OneOf(rapid.SampledFrom(names), rapid.StringMatching(`[A-Z][a-z]{0,6}`)).Draw(t, "name")
		value := url.QueryEscape(garbled.Draw(t, "value"))
		for _, route := range allRoutes() {
			ask := func(query string) *httptest.ResponseRecorder {
				request := newRequest(route.method, route.target(), bodyFor(route.method))
				kept := request.URL.Query()
				kept.Del(name)
				request.URL.RawQuery = kept.Encode() + "&" + query
				// So that a stream which is not refused ends at once.
				ctx, cancel := context.WithCancel(t.Context())
				cancel()
				return r.serve(request.WithContext(ctx))
			}
			if name != "timeout" && !slices.Contains(parameters[route.pattern], name) {
				expect(t, ask(name+"="+value), http.StatusBadRequest, "unknown query parameter")
				continue
			}
			expect(t, ask(name+"=&"+name+"="), http.StatusBadRequest, "more than once")
			if isText := name == "prefix" || name == "index"; !isText {
				expect(t, ask(name+"="+value), http.StatusBadRequest, name+" must be")
			}
		}
	})
}

func TestAKeyIsItsExactBytesAndIsWrittenOnce(t *testing.T) {
	r, model := newRegister(t, ""), map[string]string{}
	pieces := rapid.SampledFrom([]string{"k", "K", "/", ".", "%", "%2F", " ", "+", "?", "#", "é", "e\u0301"})
	rapid.Check(t, func(t *rapid.T) {
		key := strings.Join(rapid.SliceOfN(pieces, 1, 3).Draw(t, "key"), "")
		path := "/v1/keys/" + strings.ReplaceAll(url.PathEscape(key), ".", "%2E")
		value, status := string(rapid.SliceOf(rapid.Byte()).Draw(t, "value")), http.StatusOK
		if first, isTaken := model[key]; !isTaken {
			expect(t, r.ask("GET", path, ""), http.StatusNotFound, client.CodeNotFound)
			model[key] = value
		} else if first != value {
			status = http.StatusConflict
		}
		put, get := r.ask("PUT", path, value), r.ask("GET", path, "")
		want := model[key]
		if put.Code != status || put.Body.String() != want || get.Code != http.StatusOK || get.Body.String() != want {
			t.Fatalf("%q has %q; a write gets %d %q, a read %d %q", key, want, put.Code, put.Body, get.Code, get.Body)
		}
		winner := []byte(r.Codec.TxID(write(key, model[key])))
		other := slices.Clone(winner)
		other[fromEitherEnd(t, len(other))] ^= 1
		for state, id := range map[client.State][]byte{client.Won: winner, client.Lost: other} {
			reply := r.ask("GET", fmt.Sprintf("/v1/transactions/%x?index=%s", id, url.QueryEscape(key)), "")
			if got := decodeReply[client.Result](t, reply); got.State != state {
				t.Fatalf("got %+v, want %s", got, state)
			}
		}
	})
}
