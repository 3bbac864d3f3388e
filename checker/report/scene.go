package report

import (
	"cmp"
	"fmt"
	"slices"

	"casanova/checker/audit"
	"casanova/spec"
	"casanova/traces"
)

// scene is one epoch of a run, judged and laid out. Every format draws from it.
type scene struct {
	// Run has only that epoch's DAG, steps and failure.
	Run
	// epochs is how many the whole run has, and notes say what else the reader should know.
	epochs int
	notes  []string
	// previous is the committee of the epoch before.
	previous spec.Committee
	// cut is the block that the winner of the cut names, or nil.
	cut           *node
	nodes         []*node // parents first
	byID          map[spec.BlockID]*node
	lanes         []lane
	rows, columns int
	steps         []traces.Event
	topics        []topic
	faults        []spec.Fault
	txLabels      map[spec.TxID]string
	// chosen is the position in topics of the index to mark, or -1.
	chosen int
}

type node struct {
	*spec.Block
	// counted is the block without what is void.
	counted *spec.Block
	number  int
	prev    *node
	// height counts its chain, from 1.
	height int
	label  string
	// parents include prev, and none is repeated.
	parents           []*node
	column, row, step int
	fork, closed      bool
}

func newScene(r Run) (*scene, error) {
	err := r.prepare()
	if err != nil {
		return nil, err
	}
	s := &scene{Run: r, byID: map[spec.BlockID]*node{}}
	if err := s.narrow(); err != nil {
		return nil, err
	}
	for number, b := range s.DAG.Blocks {
		n := &node{Block: b, number: number, prev: s.byID[b.Prev]}
		for _, id := range slices.Compact(slices.Sorted(slices.Values(b.AllParents()))) {
			if s.byID[id] == nil {
				return nil, fmt.Errorf("block %q comes before its parent %q", b.ID, id)
			}
			n.parents = append(n.parents, s.byID[id])
		}
		s.nodes, s.byID[b.ID] = append(s.nodes, n), n
	}
	evidence, err := audit.Inspect(r.DAG, s.DAG.Epoch)
	if err != nil {
		return nil, err
	}
	s.topics = each(evidence.Tallies, func(tally audit.Tally) topic { return newTopic(s.DAG.Committee, tally) })
	s.faults = evidence.Faults
	s.markEnding(evidence)
	s.labelBlocks()
	s.labelTransactions()
	s.placeColumns()
	s.placeRows()
	s.makeSteps()
	s.locateFailure()
	return s, s.chooseIndex()
}

func (s *scene) name(v int) string { return shown(s.DAG.Committee.Validators[v].Name) }

// isFaulty is known only of a trace.
func (s *scene) isFaulty(v int) bool { return s.Trace != nil && slices.Contains(s.Trace.Faulty, v) }

// locateFailure leaves Failure nil, or with both a step and any block of it.
func (s *scene) locateFailure() {
	found := s.Failure
	if found == nil {
		found = cmp.Or(s.disagreement(), s.lostDecision())
	}
	// A trace expects faults of its faulty validators.
	if found == nil && s.Trace == nil {
		found = s.firstFault()
	}
	if found == nil {
		return
	}
	failure := *found
	if n := s.byID[failure.Block]; n != nil && (failure.Step == 0 || s.Trace == nil) {
		failure.Step = n.step
	}
	if failure.Step < 1 || failure.Step > len(s.steps) {
		failure.Step = len(s.steps)
	} else if failure.Block == "" {
		failure.Block = subject(s.steps[failure.Step-1])
	}
	s.Failure = &failure
}

// disagreement is the first moment at which an index is decided twice.
func (s *scene) disagreement() (first *Failure) {
	for _, t := range s.topics {
		d := s.decisions(t)
		if len(d) > 1 && (first == nil || d[1].step < first.Step) {
			twice := fmt.Sprintf("The blocks decide %s twice: %s in %s, and %s in %s.",
				shown(t.Index), s.txLabel(d[0].Tx), d[0].when(), s.txLabel(d[1].Tx), d[1].when())
			first = &Failure{Property: "agreement", Step: d[1].step, Index: t.Index, Explanation: []string{twice}}
		}
	}
	return first
}

func (s *scene) firstFault() *Failure {
	if len(s.faults) == 0 {
		return nil
	}
	stepOf := func(fault spec.Fault) int { return s.byID[fault.Block].step }
	fault := slices.MinFunc(s.faults, func(a, b spec.Fault) int { return stepOf(a) - stepOf(b) })
	conviction := fmt.Sprintf("Block %s convicts %s: %s.",
		s.blockLabel(fault.Block), s.name(fault.Validator), s.withLabels(fault.Detail))
	return &Failure{Property: string(fault.Kind), Block: fault.Block, Explanation: []string{conviction}}
}

func (s *scene) chooseIndex() error {
	find := func(i spec.Index) int { return slices.IndexFunc(s.topics, func(t topic) bool { return t.Index == i }) }
	s.chosen = find(s.Index)
	if s.chosen < 0 {
		s.chosen = find(reservedIndex(s.Index, s.DAG.Epoch))
	}
	if s.chosen < 0 && s.Index != "" {
		return fmt.Errorf("no block%s has a transaction or a ballot of index %q", s.ofEpoch(), s.Index)
	}
	if s.chosen < 0 && s.Failure != nil {
		s.chosen = find(s.Failure.Index)
		if n := s.byID[s.Failure.Block]; s.chosen < 0 && n != nil && len(n.Ballots) > 0 {
			s.chosen = find(n.Ballots[0].Index)
		} else if s.chosen < 0 && n != nil && len(n.Messages) > 0 {
			s.chosen = find(n.Messages[0].Index)
		}
	}
	if s.chosen < 0 && len(s.topics) > 0 {
		busiest := slices.MaxFunc(s.topics, func(a, b topic) int { return len(a.claims) - len(b.claims) })
		s.chosen = find(busiest.Index)
	}
	return nil
}
