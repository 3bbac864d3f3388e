package main

import (
	"fmt"
	"os"
	"time"

	"casanova/checker/bench"
)

func init() {
	register[benchCommand](groupRun, "bench", "Measure real validator processes through their API.")
}

type benchCommand struct {
	Validators   int           `default:"4" help:"The size of the committee."`
	App          string        `default:"register" enum:"register,ledger" help:"register or ledger."`
	TxSize       int           `default:"128" help:"The bytes in a transaction of the register. A payment has 132."`
	Conflicts    float64       `default:"0" help:"The share of transactions that have a rival, such as 0.01."`
	Rate         float64       `default:"0" help:"Transactions offered each second; 0 is as many as it takes."`
	Duration     time.Duration `default:"10s" help:"How long to offer them."`
	Transactions uint64        `placeholder:"N" help:"Stop after this many, if that comes before --duration."`
	Stopped      bool          `help:"Keep one validator down."`
	Outstanding  int           `default:"24000" help:"Transactions in flight, without --rate."`
	Batch        int           `default:"1000" help:"The most transactions in a request."`
	Dir          string        `placeholder:"DIR" help:"Keep the data under this directory while it runs (default: the temporary one)."`
	JSON         bool          `help:"Print the result as one JSON object."`
}

func (*benchCommand) Help() string {
	return `Examples:

  casanova bench                  # throughput
  casanova bench --rate 100       # latency
  casanova bench --app ledger --conflicts 0.01`
}

func (cmd *benchCommand) Run(c *console) error {
	binary, err := os.Executable()
	if err != nil {
		return err
	}
	options := bench.Options{
		Binary: binary, Dir: cmd.Dir, Validators: cmd.Validators, Application: cmd.App, TxBytes: cmd.TxSize, Conflicts: cmd.Conflicts,
		Rate: cmd.Rate, Outstanding: cmd.Outstanding, Batch: cmd.Batch, Duration: cmd.Duration, Transactions: cmd.Transactions,
		Stopped: cmd.Stopped, Progress: func(line string) { fmt.Fprintln(c.err, line) },
	}
	if err := options.Validate(); err != nil {
		return err
	}
	c.stopOnSignal()
	// The clients share the validators' cores.
	defer collectRarely()()
	r, err := bench.Run(c.ctx, options)
	if err != nil {
		fmt.Fprintf(c.err, "casanova: no figures, since the run did not finish: %v\n", err)
		return exitInconclusive
	}
	if cmd.JSON {
		return writeJSON(c.out, r)
	}
	fmt.Fprintf(c.out, "throughput  %.0f tx/s (%d decided in %.1f s, %d by a vote)\n", r.Throughput, r.Decided, r.Seconds, r.Voted)
	fmt.Fprintf(c.out, "latency     p50 %.1f ms, p99 %.1f ms\n", r.P50, r.P99)
	if cmd.Conflicts > 0 {
		fmt.Fprintf(c.out, "            p50 %.1f ms uncontested, %.1f ms contested\n", r.UncontestedP50, r.ContestedP50)
	}
	fmt.Fprintf(c.out, "CPU         %.1f µs per transaction, over all validators\n", r.CPUPerTx)
	fmt.Fprintf(c.out, "memory      %.0f MiB at most in one validator\n", r.Memory)
	fmt.Fprintf(c.out, "disk        %.0f bytes per transaction in one validator\n", r.DiskPerTx)
	return nil
}
