package client

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// scripted is a validator without a network, so that tests can run on a fake clock.
type scripted struct {
	hasHeartbeat bool
	// connections write one stream each. A request after the last gets no reply.
	connections []func(context.Context, io.Writer)
	cursors     []string
}

func (s *scripted) RoundTrip(r *http.Request) (*http.Response, error) {
	s.cursors = append(s.cursors, r.URL.Query().Get("after"))
	if len(s.cursors) > len(s.connections) {
		<-r.Context().Done()
		return nil, context.Cause(r.Context())
	}
	header := http.Header{"Content-Type": {"application/x-ndjson"}}
	if s.hasHeartbeat {
		header.Set("Casanova-Heartbeat", r.URL.Query().Get("heartbeat"))
	}
	body, w := io.Pipe()
	script := s.connections[len(s.cursors)-1]
	go func() {
		script(r.Context(), w)
		w.CloseWithError(r.Context().Err())
	}()
	return &http.Response{StatusCode: http.StatusOK, Header: header, Body: body, Request: r}, nil
}

func entry(cursor string) string {
	return fmt.Sprintf(`{"cursor": %q, "index": "k", "id": "00"}`+"\n", cursor)
}

func sendAndEnd(text string) func(context.Context, io.Writer) {
	return func(_ context.Context, w io.Writer) { io.WriteString(w, text) }
}

func sendAndFreeze(text string) func(context.Context, io.Writer) {
	return func(ctx context.Context, w io.Writer) {
		io.WriteString(w, text)
		<-ctx.Done()
	}
}

func TestAStreamEndsWellOnlyIfItsValidatorEndedIt(t *testing.T) {
	type connections = []func(context.Context, io.Writer)
	quietForAnHour := func(_ context.Context, w io.Writer) {
		for range 360 {
			time.Sleep(10 * time.Second)
			io.WriteString(w, "\n")
		}
		io.WriteString(w, entry("a"))
	}
	const end, cut, silent = `{"end":true}` + "\n", "cut off", "no sign of life"
	for _, c := range []struct {
		name                 string
		hasHeartbeat, follow bool
		connections          connections
		seen, resumed, err   string
	}{
		{"complete", true, false, connections{sendAndEnd(entry("a") + end)}, "a", "", ""},
		{"without its last line", true, false, connections{sendAndEnd(entry("a"))}, "a", "", cut},
		{"quiet, then ended", true, true, connections{quietForAnHour}, "a", "", cut},
		{"frozen", true, true, connections{sendAndFreeze(entry("a"))}, "a", "", silent},
		{"never answered", true, false, nil, "", "", silent},
		{"first release, complete", false, false, connections{sendAndEnd(entry("a"))}, "a", "", ""},
		{"first release, cut in a line", false, false, connections{sendAndEnd(entry("a") + "{")}, "a", "", cut},
		{"first release, ended", false, true, connections{sendAndEnd(entry("a"))}, "a", "", cut},
		{"first release, frozen", false, false, connections{sendAndFreeze(entry("a"))}, "a", "", silent},
		{"first release, quiet, then frozen", false, true,
			connections{sendAndFreeze(entry("a")), sendAndFreeze(""), sendAndFreeze(entry("b"))}, "ab", "aab", silent},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				validator := &scripted{hasHeartbeat: c.hasHeartbeat, connections: c.connections}
				api := &Client{URL: "http://127.0.0.1", HTTP: &http.Client{Transport: validator}}
				ctx, cancel := context.WithTimeout(t.Context(), 24*time.Hour)
				defer cancel()
				var seen, failure string
				for decision, err := range api.Decisions(ctx, "", c.follow) {
					seen += decision.Cursor
					if err != nil {
						failure = kindOf(err) + ": " + err.Error()
					}
					// A slow caller is no silent validator.
					time.Sleep(time.Minute)
				}
				asExpected := failure == "" && c.err == "" ||
					c.err != "" && strings.HasPrefix(failure, "no answer") && strings.Contains(failure, c.err)
				if !asExpected || seen != c.seen || strings.Join(validator.cursors, "") != c.resumed {
					t.Errorf("saw %q from the cursors %q, and then %q", seen, validator.cursors, failure)
				}
			})
		})
	}
}
