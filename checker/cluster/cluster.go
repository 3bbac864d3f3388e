// Package cluster checks real validator processes on loopback: clients race for
// keys while validators are killed, paused, cut off and run as twins.
package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"casanova/checker/campaign"
	"casanova/checker/internal/switchboard"
	"casanova/checker/report"
	"casanova/impl/devnet"
	"casanova/impl/node"
	"casanova/spec"
)

// The properties that a run checks.
const (
	linearizability = "linearizability"
	durability      = "durability"
	agreement       = "agreement"
	noBlame         = "no-correct-validator-blamed"
	recovery        = "recovery"
)

// Options describes a run.
type Options struct {
	// Binary is the casanova command.
	Binary string
	// Seed picks the faults. Real processes do not repeat their timing.
	Seed uint64
	// Duration is how long faults go on. Every kind of fault comes at least twice.
	Duration   time.Duration
	Validators int
	Protocol   spec.Protocol
	// Out is where a failed run's files go.
	Out      string
	Progress func(line string)
}

// Result is a verdict. On a failure, DAG and Page name the saved files, if any.
type Result struct {
	campaign.Result
	DAG, Page string
}

// violation ends a run with a failure; any other error makes it inconclusive.
type violation struct {
	property string
	lines    []string
}

func (v *violation) Error() string { return v.property }

func violated(property, format string, args ...any) error {
	return &violation{property, []string{fmt.Sprintf(format, args...)}}
}

type run struct {
	Options
	random *rand.Rand
	// The last validator is the one that runs as twins.
	committee *devnet.Devnet
	twin      *devnet.Validator
	links     *switchboard.Switchboard
	clients   *clients
	counts    map[string]int
	record    record
}

// Check runs a cluster and judges it. The error is for options that make no sense.
func Check(ctx context.Context, o Options) (Result, error) {
	if o.Validators < 4 || o.Validators > 10 {
		return Result{}, errors.New("a cluster check needs 4 to 10 validators")
	}
	if o.Protocol == spec.Attest {
		return Result{}, errors.New("protocol attest decides nothing, so a cluster of it has no register to check")
	}
	dir, err := os.MkdirTemp("", "casanova-cluster-")
	if err != nil {
		return Result{}, err
	}
	r := &run{Options: o, random: rand.New(rand.NewPCG(o.Seed, 0)), counts: map[string]int{}}
	if r.Progress == nil {
		r.Progress = func(string) {}
	}
	// A short interval, so that a conflict is over within a fault.
	if r.committee, err = devnet.Create(dir, node.Network{Protocol: o.Protocol, BlockInterval: 10 * time.Millisecond}, o.Validators, 0); err == nil {
		err = r.exercise(ctx)
	}
	if _, failed := errors.AsType[*violation](err); err == nil || failed {
		// What the history shows is the more telling, so it goes first.
		err = cmp.Or(r.record.judgeHistory(), err)
	}
	if err == nil {
		r.Progress("auditing the exported DAGs")
		err = r.judgeDAG()
	}
	if ctx.Err() != nil {
		err = errors.New("the run was interrupted")
	}
	result := r.result(err)
	if result.Verdict == campaign.Fail {
		r.save(&result, dir)
	} else {
		os.RemoveAll(dir)
	}
	return result, nil
}

func (r *run) exercise(ctx context.Context) (err error) {
	defer func() {
		if stopErr := r.stop(); err == nil && stopErr != nil {
			err = violated(recovery, "%v", stopErr)
		}
	}()
	if r.links, err = switchboard.New(r.committee.Validators, 0); err != nil {
		return err
	}
	if err := r.committee.Start(ctx, r.Binary); err != nil {
		return err
	}
	r.clients = startClients(ctx, r.Seed, r.committee.Validators)
	if err := r.injectFor(ctx, r.Duration/2); err != nil {
		return err
	}
	if err := r.runTwins(ctx); err != nil {
		return err
	}
	if err := r.injectFor(ctx, r.Duration/2); err != nil {
		return err
	}
	r.clients.stop()
	if err := r.kill(ctx, r.correct()); err != nil {
		return err
	}
	return r.collect(ctx)
}

func (r *run) stop() error {
	if r.clients != nil {
		r.clients.stop()
		r.record.history = r.clients.history
	}
	if r.links != nil {
		defer r.links.Close()
	}
	if r.twin != nil {
		r.twin.Stop()
	}
	return r.committee.Close()
}

// correct leaves out the validator that runs as twins, once it does.
func (r *run) correct() []*devnet.Validator {
	all := r.committee.Validators
	if r.twin != nil {
		all = all[:len(all)-1]
	}
	return slices.Clone(all)
}

func (r *run) result(err error) Result {
	result := Result{Result: campaign.Result{
		Verdict: campaign.Pass, Schedules: 1, Protocol: r.Protocol, DecisionsByRound: r.record.decisionsByRound(),
		Properties: []string{linearizability, durability, agreement, noBlame, recovery},
	}}
	r.record.count(r.counts)
	for _, name := range []string{
		"kills", "pauses", "partitions", "twins_convicted", "operations_checked", "writes_acknowledged", "writes_that_lost",
		"reads_of_nothing", "operations_unanswered", "decided_by_vote", "blocks_audited",
	} {
		result.Exercised = append(result.Exercised, campaign.Count{Name: name, Times: r.counts[name]})
		if err == nil && r.counts[name] == 0 && name != "operations_unanswered" {
			err = fmt.Errorf("the run had no %s", name)
		}
	}
	if v, failed := errors.AsType[*violation](err); failed {
		result.Verdict, result.Property, result.Explanation = campaign.Fail, v.property, v.lines
	} else if err != nil {
		result.Verdict, result.Explanation = campaign.Inconclusive, []string{err.Error()}
	}
	return result
}

func (r *run) save(result *Result, dir string) {
	result.Explanation = append(result.Explanation, "The validators' data and logs are in "+dir)
	stem := filepath.Join(r.Out, filepath.Base(dir))
	err := os.MkdirAll(r.Out, 0o755)
	if dag, exportErr := r.export(); err == nil && exportErr == nil {
		var file *os.File
		if file, err = os.Create(stem + ".dag.jsonl"); err == nil {
			result.DAG, err = file.Name(), errors.Join(dag.Write(file), file.Close())
		}
	}
	if err == nil && result.Property == linearizability {
		result.Page = stem + ".html"
		err = report.Run{History: r.record.history}.Save(result.Page, report.Porcupine)
	}
	if err != nil {
		result.DAG, result.Page = "", ""
		r.Progress(fmt.Sprintf("cannot save the failure: %v", err))
	}
}
