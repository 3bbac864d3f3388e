package client

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestTheFirstReleasesKeysAreListedFromItsStream(t *testing.T) {
	routes := http.NewServeMux()
	routes.HandleFunc("/v1/keys/{key...}", http.NotFound)
	routes.HandleFunc("/v1/status", func(w http.ResponseWriter, _ *http.Request) {
		io.WriteString(w, `{"network": "00", "application": "register"}`)
	})
	routes.HandleFunc("/v1/decisions", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/x-ndjson")
		after, _ := strconv.Atoi(r.URL.Query().Get("after"))
		for at, key := range []string{"a1", "b", "a2", "a3"}[after:] {
			fmt.Fprintf(w, `{"cursor": "%d", "index": %q, "id": "00"}`+"\n", after+at+1, key)
		}
	})
	c := serve(t, routes.ServeHTTP)
	pages := map[string]KeyPage{"": {[]string{"a1", "a2"}, "3", true}, "3": {[]string{"a3"}, "4", false}}
	for after, want := range pages {
		got, err := c.Keys(t.Context(), "a", after, 2)
		if err != nil || !cmp.Equal(got, want) {
			t.Errorf("after %q: %+v, %v", after, got, err)
		}
	}
}
