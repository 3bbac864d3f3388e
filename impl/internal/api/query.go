package api

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

// parameters has the query parameters of each route, by its pattern. Every route
// also takes timeout, which the client library adds to any request with a deadline.
var parameters = map[string][]string{
	"GET /v1/keys":                    {"prefix", "after", "limit"},
	"POST /v1/transactions":           {"wait"},
	"GET /v1/transactions/{id}":       {"index"},
	"GET /v1/decisions":               {"after", "follow", "heartbeat"},
	"GET /v1/certificates/{index...}": {"nonce", "from"},
	"GET /v1/epochs":                  {"from"},
	"GET /v1/evidence":                {"epoch"},
	"GET /v1/blocks":                  {"from"},
}

// withCheckedQuery refuses an unknown or repeated query parameter. A route that ignored one
// would answer another question than was asked.
func withCheckedQuery(known []string, serve handler) handler {
	allowed := slices.Concat(known, []string{"timeout"})
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := checkQuery(r.URL.RawQuery, allowed); err != nil {
			return badRequest(err)
		}
		return serve(w, r)
	}
}

func checkQuery(raw string, allowed []string) error {
	query, err := url.ParseQuery(raw)
	if err != nil {
		return fmt.Errorf("the query is malformed: %w", err)
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if !slices.Contains(allowed, name) {
			return fmt.Errorf("unknown query parameter %.80q; this route takes %s", name, strings.Join(allowed, ", "))
		}
		if len(query[name]) > 1 {
			return fmt.Errorf("the query parameter %q is given more than once", name)
		}
	}
	_, err = timeoutOf(query)
	return err
}

func timeoutOf(query url.Values) (time.Duration, error) {
	text := query.Get("timeout")
	if text == "" {
		return defaultTimeout, nil
	}
	timeout, err := time.ParseDuration(text)
	if err != nil || timeout <= 0 || timeout > maxTimeout {
		return 0, fmt.Errorf("the timeout must be written like 5s, and be at most %v", maxTimeout)
	}
	return timeout, nil
}
