package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"casanova/checker/bench"
)

func init() {
	register[benchCommand](groupRun, "bench", "Measure real validator processes through their API.")
}

type benchCommand struct {
	Validators   int           `default:"4" help:"The size of the committee."`
	App          string        `default:"register" enum:"register,ledger,records" help:"register, ledger or records."`
	Certified    bool          `help:"Get and check a certificate of each transaction. It needs a --rate of at most 1000."`
	TxSize       int           `default:"128" help:"The bytes in a transaction of the register. A payment has 132, and an update of a record 180."`
	Conflicts    float64       `default:"0" help:"The share of transactions that have a rival, such as 0.01."`
	Rate         float64       `default:"0" help:"Transactions offered each second; 0 is as many as it takes."`
	Duration     time.Duration `default:"10s" help:"How long to offer them."`
	Transactions uint64        `placeholder:"N" help:"Stop after this many, if that comes before --duration."`
	Stopped      bool          `help:"Keep one validator down."`
	Restart      bool          `help:"Then kill the validators, time their start, and offer a tenth as much more."`
	Faulty       string        `placeholder:"KIND" help:"Make the last f validators faulty, in one of the ways above."`
	Calm         time.Duration `placeholder:"TIME" help:"With --faulty, the length of each calm part."`
	Delay        time.Duration `placeholder:"200ms" help:"Delay every link between validators by this, each way."`
	Interval     time.Duration `name:"block-interval" default:"25ms" help:"The regular time between blocks."`
	Outstanding  int           `default:"24000" help:"Transactions in flight, without --rate."`
	Batch        int           `default:"1000" help:"The most transactions in a request."`
	Dir          string        `placeholder:"DIR" help:"Keep the data under this directory while it runs (default: the temporary one)."`
	JSON         bool          `help:"Print the result as one JSON object."`
	WithVersion  bool          `help:"Like --json, and with the version as a further field."`
}

func (*benchCommand) Help() string {
	return `With --faulty, mock members attack the correct validators for --duration, and the
rate is 50 unless --rate gives another. A calm part comes before the attack, one
after it, and one after a restart. Each is a third of --duration and at least 2 s,
unless --calm is given. The kinds:

  silent     connects, and does nothing
  flood      sends a fast chain of empty blocks to one validator
  withhold   gives each of its blocks to one validator only
  repeat     repeats transactions, or releases many pending payments at once
  park       sends blocks that stay held, and ballots for unused indexes
  collude    forks, while a second member vouches for the forks
  pester     asks for all history, and repeats asks, answers, proofs and blocks

Examples:

  casanova bench                  # throughput
  casanova bench --rate 100       # latency
  casanova bench --app ledger --conflicts 0.01
  casanova bench --faulty flood --delay 200ms --block-interval 250ms`
}

func (cmd *benchCommand) Run(c *console) error {
	binary, err := os.Executable()
	if err != nil {
		return err
	}
	if cmd.Interval <= 0 {
		return errors.New("--block-interval must be positive")
	}
	options := bench.Options{
		Binary: binary, Dir: cmd.Dir, Validators: cmd.Validators, BlockInterval: cmd.Interval, Delay: cmd.Delay,
		Application: cmd.App, TxBytes: cmd.TxSize, Conflicts: cmd.Conflicts, Certified: cmd.Certified,
		Rate: cmd.Rate, Outstanding: cmd.Outstanding, Batch: cmd.Batch,
		Duration: cmd.Duration, Transactions: cmd.Transactions,
		Faulty: cmd.Faulty, Calm: cmd.Calm, Stopped: cmd.Stopped, Restart: cmd.Restart,
		Progress: func(line string) { fmt.Fprintln(c.err, line) },
	}
	if err := options.Validate(); err != nil {
		return err
	}
	c.stopOnSignal()
	// The clients run in this process, and their garbage collection takes CPU time from the validators.
	defer collectRarely()()
	r, err := bench.Run(c.ctx, options)
	if err != nil {
		fmt.Fprintf(c.err, "casanova: no figures, since the run did not finish: %v\n", err)
		return exitInconclusive
	}
	// Programs read the plain result as a map of numbers, which a version would break.
	if cmd.WithVersion {
		return writeResult(c.out, r)
	}
	if cmd.JSON {
		return writeJSON(c.out, r)
	}
	if r.Faulty != nil {
		fmt.Fprintln(c.out, "Throughput, latency and CPU are under attack; memory and disk are for the whole run.")
	}
	fmt.Fprintf(c.out, "throughput  %.0f tx/s (%d decided in %.1f s, %d by a vote)\n",
		r.Throughput, r.Decided, r.Seconds, r.Voted)
	if r.LastTenth > 0 {
		fmt.Fprintf(c.out, "            %.0f tx/s in the first tenth, %.0f in the last\n", r.FirstTenth, r.LastTenth)
	}
	if cmd.Restart {
		fmt.Fprintf(c.out, "restart     ready in %.1f s, then %.0f tx/s\n", r.RestartSeconds, r.RestartedThroughput)
	}
	fmt.Fprintf(c.out, "latency     p50 %.1f ms, p99 %.1f ms\n", r.P50, r.P99)
	if cmd.Conflicts > 0 {
		fmt.Fprintf(c.out, "            p50 %.1f ms uncontested, %.1f ms contested\n", r.UncontestedP50, r.ContestedP50)
	}
	fmt.Fprintf(c.out, "CPU         %.1f µs per transaction, over all validators\n", r.CPUPerTx)
	fmt.Fprintf(c.out, "memory      %.0f MiB at most in one validator\n", r.Memory)
	fmt.Fprintf(c.out, "disk        %.0f bytes per transaction in one validator\n", r.DiskPerTx)
	if r.Faulty != nil {
		printFaulty(c.out, r.Faulty, cmd.Validators)
	}
	return nil
}

func printFaulty(out io.Writer, f *bench.FaultyResult, validators int) {
	fmt.Fprintf(out, "faulty      %s, %d of %d, sent %d frames and %d bytes\n",
		f.Kind, f.Members, validators, f.FramesSent, f.BytesSent)
	fmt.Fprintf(out, "attack      p50 %.1f ms in its first third, %.1f ms in its last\n",
		f.FirstThirdP50, f.LastThirdP50)
	fmt.Fprintf(out, "calm p50    %.1f ms before, %.1f after, %.1f after a restart\n",
		f.P50Before, f.P50After, f.P50Restarted)
	fmt.Fprintf(out, "calm CPU    %.1f µs per transaction before, %.1f after, %.1f after a restart\n",
		f.CPUBefore, f.CPUAfter, f.CPURestarted)
	fmt.Fprintf(out, "calm parts  %.1f s each, the last two after a pause of %.1f s for backlog to drain\n",
		f.CalmSeconds, f.DrainSeconds)
}
