package cli

import (
	"context"
	"fmt"

	"casanova/impl/app/ledger"
	"casanova/impl/app/records"
	registerapp "casanova/impl/app/register"
	"casanova/impl/client"
	"casanova/spec"
)

func init() {
	register[watchCommand](groupUse, "watch", "Stream a validator's decisions as JSON Lines, or readably.")
}

type watchCommand struct {
	After    string `placeholder:"CURSOR" help:"Resume after this entry (default: from the start)."`
	Follow   bool   `default:"true" negatable:"" help:"Wait for new decisions."`
	Readable bool   `help:"Show keys, values and payments as text instead of JSON."`
	apiFlags
}

func (*watchCommand) Help() string {
	return `It exits 3 if the stream is cut, or the validator shows no sign of life for --timeout.

Example:

  casanova watch --no-follow --readable`
}

func (cmd *watchCommand) Run(c *console) error {
	api, err := cmd.client()
	if err != nil {
		return err
	}
	c.stopOnSignal()
	cursor, err := cmd.printDecisions(c, api)
	if c.ctx.Err() != nil {
		return nil
	}
	err = reportClientError(c, err)
	if err == exitInconclusive && cursor != "" {
		printLines(c.err, []string{"To resume at the same validator, add --after " + shellWord(cursor)})
	}
	return err
}

// printDecisions returns the cursor after the last decision that it printed.
func (cmd *watchCommand) printDecisions(c *console, api *client.Client) (cursor string, err error) {
	cursor = cmd.After
	var status client.Status
	if cmd.Readable {
		ctx, cancel := context.WithTimeout(c.ctx, cmd.Timeout)
		defer cancel()
		status, err = api.Status(ctx)
		if err != nil {
			return cursor, err
		}
	}
	for decision, err := range api.Decisions(c.ctx, cmd.After, cmd.Follow) {
		if err != nil {
			return cursor, err
		}
		if cmd.Readable {
			err = printLines(c.out, []string{describeDecision(status.Application, decision)})
		} else {
			err = writeJSON(c.out, decision)
		}
		if err != nil {
			return cursor, err
		}
		cursor = decision.Cursor
	}
	return cursor, nil
}

// describeDecision quotes what users wrote, so that it stays on its line and
// cannot pass for the rest of it.
func describeDecision(application string, d client.Decision) string {
	outcome := string(d.Outcome)
	if d.Recorded {
		outcome = "recorded, not decided"
	}
	switch application {
	case registerapp.Name:
		key, value, err := registerapp.Decode(d.Data)
		if err == nil && d.Outcome == spec.Accepted {
			return fmt.Sprintf("%s  %q = %q", d.Cursor, key, value)
		} else if err == nil {
			return fmt.Sprintf("%s  %q = %q: %s", d.Cursor, key, value, outcome)
		}
	case records.Name:
		v, err := records.VersionOf(d.Data)
		if err == nil {
			return fmt.Sprintf("%s  %q %s: %s", d.Cursor, d.Index, describeValue(v), outcome)
		}
	case ledger.Name:
		p, err := ledger.Decode(d.Data)
		if err == nil {
			return fmt.Sprintf("%s  payment %d of %s, %d to %s: %s",
				d.Cursor, p.Sequence, p.From.Checksummed(), p.Amount, p.To.Checksummed(), outcome)
		}
	}
	return fmt.Sprintf("%s  %q has %q: %s", d.Cursor, d.Index, d.Data, outcome)
}
