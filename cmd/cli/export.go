package cli

import (
	"iter"

	"casanova/impl/node"
	"casanova/spec"
	"casanova/traces"
)

func init() {
	register[exportCommand](groupRun, "export", "Print a validator's DAG of each epoch, as one DAG file.")
}

type exportCommand struct {
	Dir string `required:"" placeholder:"DIR" help:"The validator's directory."`
}

func (*exportCommand) Help() string {
	return `A running validator is asked through its API.

Example:

  casanova export --dir net/v0 | casanova audit -`
}

func (cmd *exportCommand) Run(c *console) error {
	write := func(epoch int, committee spec.Committee, blocks iter.Seq[*spec.Block]) error {
		return traces.WriteEpoch(c.out, epoch, committee, blocks)
	}
	return node.ExportEpochs(c.ctx, c.nodeOptions(cmd.Dir), write)
}
