package cli

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"casanova/checker/campaign"
	"casanova/spec"
)

func init() {
	register[checkCommand](groupVerify, "check",
		"Verify the production core against the model, on random Byzantine schedules.")
}

type checkCommand struct {
	Seed         uint64         `default:"1" help:"The same seed gives the same result."`
	Schedules    *int           `placeholder:"N" help:"How many schedules to run, across all shards (default: 2000)."`
	Duration     *time.Duration `placeholder:"10m" help:"Run for this long. With --schedules it is a time limit, and reaching it is inconclusive."`
	Validators   *int           `placeholder:"N" help:"The size of every committee, up to 32 (default: a mix of 1 to 10)."`
	Faulty       *int           `placeholder:"N" help:"Make exactly this many validators faulty, even beyond f (default: any weight up to f)."`
	Protocol     spec.Protocol  `default:"casanova" placeholder:"NAME" help:"attest, conflict-attest, conflict-exclude or casanova (the default)."`
	Schedule     spec.Schedule  `default:"live" enum:"live,paper" help:"Casanova's voting schedule: live or paper."`
	Shard        string         `default:"1/1" placeholder:"I/N" help:"Run the Ith of N disjoint parts. I may count from 0 or from 1."`
	Cluster      bool           `help:"Check real validator processes on loopback instead, under kills, pauses, partitions, lost data and twins."`
	NodeCommand  *string        `placeholder:"CMD" help:"With --cluster: run one validator as CMD --dir DIR. It may be another implementation, or an older release."`
	NodeLacksAPI bool           `name:"node-lacks-api" help:"With --node-command: that validator has no HTTP API, so judge it by its blocks alone."`
	WireFormat   *int           `enum:"1,2" placeholder:"N" help:"With --cluster: the network's wire format (default: 2, and 1 with --node-command)."`
	App          *string        `enum:"register,records" placeholder:"NAME" help:"With --cluster: register (the default) or records."`
	SaveDAG      string         `name:"save-dag" placeholder:"FILE" help:"With --cluster: write the DAG of all validators, also after a pass."`
	JUnit        string         `name:"junit" placeholder:"FILE" help:"Also write the result as JUnit XML."`
	Out          string         `default:"casanova-failures" placeholder:"DIR" help:"Where a failure's files go (default: casanova-failures)."`
	JSON         bool           `help:"Print the result as one JSON object."`
}

func (*checkCommand) Help() string {
	return `Examples:

  casanova check
  casanova check --protocol conflict-exclude
  casanova check --cluster --duration 1m    # real processes
  casanova check --cluster --app records
  casanova check --cluster --node-command './casanova-old node'
  casanova check --schedule paper           # finds the paper's liveness bug
  casanova check --validators 4 --faulty 2  # finds a disagreement`
}

func (cmd *checkCommand) options() (campaign.Options, error) {
	options := campaign.Options{
		Seed: cmd.Seed, Schedules: cmd.Schedules, Faulty: cmd.Faulty, Protocol: cmd.Protocol, Schedule: cmd.Schedule,
	}
	if cmd.Duration != nil {
		options.Duration = *cmd.Duration
		if options.Duration <= 0 {
			return options, errors.New("--duration must be positive")
		}
	}
	if cmd.Validators != nil {
		options.Validators = *cmd.Validators
		if options.Validators < 1 {
			return options, fmt.Errorf("--validators must be from 1 to %d", campaign.MaxValidators)
		}
	}
	part, whole, _ := strings.Cut(cmd.Shard, "/")
	shard, partErr := strconv.Atoi(part)
	shards, wholeErr := strconv.Atoi(whole)
	if partErr != nil || wholeErr != nil || shards < 1 {
		return options, fmt.Errorf("--shard must look like 2/4, not %q", cmd.Shard)
	}
	options.Shard, options.Shards = shard, shards
	return options, nil
}

func (cmd *checkCommand) Run(c *console) error {
	options, err := cmd.options()
	if err != nil {
		return err
	}
	if err := cmd.checkClusterFlags(options); err != nil {
		return err
	}
	// Create the file first, so that a bad path fails before the run and no old report is left in place.
	var junit *os.File
	if cmd.JUnit != "" {
		if junit, err = os.Create(cmd.JUnit); err != nil {
			return err
		}
		defer junit.Close()
	}
	options.Progress = func(line string) { fmt.Fprintln(c.err, line) }
	c.stopOnSignal()
	run, suite := cmd.simulate, "casanova check"
	if cmd.Cluster {
		run, suite = cmd.runCluster, "casanova check --cluster"
	}
	report, err := run(c, options)
	if err != nil {
		return err
	}
	report.Seed = &cmd.Seed
	verdict := report.print(c.out, cmd.JSON)
	if junit != nil {
		if err := errors.Join(report.result.WriteJUnit(junit, suite), junit.Close()); err != nil {
			return err
		}
	}
	return verdict
}

func (cmd *checkCommand) simulate(c *console, options campaign.Options) (verdictReport, error) {
	// Each run leaves only garbage, so by default most time goes on collecting it.
	defer collectRarely()()
	result, err := campaign.Run(c.ctx, options)
	report := newVerdictReport(result)
	if result.Verdict != campaign.Fail {
		return report, err
	}
	// A failure to save must not turn the verdict into a usage error.
	if report.Trace, report.DAG, err = result.Save(cmd.Out); err != nil {
		report.Trace, report.DAG = "", ""
		fmt.Fprintf(c.err, "casanova: cannot save the trace: %v; run again with --out\n", err)
	} else {
		report.Report = savePageBeside(c, report.Trace, result.Trace)
	}
	return report, nil
}
