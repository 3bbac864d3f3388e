package api

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"casanova/impl/internal/apimark"
	"casanova/impl/internal/store"
)

func formatCursor(c store.Cursor) string { return fmt.Sprintf("%d-%x", c.Count, c.Mark) }

func parseCursor(text string) (store.Cursor, error) {
	if text == "" {
		return store.Cursor{}, nil
	}
	count, mark, _ := strings.Cut(text, "-")
	var cursor store.Cursor
	var countErr, markErr error
	cursor.Count, countErr = strconv.ParseUint(count, 10, 64)
	cursor.Mark, markErr = strconv.ParseUint(mark, 16, 64)
	if countErr != nil || markErr != nil {
		return cursor, badRequest(errors.New("after must be the cursor of an earlier entry"))
	}
	return cursor, nil
}

// parseHeartbeat returns 0 if the client wants none.
func parseHeartbeat(text string) (time.Duration, error) {
	if text == "" {
		return 0, nil
	}
	interval, err := time.ParseDuration(text)
	if err != nil || interval < apimark.MinHeartbeat || interval > apimark.MaxHeartbeat {
		return 0, badRequest(fmt.Errorf("heartbeat must be written like 5s, and be from %v to %v",
			apimark.MinHeartbeat, apimark.MaxHeartbeat))
	}
	return interval, nil
}

// decisions streams the log's events. It reads them at the client's pace, so nothing is queued for a slow client.
func (s *server) decisions(w http.ResponseWriter, r *http.Request) error {
	cursor, err := parseCursor(r.URL.Query().Get("after"))
	if err != nil {
		return err
	}
	follow := r.URL.Query().Get("follow")
	if follow != "" && follow != "true" && follow != "false" {
		return badRequest(errors.New("follow must be true or false"))
	}
	heartbeat, err := parseHeartbeat(r.URL.Query().Get("heartbeat"))
	if err != nil {
		return err
	}
	if heartbeat > 0 {
		w.Header().Set(apimark.HeartbeatHeader, heartbeat.String())
	}
	for started := false; ; started = true {
		count, more, err := s.sendPage(w, r, &cursor)
		switch {
		case err != nil && !started:
			return err
		case err != nil:
			// An abort, unlike a normal end, tells the client that there is more.
			panic(http.ErrAbortHandler)
		case r.Method == http.MethodHead:
			return nil
		case count == 0 && follow == "false":
			if heartbeat > 0 {
				io.WriteString(w, apimark.EndLine+"\n")
			}
			return nil
		case count == 0:
			awaitNews(w, r, more, heartbeat)
		}
	}
}

// awaitNews returns when there may be more to send, or a heartbeat is due. It does
// not flush the heartbeat. The next page does, once the engine has answered, so
// the stream of a validator whose engine is stuck falls silent.
func awaitNews(w http.ResponseWriter, r *http.Request, more <-chan struct{}, heartbeat time.Duration) {
	http.NewResponseController(w).SetWriteDeadline(time.Time{})
	var due <-chan time.Time
	if heartbeat > 0 {
		due = time.After(heartbeat)
	}
	select {
	case <-more:
	case <-r.Context().Done():
	case <-due:
	}
	// Write one after news too, since that may turn out to hold nothing for this stream.
	if heartbeat > 0 {
		io.WriteString(w, "\n")
	}
}

// sendPage advances the cursor. If it sends nothing, more is ready once there may be something.
func (s *server) sendPage(
	w http.ResponseWriter, r *http.Request, cursor *store.Cursor,
) (count int, more <-chan struct{}, err error) {
	if err := s.pages.Acquire(r.Context(), 1); err != nil {
		return 0, nil, err
	}
	defer s.pages.Release(1)
	events, more, err := s.Engine.Events(r.Context(), *cursor)
	if err != nil {
		return 0, nil, err
	}
	w.Header().Set("Content-Type", "application/x-ndjson")
	control := http.NewResponseController(w)
	control.SetWriteDeadline(time.Now().Add(transferTime))
	for _, event := range events {
		decision := toDecision(event.Result)
		*cursor, decision.Cursor = event.Cursor, formatCursor(event.Cursor)
		json.MarshalWrite(w, decision)
		w.Write([]byte("\n"))
	}
	if control.Flush() != nil {
		panic(http.ErrAbortHandler)
	}
	return len(events), more, nil
}
