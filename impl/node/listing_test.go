package node

import (
	"bufio"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"casanova/impl/client"
	"casanova/impl/version"
	"casanova/spec"
)

func TestEachProtocolListsAKeyOnce(t *testing.T) {
	for _, protocol := range []spec.Protocol{spec.Casanova, spec.Attest, spec.ConflictAttest} {
		c := newCommittee(t, Network{Protocol: protocol}, 0, 1, 2)
		for _, key := range []string{"a/2", "b", "a/1", "a/3", "a/2"} {
			c.put(0, key, "v")
		}
		first, err := c.api[0].Keys(t.Context(), "a/", "", 2)
		if err != nil || !slices.Equal(first.Keys, []string{"a/2", "a/1"}) || !first.More {
			t.Fatalf("%s: %+v, %v", protocol, first, err)
		}
		rest, err := c.api[0].Keys(t.Context(), "a/", first.Cursor, 0)
		if err != nil || !slices.Equal(rest.Keys, []string{"a/3"}) || rest.More {
			t.Fatalf("%s: %+v, %v", protocol, rest, err)
		}
		c.stop(0, 1, 2)
	}
}

func TestAPageOfKeysIsBoundedWhenNothingMatches(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	for batch := range 3 {
		c.submit(0, client.ForOutcome, writes(fmt.Sprint(batch, "/"), 3000)...)
	}
	c.put(0, "wanted", "v")
	first, err := c.api[0].Keys(t.Context(), "w", "", 0)
	if err != nil || len(first.Keys) > 0 || !first.More || !strings.HasPrefix(first.Cursor, "8192-") {
		t.Fatalf("%+v, %v", first, err)
	}
	rest, err := c.api[0].Keys(t.Context(), "w", first.Cursor, 0)
	if err != nil || !slices.Equal(rest.Keys, []string{"wanted"}) || rest.More {
		t.Fatalf("%+v, %v", rest, err)
	}
	for query, want := range map[string]int{
		"limit=0": 400, "limit=1001": 400, "limit=0x10": 400, "after=x": 400, "prefix=" + strings.Repeat("k", 257): 400,
		"after=9-1": 410, "after=18446744073709551615-1": 410,
	} {
		if status, _, body := c.raw(0, "GET", "/v1/keys?"+query, "", nil); status != want {
			t.Errorf("%s: %d %s", query, status, body)
		}
	}
}

func TestAStreamHasHeartbeatsOnlyOnRequest(t *testing.T) {
	c := newCommittee(t, Network{}, 0)
	for query, want := range map[string]string{"": "", "&heartbeat=1s": `{"end":true}` + "\n"} {
		if _, _, body := c.raw(0, "GET", "/v1/decisions?follow=false"+query, "", nil); body != want {
			t.Fatalf("%q gives %q", query, body)
		}
	}
	if status, _, _ := c.raw(0, "GET", "/v1/decisions?follow=false&heartbeat=1ms", "", nil); status != 400 {
		t.Errorf("a heartbeat of 1 ms gives %d", status)
	}
	response, err := http.Get(c.api[0].URL + "/v1/decisions?heartbeat=250ms")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	lines := bufio.NewScanner(response.Body)
	for range 2 {
		if !lines.Scan() || lines.Text() != "" {
			t.Fatalf("%q, %v", lines.Text(), lines.Err())
		}
	}
}

func TestStatusAndMetricsNameTheBuild(t *testing.T) {
	c := newCommittee(t, Network{}, 0)
	formats := map[string]string{"/v1/status": `"version":%q`, "/metrics": "casanova_build_info{version=%q} 1"}
	for path, format := range formats {
		want := fmt.Sprintf(format, version.String())
		if _, _, body := c.raw(0, "GET", path, "", nil); !strings.Contains(body, want) {
			t.Errorf("%s lacks %s", path, want)
		}
	}
}
