// Package link talks to an adapter. One that hangs, exits, floods its output or sends a malformed reply
// gives a referee.Breach.
package link

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"casanova/checker/conform/internal/referee"
	"casanova/traces"
)

const (
	maxReplyBytes = 1 << 20
	// launchFactor is how much longer hello may take, since it waits for the
	// program to load, or even to be compiled.
	launchFactor = 3
	// grace is how long a program has to exit, once it should.
	grace = 2 * time.Second
	// quotedBytes is how much of a line is shown.
	quotedBytes = 300
)

// Link is one launch of an adapter. After an error it can only be killed.
type Link struct {
	ctx          context.Context
	program      *program
	replies      *bufio.Scanner
	conversation traces.Conversation
	timeout      time.Duration
	broken       bool

	// Hello is what the adapter declared.
	Hello traces.Reply
	// Requests counts those sent.
	Requests int
	// Transcript is the lines of hello, and of the requests since the last start.
	Transcript []byte
	helloBytes int
}

// Open launches a program and greets it. The link is nil only if it could not be
// launched.
func Open(ctx context.Context, launch Launcher, timeout time.Duration) (*Link, error) {
	p, err := launch()
	if err != nil {
		return nil, err
	}
	l := &Link{ctx: ctx, program: p, replies: bufio.NewScanner(p.out), timeout: timeout}
	l.replies.Buffer(make([]byte, 64<<10), maxReplyBytes+len("\r\n"))
	p.release = context.AfterFunc(ctx, p.kill)
	l.Hello, err = l.Exchange(traces.Request{Op: traces.OpHello})
	l.helloBytes = len(l.Transcript)
	return l, err
}

// Supports reports whether the adapter declared a feature.
func (l *Link) Supports(feature traces.Feature) bool {
	return slices.Contains(l.Hello.Features, feature)
}

// Broken reports whether an exchange has failed.
func (l *Link) Broken() bool { return l.broken }

// Exchange sends a request and waits for its reply. The error is a
// *referee.Breach, or that of the context.
func (l *Link) Exchange(request traces.Request) (traces.Reply, error) {
	line, patience := l.conversation.EncodeRequest(request), l.timeout
	switch request.Op {
	case traces.OpHello:
		patience *= launchFactor
	case traces.OpStart:
		l.Transcript = l.Transcript[:l.helloBytes]
	}
	l.Requests, l.Transcript = l.Requests+1, append(l.Transcript, line...)
	watchdog := time.AfterFunc(patience, l.program.kill)
	// If the program has gone, what it wrote and how it ended say more than this error.
	_, _ = l.program.in.Write(line)
	answer, readErr := l.nextLine()
	inTime := watchdog.Stop()

	var breach *referee.Breach
	switch {
	case l.ctx.Err() != nil:
		l.broken = true
		return traces.Reply{}, l.ctx.Err()
	case !inTime:
		breach = breachOf(referee.Timeout,
			"no reply to %q within %s; each reply must end its line and be flushed", request.Op, patience)
	case errors.Is(readErr, bufio.ErrTooLong):
		breach = breachOf(referee.Framing,
			"it floods standard output: the reply to %q is over the limit of %d MiB", request.Op, maxReplyBytes>>20)
	case readErr != nil:
		breach = breachOf(referee.Exit, "it %s instead of replying to %q", l.program.awaitExit(), request.Op)
	default:
		reply, err := l.conversation.DecodeReply(answer)
		if err == nil {
			return reply, nil
		}
		breach = breachOf(referee.Framing, "its reply to %q is malformed: %v", request.Op, err)
		if reason, gaveUp := errors.AsType[traces.AdapterError](err); gaveUp {
			breach = breachOf(referee.GaveUp, "it gives up on %q: %s", request.Op, clip([]byte(reason)))
		}
		breach.Grounds = []string{"Received: " + clip(answer)}
	}
	breach.Grounds = slices.Insert(breach.Grounds, 0, "Sent:     "+clip(line))
	l.broken = true
	return traces.Reply{}, breach
}

func breachOf(rule referee.Rule, format string, args ...any) *referee.Breach {
	return &referee.Breach{Rule: rule, Message: fmt.Sprintf(format, args...)}
}

func (l *Link) nextLine() ([]byte, error) {
	for l.replies.Scan() {
		if line := bytes.TrimSpace(l.replies.Bytes()); len(line) > 0 {
			return line, nil
		}
	}
	return nil, errors.Join(l.replies.Err(), io.EOF)
}

// Close ends the program's input, and returns a breach if it then writes more
// or fails. One that merely lingers is killed.
func (l *Link) Close() *referee.Breach {
	defer l.Kill()
	watchdog := time.AfterFunc(grace, l.program.kill)
	defer watchdog.Stop()
	l.program.in.Close()
	if extra, err := l.nextLine(); err == nil || errors.Is(err, bufio.ErrTooLong) {
		breach := breachOf(referee.Framing, "it writes to standard output after its last reply")
		breach.Grounds = []string{"Received: " + clip(extra)}
		return breach
	}
	if exited := l.program.wait(); exited && l.program.err != nil && !l.program.killed.Load() {
		return breachOf(referee.Exit, "it %s at the end of its input", l.program.awaitExit())
	}
	return nil
}

// Kill ends the program and all that it started, and returns the end of its
// standard error.
func (l *Link) Kill() (stderr string) {
	l.broken = true
	l.program.release()
	l.program.kill()
	l.program.reap()
	return l.program.stderr.String()
}

func clip(line []byte) string {
	line = bytes.TrimSpace(line)
	if len(line) > quotedBytes {
		return fmt.Sprintf("%s... (%d bytes)", bytes.ToValidUTF8(line[:quotedBytes], []byte("\uFFFD")), len(line))
	}
	return string(bytes.ToValidUTF8(line, []byte("\uFFFD")))
}
