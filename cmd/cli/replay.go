package cli

import (
	"fmt"

	"casanova/checker/campaign"
	"casanova/traces"
)

func init() {
	register[replayCommand](groupVerify, "replay", "Run a saved trace through the core and the model again.")
}

type replayCommand struct {
	File string `arg:"" help:"A trace; - for standard input."`
	JSON bool   `help:"Print the result as one JSON object."`
}

func (*replayCommand) Help() string {
	return `The verdict is worked out afresh; the one recorded in the trace is not trusted.

Example:

  casanova replay traces/counterexamples/bounce.trace.jsonl`
}

func (cmd *replayCommand) Run(c *console) error {
	trace, err := readInput(c, cmd.File, traces.ReadTrace)
	if err != nil {
		return err
	}
	result := campaign.Replay(trace)
	if trace.Property != "" && result.Property != trace.Property {
		fmt.Fprintf(c.err, "The recorded violation of %s did not happen in this build.\n", shown(trace.Property))
	}
	report := newVerdictReport(result)
	if result.Verdict == campaign.Fail && cmd.File != "-" {
		report.Trace = cmd.File
	}
	return report.print(c.out, cmd.JSON)
}
