// Package adapter is the implementation's side of the adapter protocol
// (spec/adapter.md), for implementations in Go.
package adapter

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"casanova/traces"
)

const maxRequestBytes = 16 << 20

// Handler answers the requests of one harness, in order. An error gives up.
type Handler func(traces.Request) (traces.Reply, error)

// Serve speaks the protocol until in ends. If a request is malformed or the
// handler gives up, it replies with the error and returns it.
func Serve(in io.Reader, out io.Writer, handle Handler) error {
	var conversation traces.Conversation
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, maxRequestBytes)
	number := 1
	for ; lines.Scan(); number++ {
		line := bytes.TrimSpace(lines.Bytes())
		if len(line) == 0 {
			continue
		}
		var reply traces.Reply
		request, failure := conversation.DecodeRequest(line)
		if failure == nil {
			reply, failure = handle(request)
		}
		if _, err := out.Write(conversation.EncodeReply(reply, failure)); err != nil {
			return err
		}
		if failure != nil {
			return fmt.Errorf("line %d: %w", number, failure)
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d: the request is over the limit of %d MiB", number, maxRequestBytes>>20)
	}
	return lines.Err()
}
