package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"casanova/checker/internal/load"
	"casanova/impl/devnet"
)

const (
	// faultyRate is the default rate of a run with faulty members. It is low, since an attack shows in latency.
	faultyRate = 50
	// minCalm is long enough for a steady figure of CPU time, which comes in steps of 10 ms.
	minCalm = 2 * time.Second
	// maxDrain is the pause before the later calm parts. It is fixed, since waiting
	// until the validators are idle would hide a cost that outlasts the attack.
	maxDrain = 2 * time.Second
	// calmParts come before the attack, after it, and after a restart.
	calmParts = 3
)

// FaultyResult is what a run with a coalition of faulty members adds to a Result.
type FaultyResult struct {
	Kind    string `json:"kind"`
	Members int    `json:"members"`
	// FramesSent and BytesSent were written to sockets, besides pings and empty greetings.
	FramesSent uint64 `json:"frames_sent"`
	BytesSent  uint64 `json:"bytes_sent"`
	// The thirds are of the attack, by when a transaction was due.
	FirstThirdP50 float64 `json:"first_third_p50_ms"`
	LastThirdP50  float64 `json:"last_third_p50_ms"`
	// The rest is about the calm parts. The coalition is disconnected in all three.
	P50Before    float64 `json:"before_p50_ms"`
	P50After     float64 `json:"after_p50_ms"`
	P50Restarted float64 `json:"restarted_p50_ms"`
	CPUBefore    float64 `json:"before_cpu_us_per_tx"`
	CPUAfter     float64 `json:"after_cpu_us_per_tx"`
	CPURestarted float64 `json:"restarted_cpu_us_per_tx"`
	CalmSeconds  float64 `json:"calm_seconds"`
	// DrainSeconds is the pause before each of the last two.
	DrainSeconds float64 `json:"drain_seconds"`
}

func (o Options) validateFaulty() error {
	switch {
	case o.Faulty == "" && o.Calm != 0:
		return errors.New("only a run with faulty members has calm parts")
	case o.Faulty == "":
		return nil
	case o.Validators < 4:
		return errors.New("a committee of fewer than 4 tolerates no faulty member")
	case o.Stopped:
		return errors.New("faulty members use up all the faults that are tolerated, so no validator can be stopped too")
	case o.Transactions != 0:
		return errors.New("a run with faulty members ends after its duration, and takes no number of transactions")
	case o.Calm < 0:
		return errors.New("the length of the calm parts must be positive")
	}
	return devnet.CheckCoalition(o.Faulty)
}

func (o Options) withFaultyDefaults() Options {
	if o.Faulty != "" {
		o.Rate = cmp.Or(o.Rate, faultyRate)
		o.Calm = cmp.Or(o.Calm, max(o.Duration/3, minCalm))
	}
	return o
}

// allParts is the total time of load, for which transactions must be signed ahead. It allows one more
// transaction for each part, since each rounds its count up.
func (o Options) allParts() time.Duration {
	rounding := time.Duration((calmParts + 1) / o.Rate * float64(time.Second))
	return o.Duration + calmParts*o.Calm + rounding
}

// faultyRun measures the correct validators before, during and after an attack.
type faultyRun struct {
	Options
	// committee has only the correct validators.
	committee *devnet.Devnet
	members   []*devnet.Validator
	// plan has the transactions of all parts. Its First counts those that are used.
	plan load.Plan
}

func (r *faultyRun) run(ctx context.Context) (Result, error) {
	f := &FaultyResult{
		Kind: r.Faulty, Members: len(r.members), CalmSeconds: r.Calm.Seconds(), DrainSeconds: r.drain().Seconds(),
	}
	before, err := r.calmPart(ctx, "before the attack", 0)
	if err != nil {
		return Result{}, err
	}
	result, err := r.attack(ctx, f)
	if err != nil {
		return Result{}, err
	}
	after, err := r.calmPart(ctx, "after the attack", r.drain())
	if err != nil {
		return Result{}, err
	}
	if err := r.restart(ctx); err != nil {
		return Result{}, fmt.Errorf("in the restart: %w", err)
	}
	restarted, err := r.calmPart(ctx, "after the restart", r.drain())
	if err != nil {
		return Result{}, err
	}
	f.FirstThirdP50, f.LastThirdP50 = result.FirstThirdP50, result.LastThirdP50
	f.P50Before, f.P50After, f.P50Restarted = before.P50, after.P50, restarted.P50
	f.CPUBefore, f.CPUAfter, f.CPURestarted = before.CPUPerTx, after.CPUPerTx, restarted.CPUPerTx
	result.Faulty = f
	// The validators count voted decisions from their start, so subtract those of the first calm part.
	result.Voted -= min(before.Voted, result.Voted)
	result.Memory = max(before.Memory, result.Memory, after.Memory, restarted.Memory)
	result.DiskPerTx, err = stopAndMeasureDisk(r.committee.Validators, r.plan.First)
	return result, err
}

func (r *faultyRun) drain() time.Duration { return min(maxDrain, r.Calm) }

// calmPart waits for pause, and then measures without the coalition.
func (r *faultyRun) calmPart(ctx context.Context, name string, pause time.Duration) (Result, error) {
	select {
	case <-ctx.Done():
		return Result{}, ctx.Err()
	case <-time.After(pause):
	}
	return r.part(ctx, name, startMeter(ctx, r.committee.Validators, r.Progress), r.Calm)
}

// part offers the next transactions for duration.
func (r *faultyRun) part(ctx context.Context, name string, meter *meter, duration time.Duration) (Result, error) {
	r.Progress(fmt.Sprintf("%s, for %v", name, duration.Round(time.Millisecond)))
	plan := r.plan
	plan.Duration, plan.Limit = duration, plan.Limit-plan.First
	result, err := r.measure(ctx, meter, plan)
	if err != nil {
		return result, fmt.Errorf("%s: %w", name, err)
	}
	r.plan.First += result.Decided
	return result, nil
}

// attack measures while the coalition runs. It stops the coalition on time, even if writes still wait. Otherwise a
// validator that falls behind would prolong the attack, perhaps for ever.
func (r *faultyRun) attack(ctx context.Context, f *FaultyResult) (Result, error) {
	// The meter goes first. A validator that the attack has frozen is slow to give
	// its metrics, and the load would start late.
	meter := startMeter(ctx, r.committee.Validators, r.Progress)
	coalition, err := devnet.StartCoalition(ctx, r.Faulty, r.members, r.Duration)
	if err != nil {
		meter.finish(new(Result))
		return Result{}, err
	}
	attacking, cancel := context.WithTimeout(ctx, r.Duration)
	defer cancel()
	stopped := make(chan error)
	context.AfterFunc(attacking, func() {
		var err error
		f.FramesSent, f.BytesSent, err = coalition.Stop()
		stopped <- err
	})
	result, err := r.part(ctx, "under attack", meter, r.Duration)
	if err != nil {
		cancel()
	}
	return result, errors.Join(err, <-stopped)
}

func (r *faultyRun) restart(ctx context.Context) error {
	for _, v := range r.committee.Validators {
		if err := stopAndCheck(v); err != nil {
			return err
		}
	}
	return r.committee.Start(ctx, r.Binary)
}
