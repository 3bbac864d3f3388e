// Package bench measures real validator processes through their public API.
package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"casanova/checker/internal/load"
	"casanova/impl/app/ledger"
	"casanova/impl/app/register"
	"casanova/impl/client"
	"casanova/impl/devnet"
	"casanova/impl/node"
	"casanova/spec"
)

// Options describes a run.
type Options struct {
	// Binary is the casanova command, and Dir where a temporary directory goes.
	Binary, Dir string
	Validators  int
	// Application is register or ledger. TxBytes is for the register.
	Application string
	TxBytes     int
	// Conflicts is the share of transactions that have a rival.
	Conflicts float64
	// Rate is offered each second. At 0, Outstanding are kept in flight.
	Rate               float64
	Outstanding, Batch int
	// The run ends after Duration or, if it is not 0, after Transactions.
	Duration     time.Duration
	Transactions uint64
	// Stopped keeps the last validator down.
	Stopped  bool
	Progress func(line string)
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
	case o.Duration <= 0:
		return errors.New("the duration must be positive")
	}
	return nil
}

// Run makes a committee, loads it, and removes it. It fails unless every
// transaction offered is decided and accepted.
func Run(ctx context.Context, o Options) (result Result, err error) {
	if err := o.Validate(); err != nil {
		return result, err
	}
	dir, err := os.MkdirTemp(o.Dir, "casanova-bench-")
	if err != nil {
		return result, err
	}
	defer os.RemoveAll(dir)
	// A request stays under the API's limit on bytes.
	plan := load.Plan{
		Transaction: load.Writes(o.TxBytes), Conflicts: o.Conflicts, Rate: o.Rate, Outstanding: o.Outstanding,
		Batch: min(o.Batch, 1<<20/o.TxBytes), Duration: o.Duration, Limit: o.Transactions,
	}
	if plan.Limit == 0 {
		plan.Limit = math.MaxUint64
	}
	network := node.Network{Application: o.Application}
	var bank *bank
	if o.Application == ledger.Name {
		bank = newBank(o.Outstanding)
		network.Settings = bank.settings()
	}
	committee, err := devnet.Create(dir, network, o.Validators, 0)
	if err != nil {
		return result, err
	}
	defer committee.Close()
	if o.Stopped {
		committee.Validators = committee.Validators[:o.Validators-1]
	}
	if err := committee.Start(ctx, o.Binary); err != nil {
		return result, err
	}
	if plan.Endpoints = len(committee.Validators); bank != nil {
		o.Progress("signing payments")
		if err := bank.signAhead(ctx, committee.Validators[0].API, &plan); err != nil {
			return result, err
		}
	}
	meter := startMeter(ctx, committee.Validators, o.Progress)
	result.Measurement, err = load.Run(ctx, plan, func(ctx context.Context, endpoint int, txs [][]byte) error {
		return submit(ctx, &client.Client{URL: committee.Validators[endpoint].API}, txs)
	})
	return result, errors.Join(err, meter.finish(&result), ctx.Err())
}

// submit repeats a request that was refused for now, within its own latency.
func submit(ctx context.Context, api *client.Client, txs [][]byte) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		results, err := api.Submit(ctx, txs, client.ForOutcome)
		if refusal, ok := errors.AsType[*client.Error](err); ok && (refusal.Code == client.CodeBusy || refusal.Code == client.CodeUnknownDependency) {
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
