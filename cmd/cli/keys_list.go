package cli

import (
	"context"
	"errors"

	"casanova/impl/client"
)

func init() {
	register[keysCommand](groupUse, "keys", "List the register's decided keys.")
}

type keysCommand struct {
	Prefix string `placeholder:"TEXT" help:"List only keys that start with this."`
	After  string `placeholder:"CURSOR" help:"Resume an earlier listing (default: from the start)."`
	Limit  int    `placeholder:"N" help:"Stop after this many keys (default: list all)."`
	apiFlags
}

func (*keysCommand) Help() string {
	return `It prints a key on each line, in the order in which this validator decided them.
The validator may lag. --timeout applies to each page of keys.

Example:

  casanova keys --prefix locks/`
}

func (cmd *keysCommand) Run(c *console) error {
	if cmd.Limit < 0 {
		return errors.New("--limit must not be negative")
	}
	api, err := cmd.client()
	if err != nil {
		return err
	}
	rest, err := cmd.printKeys(c, api)
	err = reportClientError(c, err)
	if rest != "" && err != exitBadInput {
		advice := "There may be more keys. To go on at the same validator, add --after " + shellWord(rest)
		printLines(c.err, []string{advice})
	}
	return err
}

// printKeys returns the cursor at which it stopped, unless it reached the end.
func (cmd *keysCommand) printKeys(c *console, api *client.Client) (rest string, err error) {
	cursor, printed := cmd.After, 0
	for cmd.Limit == 0 || printed < cmd.Limit {
		ctx, cancel := context.WithTimeout(c.ctx, cmd.Timeout)
		page, err := api.Keys(ctx, cmd.Prefix, cursor, max(cmd.Limit-printed, 0))
		cancel()
		if err != nil {
			return cursor, err
		}
		if err := printLines(c.out, page.Keys); err != nil || !page.More {
			return "", err
		}
		cursor, printed = page.Cursor, printed+len(page.Keys)
	}
	return cursor, nil
}
