package referee

import (
	"fmt"
	"slices"
	"strings"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// maxIDBytes is what adapters are promised of an id, and so of the name of a block that a cut names.
const maxIDBytes = 32

// concernsEpochs reports whether a step begins an epoch, or shows a reserved index.
func concernsEpochs(step traces.Step) bool {
	isReservedTx := func(tx spec.Transaction) bool {
		return tx.Index.IsReserved() ||
			slices.ContainsFunc(tx.After, func(d spec.Dependency) bool { return d.Index.IsReserved() })
	}
	hasReserved := func(b *spec.Block) bool {
		return slices.ContainsFunc(b.Txs, isReservedTx) ||
			slices.ContainsFunc(b.Ballots, func(ballot spec.Ballot) bool { return ballot.Index.IsReserved() })
	}
	return step.Op == traces.OpEpoch || step.Index.IsReserved() || isReservedTx(step.Tx) ||
		slices.ContainsFunc(blocksOf(step), hasReserved)
}

// checkNamesByEpoch refuses steps that use the name of a block in two epochs.
func checkNamesByEpoch(steps []traces.Step) error {
	epoch, epochOf := 0, map[spec.BlockID]int{}
	for at, step := range steps {
		if step.Op == traces.OpEpoch {
			epoch++
		}
		names := []spec.BlockID{step.Name, step.Latest}
		for _, b := range blocksOf(step) {
			names = append(append(names, b.ID), b.AllParents()...)
		}
		for _, name := range names {
			if first, used := epochOf[name]; used && first != epoch && name != "" {
				return fmt.Errorf("step %d: the name %s is used in epochs %d and %d", at+1, text(name), first, epoch)
			}
			epochOf[name] = epoch
		}
	}
	return nil
}

func (s *Session) nextEpoch(step traces.Request) traces.Reply {
	universe := s.universe.NextEpoch(s.model.DAG(), step.Committee)
	switch {
	case universe == nil && s.keptOut:
		panic(stop{ErrOtherPolicy})
	case universe == nil:
		unfair("epoch %d has not ended: the DAG does not decide its cut", s.epoch)
	}
	s.exhibit = s.next(step, universe)
	s.checkFaultyWeight()
	s.model = universe.NewValidator(step.Self)
	s.durable = s.model
	s.forgetProgress()
	return s.exchange(step)
}

// next returns the exhibit of the next epoch. It keeps what outlasts an epoch: the meaning of ids, the
// indexes to ask about, and who is suspect.
func (e *exhibit) next(step traces.Request, universe *model.Universe) *exhibit {
	next := newExhibit(traces.Scenario{Committee: step.Committee, Self: step.Self, Faulty: step.Faulty}, e.library)
	next.epoch, next.earlier, next.universe = e.epoch+1, e, universe
	next.txs, next.mentioned, next.twins.taken = e.txs, e.mentioned, e.twins.taken
	for v, member := range next.committee.Validators {
		old := slices.IndexFunc(e.committee.Validators, func(v spec.Validator) bool { return v.Name == member.Name })
		next.suspect[v] = old >= 0 && e.suspect[old]
	}
	return next
}

// defineCut defines the cut that an own block carries, if any. It is the one transaction that nobody
// has submitted.
func (e *exhibit) defineCut(own *spec.Block) {
	for _, tx := range own.Txs {
		if tx.Index != spec.CutIndex(e.epoch) {
			continue
		}
		if len(tx.ID) > maxIDBytes || strings.ContainsRune(string(tx.ID), 0) {
			unfair("the name %s is the id of a cut, so it may not have over %d bytes or a zero byte",
				tx.ID, maxIDBytes)
		}
		e.define(tx)
	}
}

func (e *exhibit) namesNoPossibleCut(tx spec.Transaction, view model.DAG) bool {
	named := e.universe.Block(spec.BlockID(tx.ID))
	return tx.Index == spec.CutIndex(e.epoch) && !(view.Has(named) && e.universe.PossibleCut(named))
}

// isInherited reports whether an earlier epoch has settled an index.
func (e *exhibit) isInherited(i spec.Index) bool { return e.universe.Winner(model.DAG{}, i) != "" }

// isRoundOf reports whether the validator may say that a winner was decided in a round. The
// cut may have settled it before the observed set came. An earlier epoch's round is not judged again.
func (s *Session) isRoundOf(i spec.Index, winner spec.TxID, round int) bool {
	dag := s.model.DAG()
	hasObservedSet := func(i spec.Index, tx spec.TxID) bool {
		return slices.Contains(s.universe.ObservedSets(dag, i), model.Vote{Round: round, Tx: tx})
	}
	if hasObservedSet(i, winner) || s.isInherited(i) {
		return true
	}
	cut := s.universe.Cut(dag)
	return cut != nil && !i.IsReserved() && hasObservedSet(spec.CutIndex(s.epoch), spec.TxID(cut.ID))
}

// isContested reports whether a block with this prev and view must treat an index as contested.
func (s *Session) isContested(prev *model.Block, view model.DAG, i spec.Index) bool {
	isServed := s.universe.Cut(view) == nil && (i == spec.CutIndex(s.epoch) || !s.universe.Closed(prev))
	return isServed && s.universe.Contested(view, i)
}

// describeEnding says what spec/epochs.md has to do with an index, if anything.
func (s *Session) describeEnding(dag model.DAG, i spec.Index) (lines []string) {
	if s.isInherited(i) {
		lines = append(lines, sprintf("An earlier epoch has settled %s for %s, so all else of that index is void.",
			i, s.universe.Winner(dag, i)))
	}
	var firstClosed []spec.BlockID
	isOfIndex := func(tx spec.Transaction) bool { return tx.Index == i }
	for b := range s.universe.Blocks(dag) {
		if s.universe.Closed(b) && !s.universe.Closed(s.universe.Block(b.Prev)) {
			firstClosed = append(firstClosed, b.ID)
		}
		for _, tx := range b.Txs {
			if tx.Index == i && !slices.ContainsFunc(b.WithoutVoid().Txs, isOfIndex) {
				lines = append(lines, sprintf("Block %s carries %s, which is void.", b.ID, showTx(tx)))
			}
		}
	}
	if _, changes := s.universe.Decide(dag, spec.ChangeIndex(s.epoch)); changes {
		lines = append(lines, fmt.Sprintf("Its DAG decides the change (spec/epochs.md). The first closed blocks: %s.",
			list(firstClosed, text)))
	}
	if cut := s.universe.Cut(dag); cut != nil && !i.IsReserved() {
		lines = append(lines, sprintf(
			"The cut is the past of %s, where the transactions of %s are %s, and the choice is %s.",
			cut.ID, i, list(s.universe.Alts(cut.Past(), i), text), orNone(s.universe.Settle(cut, i))))
	}
	return lines
}
