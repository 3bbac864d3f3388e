package world

import (
	"slices"
	"strings"
	"time"

	"github.com/anishathalye/porcupine"

	"casanova/checker/internal/history"
	"casanova/impl/core"
	"casanova/spec"
	"casanova/traces"
)

// porcupinePatience is far above what the simulator's bounded histories need.
const porcupinePatience = time.Minute

// openRead is a client's read that has not ended.
type openRead struct {
	id        core.ReadID
	index     spec.Index
	answers   map[int]spec.BlockID // each validator's latest block, as it answered
	operation int                  // a position in World.operations
}

// beginOperation adds a proposal, or a read if proposed is empty, to the clients' history. It returns
// its position there. The history's times are step numbers.
func (w *World) beginOperation(client string, i spec.Index, proposed spec.TxID) int {
	if proposed != "" {
		w.proposed[proposed] = i
	}
	w.operations = append(w.operations, history.Operation{
		Client: client, Index: string(i), Proposed: string(proposed),
		Call: int64(len(w.trace.Events)), Return: history.Never,
	})
	return len(w.operations) - 1
}

func (w *World) endOperation(operation int, result spec.TxID) {
	w.operations[operation].Return, w.operations[operation].Result = int64(len(w.trace.Events)), string(result)
}

func (w *World) read(n *node, e traces.Event) core.Output {
	w.noteRead(e.Index)
	return w.startRead(n, core.ReadID(e.Read), e.Index, w.beginOperation(n.name, e.Index, ""))
}

func (w *World) startRead(n *node, id core.ReadID, i spec.Index, operation int) core.Output {
	r := &openRead{id, i, map[int]spec.BlockID{n.self: ""}, operation}
	if n.findRead(r.id) != nil {
		w.giveUp("read %d is begun twice", id)
	}
	if last := n.model.Last(); last != nil {
		r.answers[n.self] = last.ID
	}
	n.reads = append(n.reads, r)
	out, err := n.core.Read(r.id, r.index)
	w.mustAccept(n, "a read", err)
	return out
}

func (n *node) findRead(id core.ReadID) *openRead {
	if at := slices.IndexFunc(n.reads, func(r *openRead) bool { return r.id == id }); at >= 0 {
		return n.reads[at]
	}
	return nil
}

func (w *World) answer(n *node, e traces.Event) core.Output {
	if r := n.findRead(core.ReadID(e.Read)); r != nil {
		if _, answered := r.answers[e.From]; !answered {
			r.answers[e.From] = e.BlockID
		}
	}
	return n.core.Answer(core.ReadID(e.Read), e.From, e.BlockID)
}

// dueReads appends to due the reads that the model can end now. Under a protocol that decides only on
// request, a read that has its answers and still cannot end makes the model request a decision.
func (w *World) dueReads(n *node, due []core.ReadResult) []core.ReadResult {
	for _, r := range n.reads {
		if slices.ContainsFunc(due, func(result core.ReadResult) bool { return result.ID == r.id }) {
			continue
		}
		if winner, done := w.universe.Read(n.model.DAG(), r.index, r.answers); done {
			due = append(due, core.ReadResult{ID: r.id, Index: r.index, Winner: winner})
		} else if w.features.Records && w.universe.Answered(n.model.DAG(), r.answers) {
			n.model.Request(r.index)
		}
	}
	slices.SortFunc(due, byReadID)
	return due
}

func (w *World) reply(n *node, out core.Output) {
	for _, decision := range out.Decisions {
		w.replyToProposals(n, decision)
	}
	for _, result := range out.Reads {
		w.endOperation(n.findRead(result.ID).operation, result.Winner)
		w.Stats.countIf(result.Winner == "", EmptyReads)
		n.reads = slices.DeleteFunc(n.reads, func(r *openRead) bool { return r.id == result.ID })
	}
}

func (w *World) replyToProposals(n *node, decision spec.Decision) {
	for _, operation := range n.proposals[decision.Index] {
		w.endOperation(operation, decision.Tx)
	}
	delete(n.proposals, decision.Index)
}

// Unanswered lists a validator's reads in progress that lack a peer's answer.
func (w *World) Unanswered(v, peer int) []int {
	var ids []int
	for _, r := range w.nodes[v].reads {
		if _, answered := r.answers[peer]; !answered {
			ids = append(ids, int(r.id))
		}
	}
	return ids
}

// InFlight counts the operations on an index that clients are waiting for, in any epoch.
func (w *World) InFlight(i spec.Index) int {
	count := 0
	for _, epoch := range w.epochs {
		for _, n := range epoch.correct() {
			count += len(n.proposals[i])
			for _, r := range n.reads {
				if r.index == i {
					count++
				}
			}
		}
	}
	return count
}

// ClientHistory is what clients have asked and been told so far.
func (w *World) ClientHistory() []history.Operation { return w.operations }

func (w *World) checkHistory() {
	if !w.features.Decides {
		return
	}
	verdict := history.Check(w.operations, porcupinePatience)
	w.Stats.Counts[Operations] += verdict.Checked
	if verdict.Result == porcupine.Ok || verdict.Checked == 0 {
		return
	}
	i := spec.Index(verdict.Witness[0].Index)
	if verdict.Result == porcupine.Unknown {
		w.giveUp("porcupine ran out of time on the history of %s", i)
	}
	var lines []string
	for _, op := range verdict.Witness {
		lines = append(lines, "  "+op.String())
	}
	w.epochs[w.winners[i].epoch].violate(Linearizability, i,
		"no write-once register explains these operations on %s (times are steps):\n%s", i, strings.Join(lines, "\n"))
}
