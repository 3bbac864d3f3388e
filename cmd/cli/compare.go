package cli

import (
	"fmt"

	"casanova/checker/campaign"
)

func init() {
	register[compareCommand](groupVerify, "compare",
		"Count what each of the paper's four protocols spends on one workload.")
}

type compareCommand struct {
	Validators int  `default:"4" placeholder:"N" help:"The size of the committee, from 2 to 32 (default: 4)."`
	Silent     int  `placeholder:"N" help:"How many of the first validators are down, at most f (default: 0)."`
	JSON       bool `help:"Print the result as one JSON object."`
}

func (*compareCommand) Help() string {
	return `The workload is 1,000 indexes, of which 0, 1, 10 or 100 percent get two rival transactions. ` +
		`The figures are counts, and the same on every machine.

Example:

  casanova compare --validators 7 --silent 2`
}

func (cmd *compareCommand) Run(c *console) error {
	costs, err := campaign.Compare(cmd.Validators, cmd.Silent)
	if err != nil {
		return err
	}
	if cmd.JSON {
		return writeResult(c.out, map[string][]campaign.Cost{"costs": costs})
	}
	const (
		row  = "| %9v | %-16v | %-11v | %11v | %7v | %6v | %8v | %9v |\n"
		rule = "|----------:|------------------|-------------|------------:|--------:|-------:|---------:|----------:|"
	)
	fmt.Fprintf(c.out, row,
		"conflicts", "protocol", "clients get", "mean delays", "slowest", "blocks", "messages", "side runs")
	fmt.Fprintln(c.out, rule)
	for _, cost := range costs {
		gets := "records"
		if cost.Decided {
			gets = "decisions"
		}
		conflicts, delays := fmt.Sprint(cost.Conflicts, "%"), fmt.Sprintf("%.2f", cost.Delays)
		fmt.Fprintf(c.out, row,
			conflicts, cost.Protocol, gets, delays, cost.Slowest, cost.Blocks, cost.Messages, cost.SideRuns)
	}
	return nil
}
