// Package cluster checks real validator processes on loopback: clients race for keys while validators
// are killed, paused, cut off, wiped and replaced. From half-time on, one member is faulty. With the
// register it runs as twins: two processes with one key. With records it is a forger, which puts
// updates with bad signatures in its blocks.
//
// Start with [Check] and run.exercise in cluster.go. The other files are:
//
//	faults.go, losses.go, changes.go     what happens to correct validators
//	byzantine.go, liar.go, racer.go      what the faulty member does
//	clients.go, register.go, records.go  the clients of the two applications
//	collect.go, judge.go                 what is gathered at the end, and the verdict on it
//	process.go                           validators as processes, another implementation's included
package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"casanova/checker/campaign"
	"casanova/checker/internal/switchboard"
	"casanova/checker/report"
	"casanova/impl/app/records"
	"casanova/impl/app/register"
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
	// Application is register if empty, or records.
	Application string
	// WireFormat is as in node.Network. With a NodeCommand, zero means format 1, which every release speaks.
	WireFormat int
	// Out is where a failed run's files go.
	Out      string
	Progress func(line string)
	// NodeCommand, if set, runs one validator in place of Binary. It is a line for sh,
	// and gets --dir and the validator's directory as further arguments.
	NodeCommand string
	// NodeLacksAPI keeps clients away from that validator, which is then judged by its blocks alone.
	NodeLacksAPI bool
	// SaveDAG, if set, is given the joined DAG of a run that gets as far as the audit.
	SaveDAG io.Writer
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
	// committee has every directory. members are those in use, and spares those that may join.
	committee       *devnet.Devnet
	members, spares []*devnet.Validator
	// faulty is the member that misbehaves from half-time on, and nil until then.
	faulty *devnet.Validator
	// twin is its second process if it runs as twins. stopForger ends it if it runs as a forger.
	twin       *devnet.Validator
	stopForger func()
	workload   workload
	// records is the workload again if usesRecords, and otherwise nil.
	records *recordsWorkload
	// guest runs the validator in guestSeat, or is nil.
	guest   *guest
	links   *switchboard.Switchboard
	clients *clients
	counts  map[string]int
	// fetching is the time spent on faults after which a node fetches all history.
	fetching time.Duration
	observed observations
}

// Check runs a cluster and judges it. The error is for options that make no sense,
// such as a NodeCommand that does not start.
func Check(ctx context.Context, o Options) (Result, error) {
	if o.Validators < 4 || o.Validators > 10 {
		return Result{}, errors.New("a cluster check needs 4 to 10 validators")
	}
	if o.Protocol == spec.Attest {
		return Result{}, errors.New("protocol attest decides nothing, so a cluster of it has no register to check")
	}
	switch o.Application {
	case "", register.Name:
	case records.Name:
		if o.NodeCommand != "" {
			return Result{}, errors.New("another implementation is checked with the register only")
		}
	default:
		return Result{}, fmt.Errorf("a cluster check has no clients for the application %q", o.Application)
	}
	dir, err := os.MkdirTemp("", "casanova-cluster-")
	if err != nil {
		return Result{}, err
	}
	r := &run{Options: o, random: rand.New(rand.NewPCG(o.Seed, 0)), counts: map[string]int{}}
	r.observed.usesRecords = r.usesRecords()
	if r.Progress == nil {
		r.Progress = func(string) {}
	}
	network := node.Network{Protocol: o.Protocol, Application: o.Application, WireFormat: o.WireFormat}
	// The interval is short, so that a conflict is over within a fault.
	network.BlockInterval = 10 * time.Millisecond
	if o.NodeCommand != "" {
		network.WireFormat = cmp.Or(o.WireFormat, 1)
	}
	if r.committee, err = devnet.Create(dir, network, o.Validators, 0); err == nil {
		err = r.exercise(ctx)
	}
	if errors.Is(err, errGuestDoesNotStart) && ctx.Err() == nil {
		os.RemoveAll(dir)
		return Result{}, err
	}
	if _, failed := errors.AsType[*violation](err); err == nil || failed {
		// A violation in the history says more than the one that stopped the run, so it takes precedence.
		err = cmp.Or(r.observed.judgeHistory(), err)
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

// exercise starts the validators and the clients, injects faults, collects the decisions, and stops it all.
func (r *run) exercise(ctx context.Context) (err error) {
	defer func() {
		if stopErr := r.stop(); err == nil && stopErr != nil {
			err = violated(recovery, "%v", stopErr)
		}
	}()
	r.members = slices.Clone(r.committee.Validators)
	if r.changesCommittee() {
		if err := r.makeSpares(); err != nil {
			return err
		}
	}
	if r.links, err = switchboard.New(r.seats(), 0); err != nil {
		return err
	}
	if err := r.startAll(ctx); err != nil {
		return err
	}
	r.clients, r.workload = newClients(r.withAPI()), registerWorkload{}
	turnFaulty := r.runTwins
	if r.usesRecords() {
		if r.records, err = newRecordsWorkload(r.members[0].Dir, r.clients); err != nil {
			return err
		}
		r.workload, turnFaulty = r.records, r.runForger
	}
	r.clients.start(ctx, r.Seed, r.workload)
	if err := r.injectFor(ctx, r.Duration/2); err != nil {
		return err
	}
	if err := turnFaulty(ctx); err != nil {
		return err
	}
	if err := r.injectFor(ctx, r.Duration/2); err != nil {
		return err
	}
	if r.changesCommittee() {
		if err := r.change(ctx, min(len(r.spares), 1), []*devnet.Validator{r.faulty}); err != nil {
			return err
		}
	}
	r.clients.stop()
	if err := r.kill(ctx, r.correct()); err != nil {
		return err
	}
	return r.collect(ctx)
}

var errGuestDoesNotStart = errors.New("--node-command does not start a validator")

func (r *run) startAll(ctx context.Context) error {
	if seat := r.committee.Validators[guestSeat]; r.NodeCommand != "" {
		r.guest = &guest{name: seat.Name, dir: seat.Dir, command: r.NodeCommand}
	}
	for _, v := range r.correct() {
		if err := r.processOf(v).start(); err != nil {
			return err
		}
	}
	for _, v := range slices.DeleteFunc(r.correct(), r.isGuest) {
		if err := v.AwaitReady(ctx); err != nil {
			return err
		}
	}
	if r.guest == nil {
		return nil
	}
	first, seat := r.committee.Validators[0], r.committee.Validators[guestSeat]
	joined := eventually(ctx, patience, func(ctx context.Context) bool {
		if hasExited(r.guest) {
			return true
		}
		return reportsLink(ctx, first, seat, true) && (r.NodeLacksAPI || isReady(ctx, seat))
	})
	switch {
	case hasExited(r.guest):
		return fmt.Errorf("%w: %w", errGuestDoesNotStart, r.guest.Failure())
	case !joined:
		return fmt.Errorf("%w: after %v it takes no peer's connection, or its API is not ready",
			errGuestDoesNotStart, patience)
	}
	return nil
}

func (r *run) stop() error {
	if r.clients != nil {
		r.clients.stop()
		r.observed.history, r.observed.swaps = r.clients.history, r.clients.swaps
	}
	if r.records != nil {
		r.records.close(r.counts)
	}
	if r.stopForger != nil {
		r.stopForger()
	}
	if r.links != nil {
		defer r.links.Close()
	}
	if r.twin != nil {
		r.twin.Stop()
	}
	if r.guest != nil {
		r.guest.stop()
	}
	return r.committee.Close()
}

// usesRecords reports whether the application is records. If not, it is the register.
func (r *run) usesRecords() bool { return r.Application == records.Name }

// faultyIsForger reports whether the faulty member runs as a forger. If not, it runs as twins.
func (r *run) faultyIsForger() bool { return r.usesRecords() }

func (r *run) isGuest(v *devnet.Validator) bool  { return r.guest != nil && v.Name == r.guest.name }
func (r *run) lacksAPI(v *devnet.Validator) bool { return r.NodeLacksAPI && r.isGuest(v) }
func (r *run) withAPI() []*devnet.Validator      { return slices.DeleteFunc(r.correct(), r.lacksAPI) }

func (r *run) processOf(v *devnet.Validator) process {
	if r.isGuest(v) {
		return r.guest
	}
	return ownProcess{v, r.Binary}
}

// correct returns the members, without the faulty one once there is one.
func (r *run) correct() []*devnet.Validator {
	return slices.DeleteFunc(slices.Clone(r.members), func(v *devnet.Validator) bool { return v == r.faulty })
}

// result gives the verdict on a run that ended with err. A run without an error is inconclusive if it
// failed to exercise something.
func (r *run) result(err error) Result {
	result := Result{Result: campaign.Result{
		Verdict: campaign.Pass, Schedules: 1, Protocol: r.Protocol, DecisionsByRound: r.observed.decisionsByRound(),
		Properties: []string{linearizability, durability, agreement, noBlame, recovery},
	}}
	r.observed.count(r.counts)
	names := []string{
		"kills", "pauses", "partitions", "wipes", "stale_restores", "twins_convicted",
		"operations_checked", "writes_acknowledged", "writes_that_lost", "reads_of_nothing", "operations_unanswered",
		"decided_by_vote", "blocks_audited",
	}
	if r.usesRecords() {
		names = slices.DeleteFunc(names, func(name string) bool { return name == "twins_convicted" })
		names = append(names, "certified_answers", "lies_told", "writes_raced", "forgeries_proposed")
	}
	if r.guest != nil {
		names = append(names, "ballots_of_node_command")
	}
	if r.changesCommittee() {
		names = append(names, "epochs_ended", "validators_joined", "validators_removed")
	}
	for _, name := range names {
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
		err = report.Run{History: r.observed.history}.Save(result.Page, report.Porcupine)
	}
	if err != nil {
		result.DAG, result.Page = "", ""
		r.Progress(fmt.Sprintf("cannot save the failure: %v", err))
	}
}
