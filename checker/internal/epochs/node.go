package epochs

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
)

// node is a correct validator twice: as a core, and in the model.
type node struct {
	*play
	self  int
	model model.Validator
	core  *core.Core
	store core.MemoryStore
	// announced has what the core's outputs have said of each index, in all epochs.
	announced map[spec.Index]announcement
	nextID    spec.BlockID
}

type announcement struct {
	winner  spec.TxID
	outcome spec.Outcome
}

// check is the application. Its verdict depends on the winners that a transaction follows, which may be
// of earlier epochs.
func check(tx spec.Transaction, follows func() []spec.Precedent) bool {
	ids := string(tx.ID)
	for _, precedent := range follows() {
		ids += string(precedent.Tx.ID)
	}
	return !strings.ContainsAny(ids, "abcd")
}

func (n *node) inherit(from *node) {
	from.store.Apply(from.core.Flush())
	n.store, n.announced = maps.Clone(from.store), maps.Clone(from.announced)
}

func (n *node) open() {
	if n.announced == nil {
		n.announced = map[spec.Index]announcement{}
	}
	var err error
	n.core, err = core.Open(core.Config{
		Committee: n.committee, Self: n.self, Epoch: n.epoch, Check: check,
		Seal: func(b *spec.Block) { b.ID = n.nextID },
	}, n.store)
	n.require(err == nil, "validator %d does not open: %v", n.self, err)
	n.compare(core.Output{})
}

func (n *node) restart() {
	n.store.Apply(n.core.Flush())
	n.model.Restart()
	n.count("restarts while closed", n.universe.Closed(n.model.Last()))
	n.open()
}

func (n *node) propose(tx spec.Transaction) {
	err, taken := n.core.Propose(tx), n.model.ReceiveEvent(tx)
	n.require(taken == (err == nil), "validator %d should take %+v: %v; its core says %v", n.self, tx, taken, err)
}

// receive adds a block and its past. Replay admits them whoever is shunned, as the model does.
func (n *node) receive(newest *model.Block) {
	for b := range n.universe.Blocks(newest.Past()) {
		if !n.model.DAG().Has(b) {
			n.model.ReceiveBlock(b.Block)
			out, err := n.core.Replay(b.Block)
			n.require(err == nil, "validator %d refuses %s: %v", n.self, b.ID, err)
			n.compare(out)
		}
	}
}

func (n *node) makeBlock(early bool) {
	n.nextID = spec.BlockID(n.newName())
	tick := n.core.Tick
	if early {
		tick = n.core.TickEarly
	}
	out := tick()
	got, want := *out.Added[0], *n.model.MakeBlock(n.nextID, early).Block
	isSame := slices.Equal(got.AllParents(), want.AllParents()) && slices.Equal(got.Ballots, want.Ballots) &&
		slices.EqualFunc(got.Txs, want.Txs, func(a, b spec.Transaction) bool { return reflect.DeepEqual(a, b) })
	n.require(isSame, "validator %d makes %+v, and not %+v", n.self, got, want)
	n.compare(out)
}

// read is answered by the other correct validators, and ends at once or is given up.
func (n *node) read(i spec.Index) {
	n.names++
	id, answers := core.ReadID(n.names), map[int]spec.BlockID{}
	for _, other := range n.correct {
		answers[other.self] = other.core.Latest()
		if other.model.Last() != nil {
			n.receive(other.model.Last())
		}
	}
	out, _ := n.core.Read(id, i)
	for v, latest := range answers {
		out.Reads = append(out.Reads, n.core.Answer(id, v, latest).Reads...)
	}
	n.core.CancelRead(id)
	winner, done := n.universe.Read(n.model.DAG(), i, answers)
	n.require(done == (len(out.Reads) == 1) && (!done || out.Reads[0].Winner == winner),
		"validator %d reads %+v of %q; done should be %v, with %q", n.self, out.Reads, i, done, winner)
	n.require(!done || winner != "" || n.universe.Winner(n.universe.All(), i) == "",
		"validator %d reads nothing of %q, which is won", n.self, i)
	n.count("reads that wait for the end", !done && len(n.universe.Alts(n.model.DAG(), i)) == 0)
}

// compare takes in an output of the core, and demands that the core agrees with the model on every index.
func (n *node) compare(out core.Output) {
	for _, d := range out.Decisions {
		n.require(n.announced[d.Index].winner == "", "validator %d decides %q twice", n.self, d.Index)
		n.announced[d.Index] = announcement{d.Tx, spec.Pending}
	}
	for _, r := range out.Resolved {
		n.announced[r.Index] = announcement{r.Tx, r.Outcome}
	}
	u, dag := n.universe, n.model.DAG()
	outcomes := u.Outcomes(dag, check)
	for _, i := range append(slices.Clone(n.indexes), spec.ChangeIndex(n.epoch), spec.CutIndex(n.epoch)) {
		status, want := n.core.Status(i), announcement{u.Winner(dag, i), outcomes[i]}
		n.require(announcement{status.Decision.Tx, status.Outcome} == want && n.announced[i] == want,
			"validator %d has %+v of %q and has announced %+v, and not %+v", n.self, status, i, n.announced[i], want)
		winner, _ := n.core.Winner(i)
		n.require(winner.ID == want.winner && winner.Data == nil,
			"validator %d loads %+v as the winner of %q", n.self, winner, i)
	}
	n.require(n.core.Idle() == n.model.Idle(), "validator %d should be idle: %v", n.self, n.model.Idle())
}
