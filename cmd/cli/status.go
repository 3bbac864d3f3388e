package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"casanova/impl/client"
)

func init() {
	register[statusCommand](groupUse, "status", "Show a validator and its peers.")
}

type statusCommand struct {
	apiFlags
	JSON bool `help:"Print one JSON object."`
}

func (*statusCommand) Help() string {
	return `It exits 3 unless the validator is healthy, as /v1/health reports it.

Example:

  casanova status --api http://127.0.0.1:7701`
}

func (cmd *statusCommand) Run(c *console) error {
	return cmd.ask(c, func(ctx context.Context, api *client.Client) error {
		s, err := api.Status(ctx)
		if err != nil {
			return err
		}
		if cmd.JSON {
			err = writeJSON(c.out, s)
		} else {
			printLines(c.out, describeStatus(s))
		}
		if err == nil && !s.Ready {
			return exitInconclusive
		}
		return err
	})
}

var throttleCauses = map[string]string{
	"window":      "it makes blocks faster than the others build on them",
	"backlog":     "too many of its transactions are undecided",
	"sponsorship": "it builds on too many blocks of shunned validators",
	"pace":        "it makes more blocks than the committee's progress calls for",
	"waste":       "it sends much that is of no use",
	"history":     "it keeps asking for what it has been sent",
}

// describeRole is empty for a validator of a committee that has never changed.
func describeRole(s client.Status) string {
	switch {
	case s.Changing:
		return fmt.Sprintf("epoch %d: the committee is changing, "+
			"and requests wait until a quorum of the new one is connected", s.Epoch)
	case s.SafeToStop:
		return fmt.Sprintf("epoch %d: removed from the committee, and safe to stop", s.Epoch)
	case s.Role == client.Removed:
		return fmt.Sprintf("epoch %d: removed from the committee; keep it running until it is safe to stop", s.Epoch)
	case s.Role == client.Observer:
		return fmt.Sprintf("epoch %d: an observer", s.Epoch)
	case s.Epoch > 0:
		return fmt.Sprintf("epoch %d: a validator", s.Epoch)
	}
	return ""
}

func describeStatus(s client.Status) []string {
	lines := []string{
		fmt.Sprintf("%s: %s", s.Name, cmp.Or(s.Trouble, "ready")),
		fmt.Sprintf("%s on %s, network %s", s.Application, s.Protocol, s.Network),
		fmt.Sprintf("%d blocks, %d events, %d queued, %d undecided", s.Blocks, s.Events, s.Queued, s.Undecided),
	}
	if role := describeRole(s); role != "" {
		lines = append(lines, role)
	}
	for _, p := range s.Peers {
		state := "connected"
		if !p.Connected {
			state = "not connected: " + cmp.Or(p.Trouble, "connecting")
		} else if s.Role == client.Validator && !p.Following {
			state = "connected, but it has not connected back"
		}
		if p.Shunned {
			state = "shunned for signing conflicting blocks; " + state
		}
		for reason := range strings.SplitSeq(p.Throttled, ",") {
			if reason != "" {
				state += "; throttled, since " + cmp.Or(throttleCauses[reason], reason)
			}
		}
		lines = append(lines, fmt.Sprintf("  %s: %s", p.Name, state))
	}
	if s.Version != "" {
		lines = append(lines, "version "+s.Version)
	}
	return lines
}
