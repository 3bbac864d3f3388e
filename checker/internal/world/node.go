package world

import (
	"errors"
	"fmt"
	"slices"

	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// machine is the core as the world drives it. Tests put a sabotaged one behind
// it to see each check fail.
type machine interface {
	Tick() core.Output
	TickEarly() core.Output
	WantsEarlyBlock() bool
	Receive(from int, b *spec.Block) (core.Output, error)
	Backfill(from int, b *spec.Block) (core.Output, error)
	ReceiveProof(spec.Proof) (core.Output, error)
	Shun(v int) core.Output
	Propose(spec.Transaction) error
	Request(spec.Index) error
	Recorded(spec.Index) []spec.Transaction
	Read(core.ReadID, spec.Index) (core.Output, error)
	Answer(id core.ReadID, from int, latest spec.BlockID) core.Output
	Replay(*spec.Block) (core.Output, error)
	Flush() []core.Write
	Status(spec.Index) core.Status
	Idle() bool
	WantsBlock() bool
	Touched() uint64
	Contested() bool
	Held(peer int) int
	Proofs() []spec.Proof
	Height() uint64
	Block(number uint64) *spec.Block
	Latest() spec.BlockID
	LeftOut(others []spec.Transaction) []spec.Transaction
}

type opener func(core.Config, core.Store) (machine, error)

func openCore(config core.Config, store core.Store) (machine, error) { return core.Open(config, store) }

// node is a correct validator: its core, and what the checks remember of it.
type node struct {
	self  int
	name  string
	core  machine // nil while crashed
	guest Guest   // set if another implementation runs it
	disk  *disk
	// unsynced has the blocks and proofs that the log lacks.
	unsynced core.Output
	// model keeps step with core. synced is the model as of the last sync, which a crash goes back to.
	model, synced model.Validator

	// made has every block that it has made, lost ones included. nextID names the one being made, or the latest.
	made   []spec.BlockID
	nextID spec.BlockID
	// tookBack is set from when it gets back a lost block until it makes one.
	tookBack bool
	// lostClocks is set once a loss of data has cost it the clocks of its rounds. See wipe.go.
	lostClocks bool

	decided  map[spec.Index]spec.Decision
	outcomes map[spec.Index]spec.Outcome
	records  []spec.Transaction
	locks    map[spec.Index]spec.TxID
	shunned  model.Validators

	held      map[spec.BlockID]*heldBlock
	received  []int                // by peer: the blocks that it sent and the DAG lacked
	proposals map[spec.Index][]int // positions in World.operations
	// awaited has the transactions of all clients that still wait, and may have some that are decided.
	awaited []spec.Transaction
	reads   []*openRead
	// delivered has every block that it was ever sent.
	delivered map[spec.BlockID]bool
	flow      flow
	meter     meter
	membership
}

func (w *World) newNode(v int) *node {
	n := &node{
		self:      v,
		name:      w.name(v),
		disk:      &disk{store: core.MemoryStore{}},
		synced:    w.universe.NewValidator(v),
		decided:   map[spec.Index]spec.Decision{},
		outcomes:  map[spec.Index]spec.Outcome{},
		locks:     map[spec.Index]spec.TxID{},
		received:  make([]int, len(w.nodes)),
		delivered: map[spec.BlockID]bool{},
		meter:     meter{carriers: map[spec.Index]int{}},
	}
	n.dropVolatile()
	return n
}

// start gives a new node its core.
func (w *World) start(n *node) {
	n.core, n.hasJoined = w.openOn(n, n.disk), true
	w.restartFlow(n)
}

func (w *World) mustAccept(n *node, what string, err error) {
	if err != nil {
		w.violate(CoreEqualsModel, "", "%s's core refuses %s: %v", n.name, what, err)
	}
}

// dropVolatile drops all that a crash loses.
func (n *node) dropVolatile() {
	n.model, n.unsynced = n.synced, core.Output{}
	n.model.Restart()
	n.held, n.proposals, n.reads = map[spec.BlockID]*heldBlock{}, map[spec.Index][]int{}, nil
	n.awaited = nil
}

func (w *World) crash(n *node) {
	w.Stats.countIf(w.Phase(n.self) != Open, crashesIn[w.Phase(n.self)])
	n.core = nil
	n.dropVolatile()
	w.forgetLostIndexes()
}

// checkRecovered demands that a core which has just started has the decisions, proofs and pacing that
// it should.
func (w *World) checkRecovered(n *node) {
	w.restartFlow(n)
	w.checkStoredDecisions(n)
	shunned := n.convictedBefore
	for _, proof := range n.core.Proofs() {
		shunned[proof.First.Creator] = true
	}
	if shunned != n.shunned {
		w.violate(Admission, "", "%s restarts with other proofs than it had", n.name)
	}
	w.comparePacing(n)
}

// BlockName is for a validator's nth block. No two epochs share a name.
func (w *World) BlockName(v, nth int) spec.BlockID {
	if w.epoch == 0 {
		return spec.BlockID(fmt.Sprintf("%s%d", w.name(v), nth))
	}
	return spec.BlockID(fmt.Sprintf("%s%d@%d", w.name(v), nth, w.epoch))
}

// tick makes a block. recorded is the one that an earlier run made, or nil.
func (w *World) tick(n *node, recorded *spec.Block, early bool) core.Output {
	n.nextID = w.BlockName(n.self, len(n.made)+1)
	if recorded != nil {
		n.nextID = recorded.ID
	}
	queued := n.model.Queue()
	if w.progress.anyEarly {
		w.checkWantsEarlyBlock(n)
	}
	tick := n.core.Tick
	if early {
		tick, w.progress.anyEarly = n.core.TickEarly, true
	}
	out := tick()
	made := out.Added[0]
	w.trace.Events[len(w.trace.Events)-1].Block = made
	w.checkExtendsOwnChain(n, made)
	w.blocks[made.ID], n.made = made, append(n.made, made.ID)
	w.Stats.Counts[Blocks]++
	due := w.makeModelBlock(n, made, early)
	w.noteOwnCut(due)
	w.noteLocksAndBallots(n)
	w.noteSide(n)
	if !sameBlock(due, made) {
		w.differ(n, firstBallotIndex(due, made), "block "+string(made.ID), due, made)
	}
	dropped := slices.DeleteFunc(queued, func(tx spec.Transaction) bool {
		return slices.ContainsFunc(due.Txs, func(carried spec.Transaction) bool { return carried.ID == tx.ID })
	})
	if !slices.EqualFunc(dropped, out.Dropped, sameTx) {
		w.differ(n, "", "the transactions dropped", dropped, out.Dropped)
	}
	if recorded != nil && !sameBlock(recorded, made) {
		w.giveUp("%s's core agrees with the model, but makes block %s differently "+
			"from the build that recorded this trace", n.name, made.ID)
	}
	return out
}

func (w *World) receive(n *node, e traces.Event) core.Output {
	b, receive := w.blocks[e.BlockID], n.core.Receive
	if e.Kind == traces.Backfill {
		receive = n.core.Backfill
	}
	out, err := receive(e.From, b)
	prev := w.universe.Block(b.Prev)
	stealsPrev := n.model.DAG().Has(prev) && prev.Creator != b.Creator
	invalid := b.Validate(w.committee) != nil || stealsPrev
	switch {
	case !invalid:
		w.mustAccept(n, "the valid block "+string(b.ID), err)
		n.noteReceived(w.universe, e.From, b)
	case err == nil:
		w.violate(CoreEqualsModel, "", "%s's core accepts the invalid block %s", n.name, b.ID)
	default:
		w.Stats.Counts[InvalidBlocks]++
	}
	return out
}

func (w *World) accuse(n *node, e traces.Event) core.Output {
	// The core refuses a false accusation with an error. If it believes one, checkSafety sees the proof.
	out, _ := n.core.ReceiveProof(spec.Proof{First: w.blocks[e.BlockID], Second: w.blocks[e.OtherID]})
	return out
}

func (w *World) propose(n *node, tx spec.Transaction) {
	if w.offer(n, tx) {
		w.await(n, tx, w.beginOperation(n.name, tx.Index, tx.ID))
	}
}

// offer passes a transaction to the core, and reports whether its client can expect a decision.
func (w *World) offer(n *node, tx spec.Transaction) bool {
	err := n.core.Propose(tx)
	if w.checkBackPressure(n, tx, err) {
		return false
	}
	if queued := n.model.ReceiveEvent(tx); queued != (err == nil) {
		w.differ(n, tx.Index, "whether to queue "+string(tx.ID), queued, err == nil)
	}
	return err == nil || errors.Is(err, core.ErrIndexTaken) || errors.Is(err, core.ErrClosed)
}

// await has the clients of a transaction wait for its index to be decided.
func (w *World) await(n *node, tx spec.Transaction, operations ...int) {
	n.proposals[tx.Index], n.awaited = append(n.proposals[tx.Index], operations...), append(n.awaited, tx)
	if status := n.core.Status(tx.Index); status.Decided {
		w.replyToProposals(n, status.Decision)
	}
}
