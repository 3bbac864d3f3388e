package world

import (
	"maps"
	"slices"

	"casanova/impl/core"
	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// A validator is one node in each epoch that it is a member of. The node that it has left has
// no core and takes no input, but keeps its DAG, from which laggards are served.

// observer stands for a validator's number in an epoch that it only followed.
const observer = -1

// membership is how far a node has come through its epoch, and what it brought from the earlier ones.
type membership struct {
	hasJoined, hasEnded, hasLeft bool
	// endedWith is the DAG that first decided the cut.
	endedWith model.DAG
	inherited inheritance
	// convictedBefore are those that it shunned in the epoch before.
	convictedBefore model.Validators
}

// inheritance is what a validator has of the earlier epochs as it joins.
type inheritance struct {
	epochs       []storedEpoch
	decided      map[spec.Index]spec.Decision
	outcomes     map[spec.Index]spec.Outcome
	lateOutcomes int
}

// storedEpoch is enough to make a core go through an epoch again.
type storedEpoch struct {
	self    int
	shunned model.Validators
	blocks  []*spec.Block
	proofs  []spec.Proof
}

// Present reports whether v is a correct validator that has joined this epoch and not left it. It may be down.
func (w *World) Present(v int) bool {
	return w.nodes[v] != nil && w.nodes[v].hasJoined && !w.nodes[v].hasLeft
}

// Left reports whether a correct validator has left this epoch, which it then only serves.
func (w *World) Left(v int) bool { return w.nodes[v].hasLeft }

// MayLeave reports whether a correct validator has ended the epoch, and has shown that in a block.
func (w *World) MayLeave(v int) bool {
	return w.Running(v) && w.nodes[v].hasEnded && !w.Restoring(v) && w.nodes[v].core.Idle()
}

func (w *World) beginNext(members traces.Members) {
	at := slices.IndexFunc(w.nodes, func(n *node) bool { return n != nil && n.hasEnded })
	if at < 0 {
		w.giveUp("epoch %d begins before a correct validator has ended epoch %d", w.epoch+1, w.epoch)
	}
	dag := w.nodes[at].model.DAG()
	w.noteEnded(w.addEpoch(members, w.universe.NextEpoch(dag, members.Committee)))
}

// predecessor returns the epoch before and its validator v, which must be correct and have ended that epoch.
func (w *World) predecessor(v int) (*World, *node) {
	before := w.epochs[w.epoch-1]
	if n := before.nodes[v]; n == nil || !n.hasEnded {
		w.giveUp("%s is no correct validator that has ended epoch %d", before.name(v), before.epoch)
	}
	return before, before.nodes[v]
}

// numberOf is that of the validator with a name, or -1.
func (w *World) numberOf(name string) int {
	return slices.IndexFunc(w.committee.Validators, func(v spec.Validator) bool { return v.Name == name })
}

// join starts a validator in this epoch, from the validator of the epoch before that is numbered from.
// If that is itself, it keeps its store and its clients. Otherwise it is a newcomer, and replays the
// other's blocks as an observer.
func (w *World) join(n *node, from int) core.Output {
	before, old := w.predecessor(from)
	if n.hasJoined {
		w.giveUp("%s joins epoch %d twice", n.name, w.epoch)
	}
	if old.name != n.name {
		w.inheritAsObserver(n, before.inheritanceFrom(old))
		w.start(n)
		w.checkRecovered(n)
		w.Stats.Counts[Newcomers]++
		return core.Output{}
	}
	clients := before.leave(old)
	n.inherit(before.inheritanceFrom(old))
	n.disk = &disk{store: old.disk.store, blocks: slices.Clip(old.disk.blocks), checkpointed: old.disk.checkpointed}
	n.disk.earlier = n.inherited.height()
	for _, v := range w.faulty {
		was := before.numberOf(w.name(v))
		n.convictedBefore[v] = was >= 0 && old.shunned[was]
		w.Stats.countIf(n.convictedBefore[v], KeptConvictions)
	}
	n.shunned = n.convictedBefore
	w.start(n)
	w.checkRecovered(n)
	return w.takeOver(n, clients)
}

// handOver has a validator of the epoch before leave it, and pass its clients to a member of this one.
func (w *World) handOver(n *node, from int) core.Output {
	before, old := w.predecessor(from)
	if !w.Running(n.self) {
		w.giveUp("%s hands over to %s, which is not running in epoch %d", old.name, n.name, w.epoch)
	}
	return w.takeOver(n, before.leave(old))
}

// leave takes a validator out of this epoch, and returns the clients that still wait there.
func (w *World) leave(n *node) waitingClients {
	if !w.MayLeave(n.self) {
		w.giveUp("%s cannot leave epoch %d unless it is running and idle there", n.name, w.epoch)
	}
	w.checkStoredDecisions(n)
	waiting := waitingClients{w.checkLeftOut(n, n.awaited), n.proposals, n.reads}
	w.sync(n)
	n.disk.checkpoint(n.core)
	n.core, n.hasLeft = nil, true
	n.dropVolatile()
	return waiting
}

// inheritanceFrom is what the next epoch gets from the disk of a validator that has ended this one.
func (w *World) inheritanceFrom(n *node) inheritance {
	blocks, proofs := w.stored(n)
	epochs := append(slices.Clip(n.inherited.epochs), storedEpoch{n.self, n.convictedBefore, blocks, proofs})
	return inheritance{epochs, maps.Clone(n.decided), maps.Clone(n.outcomes), n.flow.lateOutcomes}
}

func (i inheritance) height() (blocks int) {
	for _, epoch := range i.epochs {
		blocks += len(epoch.blocks)
	}
	return blocks
}

func (n *node) inherit(from inheritance) {
	n.inherited, n.flow.lateOutcomes = from, from.lateOutcomes
	maps.Copy(n.decided, from.decided)
	maps.Copy(n.outcomes, from.outcomes)
}

// inheritAsObserver gives a new node the earlier epochs, through an observer core for each.
func (w *World) inheritAsObserver(n *node, from inheritance) {
	from.epochs = slices.Clone(from.epochs)
	for at, epoch := range from.epochs {
		from.epochs[at] = storedEpoch{self: observer, blocks: epoch.blocks}
	}
	n.inherit(from)
	n.disk = w.replayEarlierEpochs(n)
}

// replayEarlierEpochs returns a new disk, on which cores have gone through a node's earlier epochs.
func (w *World) replayEarlierEpochs(n *node) *disk {
	d := &disk{store: core.MemoryStore{}, earlier: n.inherited.height()}
	for number, epoch := range n.inherited.epochs {
		if w.keepsLog() {
			d.blocks = append(d.blocks, epoch.blocks...)
		}
		c := w.epochs[number].openAs(n, epoch.self, epoch.shunned, d)
		w.replay(n, c, epoch.blocks, epoch.proofs)
		d.checkpoint(c)
	}
	return d
}

// checkServes opens the store of a validator that has left in its old epoch, as its host does for a laggard.
func (w *World) checkServes(n *node) {
	c := w.openOn(n, n.disk)
	if due, got := n.model.Last().ID, c.Latest(); due != got {
		w.differ(n, "", "its last block of an epoch that it has left", due, got)
	}
}

// checkAllHaveLeft keeps a healed run from passing that stops between two epochs.
func (w *World) checkAllHaveLeft() {
	for _, n := range w.correct() {
		if !n.hasLeft && w.isClosing() {
			w.giveUp("the run ends before %s has left epoch %d", n.name, w.epoch)
		}
	}
}
