package client

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/url"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"

	"casanova/impl/internal/apimark"
)

const (
	defaultSilence = 30 * time.Second
	// heartbeatsPerSilence leaves room for heartbeats that come late.
	heartbeatsPerSilence = 4
	minSilence           = heartbeatsPerSilence * apimark.MinHeartbeat
)

var (
	errSilent = errors.New("the validator has shown no sign of life")
	// errReconnect never reaches a caller.
	errReconnect = errors.New("a stream without heartbeats is quiet")
)

// Decisions yields the decisions after a cursor, which is empty for the start.
// With follow it waits for new ones. An error is the last thing that it yields;
// resume from the last cursor. A stream that is cut, or silent for MaxSilence,
// ends with an error. The time that the caller takes does not count as silence.
func (c *Client) Decisions(ctx context.Context, after string, follow bool) iter.Seq2[Decision, error] {
	return func(yield func(Decision, error) bool) {
		cursor, err := after, errReconnect
		for err == errReconnect {
			err = c.stream(ctx, cursor, follow, func(decision Decision) bool {
				cursor = decision.Cursor
				return yield(decision, nil)
			})
		}
		if err != nil {
			yield(Decision{}, err)
		}
	}
}

// stream reads one connection. It returns nil at the proper end, or once visit
// returns false.
func (c *Client) stream(ctx context.Context, after string, follow bool, visit func(Decision) bool) error {
	silence := max(cmp.Or(c.MaxSilence, defaultSilence), minSilence)
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	alarm := time.AfterFunc(silence, func() { cancel(fmt.Errorf("%w for %v", errSilent, silence)) })
	defer alarm.Stop()
	response, err := c.get(ctx, "/v1/decisions", url.Values{
		"after": {after}, "follow": {strconv.FormatBool(follow)},
		"heartbeat": {min(silence/heartbeatsPerSilence, apimark.MaxHeartbeat).String()},
	})
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.Header.Get("Content-Type") != "application/x-ndjson" {
		return foreignReply(response)
	}
	hasHeartbeat := response.Header.Get(apimark.HeartbeatHeader) != ""
	lines := bufio.NewScanner(timedReader{response.Body, alarm, silence})
	lines.Buffer(nil, maxReplyBytes)
	inMidLine := false
	lines.Split(func(data []byte, _ bool) (int, []byte, error) {
		// Unlike bufio.ScanLines, this never passes on a line without its end.
		end := bytes.IndexByte(data, '\n')
		inMidLine = end < 0 && len(data) > 0
		if end < 0 {
			return 0, nil, nil
		}
		return end + 1, data[:end], nil
	})
	for lines.Scan() {
		line := bytes.TrimSpace(lines.Bytes())
		if len(line) == 0 {
			continue
		}
		if !follow && string(line) == apimark.EndLine {
			return nil
		}
		var decision Decision
		if json.Unmarshal(line, &decision) != nil || decision.Cursor == "" || decision.ID == "" {
			return foreignReply(response)
		}
		if !visit(decision) {
			return nil
		}
	}
	silent := errors.Is(context.Cause(ctx), errSilent)
	switch {
	case silent && follow && !hasHeartbeat && !inMidLine:
		// The first release has no heartbeat. It answers a new request at once,
		// though, and only if its engine runs, so that is its sign of life.
		return errReconnect
	case silent:
		return unanswered(response, context.Cause(ctx))
	case lines.Err() != nil:
		return unanswered(response, fmt.Errorf("%w: %w", errCut, lines.Err()))
	case follow || hasHeartbeat || inMidLine:
		// A proxy has made an abort look like an end.
		return unanswered(response, errCut)
	}
	return nil
}

// timedReader sets off an alarm if one read takes longer than the limit.
type timedReader struct {
	source io.Reader
	alarm  *time.Timer
	limit  time.Duration
}

func (r timedReader) Read(buffer []byte) (int, error) {
	r.alarm.Reset(r.limit)
	defer r.alarm.Stop()
	return r.source.Read(buffer)
}
