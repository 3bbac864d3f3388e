// Package cluster checks real validator processes on loopback: clients race for
// keys while validators are killed, paused, cut off, wiped, run as twins and replaced.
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
	// WireFormat is that of node.Network, but with a NodeCommand, zero means 1: every release speaks that.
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
	// faulty is a member from half-time on. It runs as twins or, with records, as a forger.
	faulty, twin *devnet.Validator
	stopForger   func()
	workload     workload
	// records is the workload, or nil.
	records *recordsWorkload
	// guest runs the validator in guestSeat, or is nil.
	guest   *guest
	links   *switchboard.Switchboard
	clients *clients
	counts  map[string]int
	// fetching is the time spent on faults after which a node fetches all history.
	fetching time.Duration
	record   record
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
	if r.Progress == nil {
		r.Progress = func(string) {}
	}
	// A short interval, so that a conflict is over within a fault.
	network := node.Network{Protocol: o.Protocol, Application: o.Application, BlockInterval: 10 * time.Millisecond, WireFormat: o.WireFormat}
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
	if r.Application == records.Name {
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
		return hasExited(r.guest) || reportsLink(ctx, first, seat, true) && (r.NodeLacksAPI || isReady(ctx, seat))
	})
	switch {
	case hasExited(r.guest):
		return fmt.Errorf("%w: %w", errGuestDoesNotStart, r.guest.Failure())
	case !joined:
		return fmt.Errorf("%w: after %v it takes no peer's connection, or its API is not ready", errGuestDoesNotStart, patience)
	}
	return nil
}

func (r *run) stop() error {
	if r.clients != nil {
		r.clients.stop()
		r.record.history, r.record.swaps = r.clients.history, r.clients.swaps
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

func (r *run) isGuest(v *devnet.Validator) bool  { return r.guest != nil && v.Name == r.guest.name }
func (r *run) lacksAPI(v *devnet.Validator) bool { return r.NodeLacksAPI && r.isGuest(v) }
func (r *run) withAPI() []*devnet.Validator      { return slices.DeleteFunc(r.correct(), r.lacksAPI) }

func (r *run) processOf(v *devnet.Validator) process {
	if r.isGuest(v) {
		return r.guest
	}
	return ours{v, r.Binary}
}

// correct leaves out the validator that turns faulty, once it does.
func (r *run) correct() []*devnet.Validator {
	return slices.DeleteFunc(slices.Clone(r.members), func(v *devnet.Validator) bool { return v == r.faulty })
}

func (r *run) result(err error) Result {
	result := Result{Result: campaign.Result{
		Verdict: campaign.Pass, Schedules: 1, Protocol: r.Protocol, DecisionsByRound: r.record.decisionsByRound(),
		Properties: []string{linearizability, durability, agreement, noBlame, recovery},
	}}
	r.record.count(r.counts)
	names := []string{
		"kills", "pauses", "partitions", "wipes", "stale_restores", "twins_convicted", "operations_checked",
		"writes_acknowledged", "writes_that_lost", "reads_of_nothing", "operations_unanswered", "decided_by_vote", "blocks_audited",
	}
	if r.Application == records.Name {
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
		err = report.Run{History: r.record.history}.Save(result.Page, report.Porcupine)
	}
	if err != nil {
		result.DAG, result.Page = "", ""
		r.Progress(fmt.Sprintf("cannot save the failure: %v", err))
	}
}
