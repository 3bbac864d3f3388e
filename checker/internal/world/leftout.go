package world

import (
	"slices"

	"casanova/impl/core"
	"casanova/spec"
	"casanova/traces"
)

// waitingClients is what a validator still owes its clients as it leaves an epoch.
type waitingClients struct {
	leftOut   []spec.Transaction
	proposals map[spec.Index][]int
	reads     []*openRead
}

// takeOver has n make the proposals and reads of clients that waited in the epoch before. The
// operations keep the times at which their clients began them.
func (w *World) takeOver(n *node, waiting waitingClients) (out core.Output) {
	for _, tx := range waiting.leftOut {
		if w.offer(n, tx) {
			w.await(n, tx, waiting.proposals[tx.Index]...)
			delete(waiting.proposals, tx.Index)
			w.Stats.Counts[ProposedAgain]++
		}
	}
	for _, r := range waiting.reads {
		result := w.startRead(n, r.id, r.index, r.operation)
		w.compare(n, result)
		w.handleOutput(n, traces.Event{}, result)
		out.Reads = append(out.Reads, result.Reads...)
		w.Stats.Counts[ReadAgain]++
	}
	return out
}

// checkLeftOut asks the core of a validator that has ended the epoch which transactions the next must
// be offered. It checks the list, and returns it. held has the transactions that the host's clients
// wait for.
//
// The list must have each own transaction whose index is free, once, and besides only what those depend on.
func (w *World) checkLeftOut(n *node, held []spec.Transaction) []spec.Transaction {
	listed := n.core.LeftOut(held)
	own := slices.Concat(held, n.model.Queue())
	var carried, unfounded []spec.Transaction
	for b := range w.universe.Blocks(n.model.DAG()) {
		carried = append(carried, b.Txs...)
		if b.Creator == n.self {
			own = append(own, b.Txs...)
		}
		if w.nodes[b.Creator] == nil {
			unfounded = append(unfounded, slices.DeleteFunc(slices.Clone(b.Txs), followsNothing)...)
		}
	}
	for _, tx := range own {
		if n.leavesOpen(tx.Index) && !slices.ContainsFunc(listed, isTx(tx)) {
			w.violate(Liveness, tx.Index, "%s does not offer %s to the next epoch, although the cut has left it out",
				n.name, tx.ID)
		}
	}
	for at, tx := range listed {
		isOwn := slices.ContainsFunc(own, isTx(tx))
		isFollowed := slices.ContainsFunc(listed[at+1:], func(later spec.Transaction) bool {
			return follows(later, tx)
		})
		isRepeat := slices.ContainsFunc(listed[:at], isTx(tx))
		isNeeded := isOwn || isFollowed
		if !n.leavesOpen(tx.Index) || isRepeat || !isNeeded {
			w.violate(CoreEqualsModel, tx.Index, "%s offers %s to the next epoch needlessly, among %v",
				n.name, tx.ID, sortedIDs(listed))
		}
	}
	// A faulty validator can carry a transaction before what it follows. The next epoch may refuse that one.
	isUnfounded := func(tx spec.Transaction) bool { return slices.ContainsFunc(unfounded, isTx(tx)) }
	known := slices.DeleteFunc(slices.Concat(carried, n.model.Queue(), held), isUnfounded)
	w.checkOfferedInOrder(n, listed, known)
	return listed
}

// checkOfferedInOrder demands that each listed transaction comes after what it depends on. It excuses
// one that the next epoch would refuse even if it were offered all the known ones, in their order.
func (w *World) checkOfferedInOrder(n *node, listed, known []spec.Transaction) {
	isReady := func(tx spec.Transaction, earlier []spec.Transaction) bool {
		return !slices.ContainsFunc(tx.After, func(d spec.Dependency) bool {
			return !n.hasDecided(d.Index) && !slices.ContainsFunc(earlier, meets(d))
		})
	}
	var possible []spec.Transaction
	for _, tx := range known {
		if n.leavesOpen(tx.Index) && isReady(tx, possible) {
			possible = append(possible, tx)
		}
	}
	for at, tx := range listed {
		if slices.ContainsFunc(possible, isTx(tx)) && !isReady(tx, listed[:at]) {
			w.violate(Liveness, tx.Index,
				"%s offers %s to the next epoch before what it follows, so it will be refused",
				n.name, tx.ID)
		}
	}
}

// leavesOpen reports whether an ended epoch leaves an index to the next.
func (n *node) leavesOpen(i spec.Index) bool { return !i.IsReserved() && !n.hasDecided(i) }

func isTx(tx spec.Transaction) func(spec.Transaction) bool {
	return meets(spec.Dependency{Index: tx.Index, ID: tx.ID})
}

func meets(d spec.Dependency) func(spec.Transaction) bool {
	return func(tx spec.Transaction) bool { return tx.Index == d.Index && (d.ID == "" || d.ID == tx.ID) }
}

func followsNothing(tx spec.Transaction) bool { return len(tx.After) == 0 }

func follows(later, earlier spec.Transaction) bool {
	return slices.ContainsFunc(later.After, func(d spec.Dependency) bool { return meets(d)(earlier) })
}
