package tlc

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"casanova/checker/tlc/internal/value"
	"casanova/spec"
)

// Verdict is TLC's judgement of a log. It is Violated with the Property
// TraceSpec if the run is no behaviour of the specification, and with Agreement
// if it is one and decides twice.
type Verdict struct {
	Result
	// Step and Block say where it is violated. The steps of a trace are its
	// events, and those of a DAG file its blocks, parents first.
	Step  int
	Block spec.BlockID
	// Decisions are those of all the blocks together, if it holds.
	Decisions []spec.Decision

	reason string
	// decided is what the validator has decided after each tick, by step.
	decided map[int][]spec.Decision
}

// Validate has TLC follow a log.
func (r *Runner) Validate(ctx context.Context, l *Log) Verdict {
	if !slices.ContainsFunc(l.entries, func(e entry) bool { return e.block != nil && e.kind != "forge" }) {
		explanation := []string{"No correct validator makes a block, so there is nothing to check."}
		return Verdict{Result: Result{Outcome: Inconclusive, Explanation: explanation}}
	}
	if l.graph != nil {
		return r.validateByIndex(ctx, l)[0]
	}
	return r.validate(ctx, l)[0]
}

// validate takes logs with the same settings through the handlers, in one run of TLC.
func (r *Runner) validate(ctx context.Context, logs ...*Log) []Verdict {
	verdicts, latest := make([]Verdict, len(logs)), make([]value.Value, len(logs))
	done := make([]int, len(logs))
	for at := range verdicts {
		verdicts[at].decided = map[int][]spec.Decision{}
	}
	job := r.source.logJob(logs)
	job.Brief = len(logs) == 1 && len(logs[0].blocks) < 100
	job.Progress = func(int, int) { r.progress(fmt.Sprintf("trace: %d of %d steps", done[0], len(logs[0].entries))) }
	job.Printed = func(report value.Value) {
		at := report.Get("log").Int() - 1
		latest[at], done[at] = report, report.Get("at").Int()
		if e := logs[at].entries[done[at]-1]; e.kind == "tick" {
			verdicts[at].decided[e.step] = logs[at].decisions(report.Get("decided"))
		}
	}
	r.progress("trace: starting TLC")
	result := newResult(r.tools.Run(ctx, job))
	for at, l := range logs {
		v := &verdicts[at]
		v.Result = result
		switch {
		case result.Outcome != Holds:
		case done[at] > 0 && len(latest[at].Get("objection").Items()) > 0:
			first := latest[at].Get("objection").Items()[0]
			l.reject(v, l.entries[done[at]-1], first.Get("reason").Str(), first.Get("about"))
		case done[at] < len(l.entries):
			v.Outcome = Inconclusive
			v.Explanation = []string{
				fmt.Sprintf("TLC stopped before step %d, and gave no reason.", l.entries[done[at]].step),
			}
		default:
			v.Decisions = l.decisions(latest[at].Get("finally"))
		}
	}
	return verdicts
}

func (l *Log) decisions(set value.Value) []spec.Decision {
	return value.Map(set.Items(), func(d value.Value) spec.Decision {
		return spec.Decision{
			Index: l.indexes[d.Get("index").Int()], Tx: l.txs[d.Get("tx").Int()], Round: d.Get("round").Int(),
		}
	})
}

// wording puts into words one reason for which a trace specification objects to a block.
type wording struct {
	// format has a verb for the list of what the objection is about, and name names one item of that list.
	format string
	name   func(*Log, value.Value) string
}

var wordings = map[string]wording{
	"invalid":    {"is not a valid block%.0s", nil},
	"prev":       {"does not continue its creator's chain, whose latest block is %s", (*Log).blockName},
	"unknown":    {"builds on what is no valid block yet: %s", (*Log).blockName},
	"unreceived": {"builds on blocks that have not arrived: %s", (*Log).blockName},
	"ignored":    {"leaves out blocks that its creator has: %s", (*Log).blockName},
	"parents":    {"has the wrong parents; besides prev they must be the leaves: %s", (*Log).blockName},
	"unproposed": {"carries what no client has proposed since the last block: %s", (*Log).txName},
	"dropped":    {"does not carry what is in the queue: %s", (*Log).txName},
	"refused":    {"carries what has a rival or lacks a dependency in its view: %s", (*Log).txName},
	"ballots":    {"has the wrong ballots; due: %s", (*Log).ballotName},
	"undue":      {"has a ballot where none is due, for index %s", (*Log).indexName},
	"agreement":  {"completes a second decision of index %s", (*Log).indexName},
}

func (l *Log) blockName(id value.Value) string { return fmt.Sprintf("%q", l.blocks[id.Int()]) }
func (l *Log) indexName(i value.Value) string  { return fmt.Sprintf("%q", l.indexes[i.Int()]) }
func (l *Log) txName(tx value.Value) string    { return fmt.Sprintf("%q", l.txs[tx.Get("id").Int()]) }

func (l *Log) ballotName(ballot value.Value) string {
	vote := "an empty ballot"
	if tx := l.txs[ballot.Get("tx").Int()]; tx != "" {
		vote = fmt.Sprintf("a vote for %q", tx)
	}
	return fmt.Sprintf("%s in round %s of index %s", vote, ballot.Get("round"), l.indexName(ballot.Get("index")))
}

// reject makes v the verdict that an entry's block is wrong.
func (l *Log) reject(v *Verdict, e entry, reason string, subjects value.Value) {
	v.Outcome, v.Property, v.Step, v.Block, v.reason = Violated, "TraceSpec", e.step, e.block.ID, reason
	w, about := wordings[v.reason], "none"
	if items := subjects.Items(); len(items) > 0 {
		about = strings.Join(value.Map(items, func(item value.Value) string { return w.name(l, item) }), ", ")
	}
	creator := l.committee.Validators[e.by].Name
	complaint := fmt.Sprintf(w.format, about)
	v.Explanation = []string{fmt.Sprintf("Step %d: block %q of %q %s.", e.step, e.block.ID, creator, complaint)}
	switch {
	case v.reason == "agreement":
		v.Property = "Agreement"
	case e.kind == "block":
		advice := fmt.Sprintf("If %q is meant to be faulty, name it with --faulty.", creator)
		v.Explanation = append(v.Explanation, advice)
	}
}
