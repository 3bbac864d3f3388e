package main

import (
	"context"
	"fmt"
	"io"

	registerapp "casanova/impl/app/register"
	"casanova/impl/client"
)

func init() {
	register[putCommand](groupUse, "put", "Write a key of the register, unless it has a value.")
	register[getCommand](groupUse, "get", "Read a key of the register, linearizably.")
}

type putCommand struct {
	Key   string `arg:"" help:"The key."`
	Value string `arg:"" help:"The value, or - to read it from standard input."`
	apiFlags
}

func (*putCommand) Help() string {
	return `It prints the value that won. It exits 0 if that is this one, 1 if it is another,
and 3 if there was no answer; it is then safe to repeat.

Examples:

  casanova put owner ann
  casanova put -- "$key" "$value"   # either may start with a dash`
}

func (cmd *putCommand) Run(c *console) (err error) {
	value := []byte(cmd.Value)
	if cmd.Value == "-" {
		if value, err = io.ReadAll(io.LimitReader(c.in, registerapp.MaxValueBytes+1)); err != nil {
			return err
		}
	}
	return cmd.ask(c, func(ctx context.Context, api *client.Client) error {
		winner, won, err := api.Put(ctx, cmd.Key, value)
		if err != nil {
			return err
		}
		fmt.Fprintf(c.out, "%s\n", winner)
		if !won {
			fmt.Fprintln(c.err, "another value won")
			return exitViolated
		}
		return nil
	})
}

type getCommand struct {
	Key string `arg:"" help:"The key."`
	apiFlags
}

func (*getCommand) Help() string {
	return `It prints the value and a newline. It exits 1 if the key has none.

Example:

  casanova get owner`
}

func (cmd *getCommand) Run(c *console) error {
	return cmd.ask(c, func(ctx context.Context, api *client.Client) error {
		value, found, err := api.Get(ctx, cmd.Key)
		if err != nil {
			return err
		}
		if !found {
			fmt.Fprintln(c.err, "the key has no value")
			return exitViolated
		}
		_, err = fmt.Fprintf(c.out, "%s\n", value)
		return err
	})
}
