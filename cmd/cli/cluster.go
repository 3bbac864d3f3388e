package cli

import (
	"cmp"
	"errors"
	"os"
	"strings"

	"casanova/checker/campaign"
	"casanova/checker/cluster"
	"casanova/spec"
)

func (cmd *checkCommand) checkClusterFlags(options campaign.Options) error {
	forSimulator := cmd.Schedules != nil || cmd.Faulty != nil || cmd.Schedule != spec.Live || options.Shards != 1
	forCluster := cmd.NodeCommand != nil || cmd.SaveDAG != "" || cmd.WireFormat != nil || cmd.App != nil
	switch {
	case cmd.Cluster && forSimulator:
		return errors.New("--schedules, --faulty, --schedule and --shard are for the simulator, " +
			"and do not go with --cluster")
	case !cmd.Cluster && forCluster:
		return errors.New("--app, --node-command, --wire-format and --save-dag need --cluster")
	case cmd.NodeCommand == nil && cmd.NodeLacksAPI:
		return errors.New("--node-lacks-api needs --node-command")
	case cmd.NodeCommand != nil && strings.TrimSpace(*cmd.NodeCommand) == "":
		// An unset shell variable must not turn into a pass that tested only our own validators.
		return errors.New("--node-command is empty")
	}
	return nil
}

func (cmd *checkCommand) runCluster(c *console, options campaign.Options) (verdictReport, error) {
	binary, err := os.Executable()
	if err != nil {
		return verdictReport{}, err
	}
	o := cluster.Options{
		Binary: binary, Seed: cmd.Seed, Duration: options.Duration, Validators: cmp.Or(options.Validators, 4),
		Protocol: cmd.Protocol, Out: cmd.Out, Progress: options.Progress, NodeLacksAPI: cmd.NodeLacksAPI,
		WireFormat: valueOr(cmd.WireFormat, 0), Application: valueOr(cmd.App, ""),
	}
	if cmd.NodeCommand != nil {
		o.NodeCommand = strings.TrimSpace(*cmd.NodeCommand)
	}
	if cmd.SaveDAG != "" {
		file, err := os.Create(cmd.SaveDAG)
		if err != nil {
			return verdictReport{}, err
		}
		defer file.Close()
		o.SaveDAG = file
	}
	result, err := cluster.Check(c.ctx, o)
	report := newVerdictReport(result.Result)
	report.DAG, report.Report = result.DAG, result.Page
	return report, err
}
