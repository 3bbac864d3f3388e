package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"

	"casanova/impl/node"
)

func init() {
	register[nodeCommand](groupRun, "node", "Run one validator.")
}

type nodeCommand struct {
	Dir      string `required:"" placeholder:"DIR" help:"The validator's directory, made by init."`
	UntilEOF bool   `name:"until-eof" help:"Also stop when standard input closes, so that a supervisor leaves no orphan."`
}

func (*nodeCommand) Help() string {
	return `It stops cleanly on SIGTERM or SIGINT, and exits 1 if its store fails.

Example:

  casanova node --dir net/v0`
}

func (cmd *nodeCommand) Run(c *console) error {
	c.stopOnSignal()
	ctx, stop := context.WithCancel(c.ctx)
	defer stop()
	if cmd.UntilEOF {
		go func() {
			io.Copy(io.Discard, c.in)
			stop()
		}()
	}
	validator, err := node.Start(ctx, node.Options{Dir: cmd.Dir, Log: slog.New(slog.NewTextHandler(c.err, nil))})
	if err != nil {
		return err
	}
	if err := validator.Wait(); err != nil {
		fmt.Fprintf(c.err, "casanova: %v\n", err)
		return exitViolated
	}
	return nil
}
