package tlc

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"casanova/checker/tlc/internal/value"
	"casanova/spec"
)

// dagCheck gathers what TLC reports of one DAG.
type dagCheck struct {
	*Log
	// number is the DAG's position among those that are judged together.
	number int
	slices map[spec.Index]*slice
	// contested has the indexes that are contested in each correct block's view.
	contested map[int][]spec.Index
	decisions map[spec.Index]spec.Decision
	// objections are by slice, so that a slice that runs again can start afresh. Those of the chains are under nil.
	objections map[*slice][]objection
}

// objection is TLC's reason to reject a block, and the items that it is about.
type objection struct {
	block  int
	reason string
	about  []value.Value
}

// precedence orders the objections to one block, as Trace.tla does.
var precedence = []string{"prev", "refused", "ballots", "undue", "agreement"}

// validateByIndex judges the logs of DAGs with the same settings, in time linear in their size.
//
// Indexes affect each other only in that a block serves at most max_ballots of them, so that they
// take turns. Turns depend on what is contested, but what is contested does not depend on turns.
// So TLC first follows each index as if it never waited, then works out the turns along each
// chain, and then follows again the indexes that did wait.
func (r *Runner) validateByIndex(ctx context.Context, logs ...*Log) []Verdict {
	var checks []*dagCheck
	for number, l := range logs {
		checks = append(checks, &dagCheck{
			Log: l, number: number, slices: l.slices(), contested: map[int][]spec.Index{},
			decisions: map[spec.Index]spec.Decision{}, objections: map[*slice][]objection{},
		})
	}
	passes := &passes{Runner: r, checks: checks, total: Result{Outcome: Holds}}
	passes.followIndexes(ctx, "indexes", func(*slice) bool { return true })
	passes.followChains(ctx)
	passes.followIndexes(ctx, "indexes that take turns", func(s *slice) bool { return len(s.skips) > 0 })
	return value.Map(checks, func(q *dagCheck) Verdict { return q.verdict(passes.total) })
}

// passes are the runs of TLC that judge some DAGs together.
type passes struct {
	*Runner
	checks []*dagCheck
	// total sums up the runs. Its outcome is Holds as long as each run has reported all its parts.
	total Result
}

// run has TLC follow each of the parts, slices or chains, to its end.
func (p *passes) run(
	ctx context.Context, module, what string, parts int, constants value.Fields, found func(value.Value),
) {
	if p.total.Outcome != Holds || parts == 0 {
		return
	}
	first, blocks, done := p.checks[0], 0, 0
	for _, q := range p.checks {
		blocks += len(q.entries)
	}
	maps.Copy(constants, first.settings())
	delete(constants, "HeldLimit")
	constants["Indexes"] = value.Set(value.Int(1))
	job := p.source.recordedJob(module, constants)
	job.Workers, job.Brief = p.workers, blocks+parts < 3000
	job.Progress = func(states, _ int) {
		p.progress(fmt.Sprintf("trace: %d states, and %d of %d %s done", states, done, parts, what))
	}
	job.Printed = func(report value.Value) {
		found(report)
		if report.Get("done").Bool() {
			done++
		}
	}
	p.progress("trace: starting TLC on the " + what)
	result := newResult(p.tools.Run(ctx, job))
	if result.Outcome != Inconclusive && (result.Outcome != Holds || done != parts) {
		result.Outcome, result.Property = Inconclusive, ""
		result.Explanation = []string{fmt.Sprintf("TLC judged %d of %d %s, and gave no reason.", done, parts, what)}
	}
	result.CPU += p.total.CPU
	result.DistinctStates += p.total.DistinctStates
	p.total = result
}

// followIndexes runs IndexTrace.tla, once for all the indexes whose slices are equal.
func (p *passes) followIndexes(ctx context.Context, what string, wanted func(*slice) bool) {
	type shape struct {
		*dagCheck
		members []*slice
	}
	var values []value.Value
	var shapes []*shape
	byText := map[string]*shape{}
	for _, q := range p.checks {
		for _, i := range q.indexes {
			s := q.slices[i]
			if s == nil || !wanted(s) {
				continue
			}
			delete(q.objections, s)
			v := s.value(q.number)
			text := v.String()
			if byText[text] == nil {
				byText[text] = &shape{dagCheck: q}
				values, shapes = append(values, v), append(shapes, byText[text])
			}
			byText[text].members = append(byText[text].members, s)
		}
	}
	graphs := seqOf(p.checks, func(q *dagCheck) value.Value { return q.graph.value() })
	constants := value.Fields{"Graphs": graphs, "Slices": value.Seq(values...)}
	p.run(ctx, "IndexTrace", what, len(shapes), constants, func(report value.Value) {
		shape := shapes[report.Get("slice").Int()-1]
		for _, s := range shape.members {
			shape.noteIndex(s, report)
		}
	})
}

// noteIndex puts a report of IndexTrace.tla back in the names of the log.
func (q *dagCheck) noteIndex(s *slice, report value.Value) {
	at, finding, index := report.Get("at").Int()-1, report.Get("finding"), q.indexes.of(s.index)
	addObjection := func(reason string, about value.Value) {
		q.objections[s] = append(q.objections[s], objection{at, reason, []value.Value{about}})
	}
	if finding.Get("contested").Bool() {
		q.contested[at] = append(q.contested[at], s.index)
	}
	for _, fault := range finding.Get("faults").Items() {
		switch due := finding.Get("due").Items(); {
		case fault.Str() == string(spec.WrongAttestation):
			txs := q.entries[at].block.Txs
			carried := slices.IndexFunc(txs, func(tx spec.Transaction) bool { return tx.Index == s.index })
			addObjection("refused", q.txValue(txs[carried]))
		case len(due) == 0:
			addObjection("undue", index)
		default:
			ballot := spec.Ballot{Index: s.index, Round: due[0].Get("round").Int(), Tx: s.txs[due[0].Get("tx").Int()]}
			addObjection("ballots", q.ballotValue(ballot))
		}
	}
	if finding.Get("split").Bool() {
		addObjection("agreement", index)
	}
	for _, d := range report.Get("decided").Items() {
		q.decisions[s.index] = spec.Decision{Index: s.index, Tx: s.txs[d.Get("tx").Int()], Round: d.Get("round").Int()}
	}
}

// followChains runs ChainTrace.tla on the blocks of each correct validator.
func (p *passes) followChains(ctx context.Context) {
	type chain struct {
		*dagCheck
		blocks []int
	}
	var chains []chain
	for _, q := range p.checks {
		byCreator := map[int][]int{}
		for at, e := range q.entries {
			if e.kind != "forge" {
				byCreator[e.by] = append(byCreator[e.by], at)
			}
		}
		for _, v := range slices.Sorted(maps.Keys(byCreator)) {
			chains = append(chains, chain{q, byCreator[v]})
		}
	}
	constants := value.Fields{"Chains": seqOf(chains, func(c chain) value.Value {
		return seqOf(c.blocks, func(at int) value.Value { return c.chainBlock(at, c.contested[at], c.slices) })
	})}
	p.run(ctx, "ChainTrace", "chains", len(chains), constants, func(report value.Value) {
		c := chains[report.Get("chain").Int()-1]
		c.noteChain(c.blocks[:report.Get("at").Int()], report.Get("finding"))
	})
}

// noteChain takes the finding of ChainTrace.tla on the last of these blocks.
func (q *dagCheck) noteChain(blocks []int, finding value.Value) {
	at := blocks[len(blocks)-1]
	if finding.Get("forks").Bool() {
		fork := objection{block: at, reason: "prev"}
		if len(blocks) > 1 {
			fork.about = []value.Value{q.blocks.of(q.entries[blocks[len(blocks)-2]].block.ID)}
		}
		q.objections[nil] = append(q.objections[nil], fork)
	}
	if refused := finding.Get("refused").Items(); len(refused) > 0 {
		q.objections[nil] = append(q.objections[nil], objection{at, "refused", refused})
	}
	for _, i := range finding.Get("skipped").Items() {
		s := q.slices[q.indexes[i.Int()]]
		s.skips = append(s.skips, at)
	}
}

// verdict rejects the DAG at the first block that TLC objects to.
func (q *dagCheck) verdict(total Result) Verdict {
	v := Verdict{Result: total}
	if total.Outcome != Holds {
		return v
	}
	objections := slices.Concat(slices.Collect(maps.Values(q.objections))...)
	if len(objections) == 0 {
		for _, i := range slices.Sorted(maps.Keys(q.decisions)) {
			v.Decisions = append(v.Decisions, q.decisions[i])
		}
		return v
	}
	first := slices.MinFunc(objections, func(a, b objection) int {
		return cmp.Or(a.block-b.block, slices.Index(precedence, a.reason)-slices.Index(precedence, b.reason))
	})
	var about []value.Value
	for _, c := range objections {
		if c.block == first.block && c.reason == first.reason {
			about = append(about, c.about...)
		}
	}
	q.reject(&v, q.entries[first.block], first.reason, value.Set(about...))
	return v
}
