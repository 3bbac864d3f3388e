package cli

import "casanova/checker/conform/adapter"

func init() {
	register[adapterCommand](groupJudge, "adapter",
		"Serve the production core over the adapter protocol, on standard input and output.")
}

type adapterCommand struct{}

func (*adapterCommand) Help() string {
	return `spec/adapter.md defines the protocol. Use this to see what a correct validator replies.

Examples:

  casanova adapter < casanova-failures/ballots-1a2b3c4d.requests.jsonl
  casanova conform -- casanova adapter`
}

func (*adapterCommand) Run(c *console) error { return adapter.Serve(c.in, c.out, adapter.Core()) }
