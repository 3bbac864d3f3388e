package api

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/semaphore"
	"pgregory.net/rapid"

	"casanova/impl/client"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// The 8,192 decisions that a page of keys looks at, and the 512 of a page of the stream, are the engine's.
func TestPagesOfKeysAndDecisionsSkipAndRepeatNothing(t *testing.T) {
	r := newRegister(t, "")
	var keys []string
	for batch, count := range []int{maxBatchTxs, maxBatchTxs, 100} {
		prefix := fmt.Sprint(batch, "/")
		expect(t, r.ask("POST", "/v1/transactions", batchOf(writes(prefix, count))), http.StatusOK, "won")
		for at := range count {
			keys = append(keys, fmt.Sprint(prefix, at))
		}
	}
	var decided []string
	cursors := []string{""}
	for line := range strings.Lines(r.ask("GET", "/v1/decisions?follow=false", "").Body.String()) {
		var d client.Decision
		json.Unmarshal([]byte(line), &d)
		decided, cursors = append(decided, d.Index), append(cursors, d.Cursor)
	}
	if !slices.Equal(slices.Sorted(slices.Values(decided)), slices.Sorted(slices.Values(keys))) {
		t.Fatalf("the stream has %d decisions, and not the %d keys", len(decided), len(keys))
	}
	rapid.Check(t, func(t *rapid.T) {
		from := fromEitherEnd(t, len(cursors))
		// Often just the last key that one page looks at, or the first that it does not.
		at := rapid.OneOf(rapid.IntRange(from+8190, from+8193), rapid.IntRange(0, len(decided))).Draw(t, "a match")
		prefix := decided[min(at, len(decided)-1)]
		prefix = prefix[:max(0, len(prefix)-rapid.IntRange(0, 5).Draw(t, "shortened by"))]
		want := slices.DeleteFunc(slices.Clone(decided[from:]), func(key string) bool {
			return !strings.HasPrefix(key, prefix)
		})
		limit := min(maxPageKeys, max(1, len(want)/rapid.IntRange(1, 4).Draw(t, "pages")))
		var got []string
		for pages, page := 0, (client.KeyPage{Cursor: cursors[from], More: true}); page.More; pages++ {
			target := fmt.Sprintf("/v1/keys?prefix=%s&limit=%d&after=%s", prefix, limit, page.Cursor)
			page = decodeReply[client.KeyPage](t, r.ask("GET", target, ""))
			got = append(got, page.Keys...)
			if len(page.Keys) > limit || pages > len(want)/limit+2 {
				t.Fatalf("page %d has %d keys, with a limit of %d", pages, len(page.Keys), limit)
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("%d keys are listed under %q, want %d", len(got), prefix, len(want))
		}
	})
}

func TestACursorBeyondTheLogIsForeignOnEveryRouteThatTakesOne(t *testing.T) {
	r := newRegister(t, "")
	expect(t, r.ask("PUT", "/v1/keys/k", "v"), http.StatusOK, "v")
	sound, _ := parseCursor(decodeReply[client.KeyPage](t, r.ask("GET", "/v1/keys", "")).Cursor)
	routes := slices.DeleteFunc(allRoutes(), func(r route) bool {
		return !slices.Contains(parameters[r.pattern], "after")
	})
	if len(routes) < 2 || sound.Count != 1 {
		t.Fatalf("%d routes take a cursor, and the last is %v", len(routes), sound)
	}
	rapid.Check(t, func(t *rapid.T) {
		ahead, foreign := sound, sound
		// Near the top, the end of a page wraps round.
		ahead.Count = rapid.OneOf(rapid.Uint64Min(2), rapid.Uint64Min(1<<64-9000)).Draw(t, "count")
		foreign.Mark ^= rapid.Uint64Min(1).Draw(t, "difference")
		for _, route := range routes {
			for cursor, status := range map[store.Cursor]int{sound: 200, ahead: 410, foreign: 410} {
				request := newRequest(route.method, route.target(), "")
				request.URL.RawQuery += "&after=" + formatCursor(cursor)
				expect(t, r.serve(request), status, "")
			}
		}
	})
}

func TestPagesOfBlocksEndAtTheirLimitsAndSkipNothing(t *testing.T) {
	r := newRegister(t, "")
	height := func() uint64 { return decodeReply[client.Status](t, r.ask("GET", "/v1/status", "")).Blocks }
	for at := 0; height() <= pageBlocks; at++ {
		expect(t, r.ask("PUT", fmt.Sprint("/v1/keys/small", at), "v"), http.StatusOK, "v")
	}
	for at := range 40 {
		expect(t, r.ask("PUT", fmt.Sprint("/v1/keys/large", at), strings.Repeat("v", 64<<10)), http.StatusOK, "v")
	}
	var sizes []int
	var prev spec.BlockID
	for from, end := uint64(0), height(); from < end; {
		page := decodeReply[client.BlockPage](t, r.ask("GET", fmt.Sprint("/v1/blocks?from=", from), ""))
		bytes := 0
		for _, encoded := range page.Blocks {
			b, err := r.Codec.Decode(encoded)
			if err != nil || b.Prev != prev || bytes >= pageBytes {
				t.Fatalf("block %d is out of order, or follows %d bytes: %v", from, bytes, err)
			}
			prev, from, bytes = b.ID, from+1, bytes+len(encoded)
		}
		if len(page.Blocks) != pageBlocks && bytes < pageBytes && from != page.Height {
			t.Fatalf("a page ends early, with %d blocks of %d bytes", len(page.Blocks), bytes)
		}
		sizes = append(sizes, len(page.Blocks))
	}
	beyond := decodeReply[client.BlockPage](t, r.ask("GET", "/v1/blocks?from=18446744073709551615", ""))
	if len(sizes) < 4 || sizes[0] != pageBlocks || len(beyond.Blocks) > 0 {
		t.Fatalf("the pages have %v blocks, and one past the end %d", sizes, len(beyond.Blocks))
	}
}

func TestAtTheLimitOfRequestsOnlyTheHealthCheckIsServed(t *testing.T) {
	const limit = 3
	s := &server{requests: semaphore.NewWeighted(limit)}
	guarded := s.guard(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	for _, inProgress := range []int64{limit - 1, limit} {
		if !s.requests.TryAcquire(inProgress) {
			t.Fatal("a request has kept its place")
		}
		for _, route := range allRoutes() {
			reply, want := httptest.NewRecorder(), http.StatusOK
			if inProgress == limit && route.path != "/v1/health" {
				want = http.StatusTooManyRequests
			}
			guarded.ServeHTTP(reply, newRequest(route.method, route.target(), ""))
			if reply.Code != want {
				t.Errorf("with %d requests in progress, %s gets %d", inProgress, route.pattern, reply.Code)
			}
		}
		s.requests.Release(inProgress)
	}
}
