package main

import (
	"cmp"
	"errors"
	"os"

	"casanova/checker/campaign"
	"casanova/checker/cluster"
	"casanova/spec"
)

func (cmd *checkCommand) runCluster(c *console, options campaign.Options) error {
	if cmd.Schedules != nil || cmd.Faulty != nil || cmd.Schedule != spec.Live || options.Shards != 1 {
		return errors.New("--schedules, --faulty, --schedule and --shard are for the simulator, and do not go with --cluster")
	}
	binary, err := os.Executable()
	if err != nil {
		return err
	}
	result, err := cluster.Check(c.ctx, cluster.Options{
		Binary: binary, Seed: cmd.Seed, Duration: options.Duration, Validators: cmp.Or(options.Validators, 4),
		Protocol: cmd.Protocol, Out: cmd.Out, Progress: options.Progress,
	})
	if err != nil {
		return err
	}
	report := newVerdictReport(result.Result)
	report.Seed, report.DAG, report.Report = &cmd.Seed, result.DAG, result.Page
	return report.print(c.out, cmd.JSON)
}
