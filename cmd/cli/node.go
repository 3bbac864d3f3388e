package cli

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"syscall"

	"casanova/impl/node"
)

func init() {
	register[nodeCommand](groupRun, "node", "Run one validator.")
}

type nodeCommand struct {
	Dir      string   `required:"" placeholder:"DIR" help:"The validator's directory, made by init."`
	UntilEOF bool     `name:"until-eof" help:"Also stop when standard input closes, so that a supervisor leaves no orphan."`
	Restored bool     `help:"The whole directory is an older copy: sign nothing until every peer has answered."`
	GiveUpOn []string `placeholder:"NAME" help:"While restoring, do not wait for these peers. If only they hold this validator's last block, it will be convicted."`
}

func (*nodeCommand) Help() string {
	return `It stops cleanly on SIGTERM or SIGINT, and exits 1 if its store fails.
It ignores SIGHUP: a renewed certificate or token comes into use by itself.

Example:

  casanova node --dir net/v0`
}

func (cmd *nodeCommand) Run(c *console) error {
	defer allowGarbage()()
	c.stopOnSignal()
	defer surviveSignals(syscall.SIGHUP, syscall.SIGPIPE)()
	log := newLogQueue(c.err)
	defer log.close()
	ctx, stop := context.WithCancel(c.ctx)
	defer stop()
	if cmd.UntilEOF {
		go func() {
			io.Copy(io.Discard, c.in)
			stop()
		}()
	}
	options := c.nodeOptions(cmd.Dir)
	options.Log = slog.New(slog.NewTextHandler(log, nil))
	options.Restored, options.GiveUpOn = cmd.Restored, cmd.GiveUpOn
	validator, err := node.Start(ctx, options)
	if err != nil {
		return err
	}
	if err := validator.Wait(); err != nil {
		fmt.Fprintf(log, "casanova: %v\n", err)
		return exitViolated
	}
	return nil
}
