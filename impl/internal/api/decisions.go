package api

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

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

// decisions reads the log at the client's pace, so a slow client has no queue.
func (s *server) decisions(w http.ResponseWriter, r *http.Request) error {
	cursor, err := parseCursor(r.URL.Query().Get("after"))
	if err != nil {
		return err
	}
	follow := r.URL.Query().Get("follow")
	if follow != "" && follow != "true" && follow != "false" {
		return badRequest(errors.New("follow must be true or false"))
	}
	events, more, err := s.Engine.Events(r.Context(), cursor)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/x-ndjson")
	for control := http.NewResponseController(w); err == nil; events, more, err = s.Engine.Events(r.Context(), cursor) {
		control.SetWriteDeadline(time.Now().Add(transferTime))
		for _, event := range events {
			decision := toDecision(event.Result)
			cursor, decision.Cursor = event.Cursor, formatCursor(event.Cursor)
			json.MarshalWrite(w, decision)
			w.Write([]byte("\n"))
		}
		if control.Flush() != nil || len(events) == 0 && follow == "false" || r.Method == http.MethodHead {
			return nil
		}
		if len(events) == 0 {
			control.SetWriteDeadline(time.Time{})
			select {
			case <-more:
			case <-r.Context().Done():
			}
		}
	}
	// An abort, unlike a normal end, tells the client that there is more.
	panic(http.ErrAbortHandler)
}
