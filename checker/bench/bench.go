// Package bench measures real validator processes through their public API. Start with [Run].
package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"casanova/checker/internal/load"
	"casanova/checker/internal/switchboard"
	"casanova/impl/app/ledger"
	"casanova/impl/app/records"
	"casanova/impl/app/register"
	"casanova/impl/client"
	"casanova/impl/devnet"
	"casanova/impl/node"
	"casanova/spec"
)

// maxDelay lets the three one-way trips of a connection's handshake fit well within its time-out of 3 s.
const maxDelay = 500 * time.Millisecond

// Options describes a run.
type Options struct {
	// Binary is the casanova command, and Dir where a temporary directory goes.
	Binary, Dir string
	Validators  int
	// Application is register, ledger or records. TxBytes is for the register.
	Application string
	TxBytes     int
	// Conflicts is the share of transactions that have a rival.
	Conflicts float64
	// Rate is how many transactions are offered each second. If it is 0, Outstanding are kept in flight instead.
	Rate               float64
	Outstanding, Batch int
	// The run ends after Duration or, if it is not 0, after Transactions.
	Duration     time.Duration
	Transactions uint64
	// Certified has each write of the register or of a record wait for its certificate, and checks that.
	Certified bool
	// Stopped keeps the last validator down.
	Stopped bool
	// Restart kills the validators after the run, starts them again, and offers a tenth as much more.
	Restart bool
	// Faulty, if set, is the kind of coalition that replaces the last f validators.
	// It attacks for Duration, at a Rate of 50 if that is 0.
	Faulty string
	// Calm is the length of each part without the attack: if 0, a third of Duration and at least 2 s.
	Calm time.Duration
	// Delay is added to every link between validators, each way.
	Delay time.Duration
	// BlockInterval is the validators' default if 0.
	BlockInterval time.Duration
	Progress      func(line string)
}

// Result is what clients saw, and what it cost.
type Result struct {
	load.Measurement
	// Voted counts the decisions that took a vote.
	Voted uint64 `json:"voted"`
	// CPUPerTx is over all validators, and the others are for the largest one.
	CPUPerTx  float64 `json:"cpu_us_per_tx"`
	DiskPerTx float64 `json:"disk_bytes_per_tx"`
	Memory    float64 `json:"peak_memory_mib"`
	// With Restart, these are the time until all were ready, and the throughput from then on.
	RestartSeconds      float64 `json:"restart_seconds,omitzero"`
	RestartedThroughput float64 `json:"restarted_throughput,omitzero"`
	// Faulty is nil without a coalition. With one, DiskPerTx and Memory are for the
	// whole run, and the other figures above for the time under attack.
	Faulty *FaultyResult `json:"faulty,omitempty"`
}

// Validate returns the first option that makes no sense, or nil.
func (o Options) Validate() error {
	switch {
	case o.Validators < 1 || o.Validators > devnet.MaxValidators:
		return fmt.Errorf("the committee must have 1 to %d validators", devnet.MaxValidators)
	case o.Stopped && o.Validators < 4:
		return errors.New("a committee of fewer than 4 cannot do without a validator")
	case o.TxBytes < load.MinWriteBytes || o.TxBytes > register.MaxValueBytes:
		return fmt.Errorf("a transaction must have %d to %d bytes", load.MinWriteBytes, register.MaxValueBytes)
	case !(o.Conflicts >= 0 && o.Conflicts <= 1):
		return errors.New("the share of conflicts must be from 0 to 1; 1% is 0.01")
	case !(o.Rate >= 0 && o.Rate <= 1e7):
		return errors.New("the rate must be from 0 to 10,000,000")
	case o.Batch < 1 || o.Batch > 4096 || o.Outstanding < 1 || o.Outstanding > 100_000:
		return errors.New("a batch must have 1 to 4096 transactions, and 1 to 100,000 may be outstanding")
	case o.Restart && (o.Faulty != "" || o.isSigned()):
		return errors.New("a restart is measured only with the register, and without faulty members")
	case o.Application == records.Name && o.Conflicts > 0:
		return errors.New("updates of records are signed ahead, each after the one before, " +
			"so they cannot have conflicts")
	case o.Certified && (o.Rate == 0 || o.Rate > 1000 || o.Application == ledger.Name || o.Faulty != ""):
		return errors.New("certificates are measured at a rate of 1 to 1,000, with the register or records, " +
			"and without faulty members")
	case o.Duration <= 0:
		return errors.New("the duration must be positive")
	case o.Delay < 0 || o.Delay > maxDelay:
		return fmt.Errorf("the delay must be from 0 to %v", maxDelay)
	case o.BlockInterval != 0 && (o.BlockInterval < time.Millisecond || o.BlockInterval > time.Minute):
		return errors.New("the block interval must be from 1ms to 1m")
	}
	return o.validateFaulty()
}

func (o Options) isSigned() bool {
	return o.Application == ledger.Name || o.Application == records.Name
}

// Run makes a committee, loads it, and removes it. It fails unless every
// transaction offered is decided and accepted.
func Run(ctx context.Context, o Options) (result Result, err error) {
	if err := o.Validate(); err != nil {
		return result, err
	}
	o = o.withFaultyDefaults()
	dir, err := os.MkdirTemp(o.Dir, "casanova-bench-")
	if err != nil {
		return result, err
	}
	defer os.RemoveAll(dir)
	// A batch is cut to 1 MiB, to stay under the API's limit on the size of a request.
	plan := load.Plan{
		Transaction: load.Writes(o.TxBytes), Conflicts: o.Conflicts, Rate: o.Rate, Outstanding: o.Outstanding,
		Batch: min(o.Batch, 1<<20/o.TxBytes), Duration: o.Duration, Limit: o.Transactions,
	}
	if plan.Limit == 0 {
		plan.Limit = math.MaxUint64
	}
	network := node.Network{Application: o.Application, BlockInterval: o.BlockInterval}
	var signers keys
	if o.isSigned() {
		signers = newKeys(o.Outstanding)
	}
	if o.Application == ledger.Name {
		network.Settings = signers.balances()
	}
	committee, err := devnet.Create(dir, network, o.Validators, 0)
	if err != nil {
		return result, err
	}
	defer committee.Close()
	if o.Delay > 0 {
		links, err := switchboard.New(committee.Validators, o.Delay)
		if err != nil {
			return result, err
		}
		defer links.Close()
	}
	var members []*devnet.Validator
	if o.Faulty != "" {
		correct := o.Validators - (o.Validators-1)/3
		committee.Validators, members = committee.Validators[:correct], committee.Validators[correct:]
		plan.Duration = o.allParts()
	}
	if o.Stopped {
		committee.Validators = committee.Validators[:o.Validators-1]
	}
	if err := committee.Start(ctx, o.Binary); err != nil {
		return result, err
	}
	plan.Endpoints = len(committee.Validators)
	if o.isSigned() {
		o.Progress("signing transactions")
		if err := signers.signAhead(ctx, committee, &plan); err != nil {
			return result, err
		}
	}
	if o.Faulty != "" {
		return (&faultyRun{Options: o, committee: committee, members: members, plan: plan}).run(ctx)
	}
	result, err = o.measure(ctx, startMeter(ctx, committee.Validators, o.Progress), plan)
	if err != nil {
		return result, err
	}
	decided := result.Decided
	if o.Restart {
		more, err := o.measureRestart(ctx, committee, plan, &result)
		if err != nil {
			return result, fmt.Errorf("after the restart: %w", err)
		}
		decided += more
	}
	result.DiskPerTx, err = stopAndMeasureDisk(committee.Validators, decided)
	return result, err
}

// measureRestart kills and restarts the validators, offers a tenth as many transactions again, and adds
// the figures to result. It returns how many more transactions were decided.
func (o Options) measureRestart(
	ctx context.Context, committee *devnet.Devnet, plan load.Plan, result *Result,
) (uint64, error) {
	for _, v := range committee.Validators {
		v.Kill()
	}
	began := time.Now()
	if err := committee.Start(ctx, o.Binary); err != nil {
		return 0, err
	}
	result.RestartSeconds = time.Since(began).Round(time.Millisecond).Seconds()
	plan.First, plan.Limit = result.Decided, max(result.Decided/10, 1)
	after, err := o.measure(ctx, startMeter(ctx, committee.Validators, o.Progress), plan)
	result.RestartedThroughput, result.Memory = after.Throughput, max(result.Memory, after.Memory)
	return after.Decided, err
}

// measure offers a load to a meter's validators, and finishes the meter. It does not set DiskPerTx.
func (o Options) measure(ctx context.Context, meter *meter, plan load.Plan) (Result, error) {
	validators := meter.validators
	send := func(ctx context.Context, endpoint int, txs [][]byte) error {
		return submit(ctx, &client.Client{URL: validators[endpoint].API}, txs)
	}
	var err error
	if o.Certified {
		send, err = certifiedSubmit(validators)
	}
	var measurement load.Measurement
	if err == nil {
		measurement, err = load.Run(ctx, plan, send)
	}
	result := Result{Measurement: measurement}
	err = errors.Join(err, meter.finish(&result), ctx.Err())
	if err != nil {
		// A validator that has died explains the rest.
		for _, v := range validators {
			err = errors.Join(err, stopAndCheck(v))
		}
	}
	return result, err
}

// stopAndCheck stops a validator that has been started. Unlike Stop, it also reports an earlier death.
func stopAndCheck(v *devnet.Validator) error {
	v.Stop()
	return v.Failure()
}

// submit sends transactions and waits until they are accepted. It repeats a request that is
// refused for now, and the time that this takes counts as latency.
func submit(ctx context.Context, api *client.Client, txs [][]byte) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		results, err := api.Submit(ctx, txs, client.ForOutcome)
		refusal, refused := errors.AsType[*client.Error](err)
		if refused && (refusal.Code == client.CodeBusy || refusal.Code == client.CodeUnknownDependency) {
			time.Sleep(pause)
			continue
		}
		for _, result := range results {
			if err == nil && result.Outcome != spec.Accepted {
				return fmt.Errorf("transaction %s is %s, with the outcome %q", result.ID, result.State, result.Outcome)
			}
		}
		return err
	}
}
