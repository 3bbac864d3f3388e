package conform_test

import (
	"slices"

	"casanova/checker/conform/adapter"
	"casanova/checker/internal/application"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// manner is how a reference validator uses the freedom that the spec gives it.
// None is the core's.
type manner struct {
	// forgetful holds nothing back, and keeps the least through a restart.
	forgetful bool
	// severe takes an offender's blocks only as backfill, whatever the offence.
	severe bool
	// untidy reorders lists, repeats prev, and carries what the DAG has already.
	untidy bool
	// minimal declares one schedule and no feature.
	minimal bool
}

// reference is a correct validator, built on the model.
type reference struct {
	manner
	committee      spec.Committee
	self           int
	universe       *model.Universe
	state, durable model.Validator
	held           []*spec.Block
	offenders      model.Validators
	reads          map[int]*traces.Request
	answers        map[int]map[int]spec.BlockID
}

func (m manner) handler() adapter.Handler { return (&reference{manner: m}).handle }

func (v *reference) handle(r traces.Request) (reply traces.Reply, _ error) {
	switch r.Op {
	case traces.OpHello:
		if v.minimal {
			return traces.Reply{Schedules: []spec.Schedule{spec.Live}}, nil
		}
		return adapter.Core()(r)
	case traces.OpStart:
		*v = reference{manner: v.manner, committee: r.Committee, self: r.Self, universe: model.NewUniverse(r.Committee)}
		v.state = v.universe.NewValidator(r.Self)
		v.durable, v.reads, v.answers = v.state, map[int]*traces.Request{}, map[int]map[int]spec.BlockID{}
	case traces.OpEpoch:
		v.universe = v.universe.NextEpoch(v.state.DAG(), r.Committee)
		v.committee, v.self, v.state = r.Committee, r.Self, v.universe.NewValidator(r.Self)
		v.durable, v.held, v.offenders, v.reads = v.state, nil, model.Validators{}, map[int]*traces.Request{}
	case traces.OpSubmit:
		reply.Queued = v.state.ReceiveEvent(r.Tx)
	case traces.OpTick:
		reply.Block = v.tick(r.Name, r.Early)
	case traces.OpDeliver:
		reply = v.deliver(r)
	case traces.OpDecision:
		decision, decided := v.universe.Decide(v.state.DAG(), r.Index)
		reply.Decided = v.universe.Winner(v.state.DAG(), r.Index)
		if decided && !v.minimal {
			reply.Round = &decision.Round
		}
		if reply.Decided != "" && !v.minimal {
			reply.Outcome = v.universe.Outcomes(v.state.DAG(), application.Check)[r.Index]
		}
	case traces.OpRestart:
		if v.forgetful {
			v.state = v.durable
		}
		v.state.Restart()
		v.held, v.reads = nil, map[int]*traces.Request{}
		for b := range v.universe.Blocks(v.state.DAG()) {
			reply.Blocks = slices.Insert(reply.Blocks, 0, b.ID)
		}
	case traces.OpRead:
		v.reads[r.Read], v.answers[r.Read] = &r, map[int]spec.BlockID{v.self: ""}
	case traces.OpAnswer:
		v.answers[r.Read][r.From] = r.Latest
	}
	for number, read := range v.reads {
		if winner, done := v.universe.Read(v.state.DAG(), read.Index, v.answers[number]); done {
			reply.Reads = append(reply.Reads, traces.EndedRead{Read: number, Winner: winner})
			delete(v.reads, number)
		}
	}
	return reply, nil
}

func (v *reference) tick(name spec.BlockID, early bool) *spec.Block {
	queue, view := v.state.Queue(), v.state.DAG()
	b := *v.state.MakeBlock(name, early).Block
	v.durable = v.state
	if !v.untidy {
		return &b
	}
	b.Parents, b.Ballots, b.Txs = slices.Clone(b.AllParents()), slices.Clone(b.Ballots), slices.Clone(b.Txs)
	for _, tx := range queue {
		if slices.Equal(v.universe.Alts(view, tx.Index), []spec.TxID{tx.ID}) && v.universe.Cut(view) == nil {
			b.Txs = append(b.Txs, tx)
		}
	}
	slices.Reverse(b.Parents)
	slices.Reverse(b.Ballots)
	slices.Reverse(b.Txs)
	return &b
}

func (v *reference) has(id spec.BlockID) bool { return v.state.DAG().Has(v.universe.Block(id)) }

func (v *reference) deliver(r traces.Request) (reply traces.Reply) {
	b := r.Block
	if b.Validate(v.committee) != nil {
		v.offenders[r.From] = true
		return reply
	}
	if v.has(b.ID) {
		return reply
	}
	complete := func(b *spec.Block) bool {
		return !slices.ContainsFunc(b.AllParents(), func(id spec.BlockID) bool { return !v.has(id) })
	}
	if v.forgetful && !complete(b) || v.severe && (v.offenders[r.From] || v.offenders[b.Creator] && !r.Backfill) {
		v.held = slices.DeleteFunc(v.held, func(held *spec.Block) bool { return held.ID == b.ID })
		return traces.Reply{Dropped: []spec.BlockID{b.ID}}
	}
	v.held = append(v.held, b)
	for at := slices.IndexFunc(v.held, complete); at >= 0; at = slices.IndexFunc(v.held, complete) {
		for _, added := range v.state.ReceiveBlock(v.held[at]) {
			reply.Added = append(reply.Added, added.ID)
			if v.severe && len(v.universe.Faults(v.state.DAG(), added)) > 0 {
				v.offenders[added.Creator] = true
			}
		}
		v.held = slices.Delete(v.held, at, at+1)
	}
	return reply
}
