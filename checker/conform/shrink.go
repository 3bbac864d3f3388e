package conform

import (
	"reflect"
	"slices"
	"time"

	"casanova/checker/conform/internal/referee"
	"casanova/spec"
	"casanova/traces"
)

// shrinkTime bounds shrinking by the clock, since an adapter may be of any speed.
const shrinkTime = 15 * time.Second

// shrinker edits the steps of a failed session, and keeps each edit after which
// the same rule is broken. The referee refuses an edit that would make a correct
// peer misbehave, works out the peers' ballots afresh, and marks any new twins.
type shrinker struct {
	*runner
	rule     referee.Rule
	best     *referee.Session
	deadline time.Time
}

func (r *runner) shrink(failed *referee.Session, rule referee.Rule) *traces.Scenario {
	s := &shrinker{r, rule, failed, time.Now().Add(shrinkTime)}
	s.try(inOrder(failed))
	for progress := true; progress; {
		progress = s.dropIndexes()
		progress = s.dropSteps() || progress
		progress = s.dropEarlyFlags() || progress
		progress = s.simplifySteps() || progress
	}
	return s.best.Script()
}

func (s *shrinker) steps() []traces.Step { return s.best.Script().Steps }

// try plays edited steps, and makes them the best so far if they still break the rule.
func (s *shrinker) try(steps []traces.Step) bool {
	if len(steps) == 0 || s.ctx.Err() != nil || time.Now().After(s.deadline) {
		return false
	}
	// The steps after an epoch's start number the validators by its committee.
	if countEpochs(steps) != countEpochs(s.steps()) {
		return false
	}
	candidate := *s.best.Script()
	candidate.Steps = spliced(steps, s.best)
	session, _ := s.reproduce(&candidate, s.rule)
	// An edit may come to nothing: if it removes the mark that tells twin blocks apart, the referee puts it back.
	if session == nil || reflect.DeepEqual(session.Script().Steps, s.steps()) {
		return false
	}
	s.best = session
	return true
}

// dropSteps removes runs of steps, from long runs down to single steps.
func (s *shrinker) dropSteps() (progress bool) {
	for length := max(len(s.steps())/2, 1); length > 0; length /= 2 {
		for end := len(s.steps()); end > 0; end = min(end-length, len(s.steps())) {
			progress = s.try(without(s.steps(), max(end-length, 0), end)) || progress
		}
	}
	return progress
}

func (s *shrinker) dropIndexes() (progress bool) {
	var indexes []spec.Index
	for dag := s.best.DAG(); dag != nil; dag = dag.Next {
		for _, b := range dag.Blocks {
			for _, tx := range b.Txs {
				indexes = append(indexes, tx.Index)
			}
		}
	}
	slices.Sort(indexes)
	for _, i := range slices.Compact(indexes) {
		changed := false
		steps := editBlocks(s.steps(), func(b *spec.Block) {
			size := len(b.Txs) + len(b.Ballots)
			b.Txs = slices.DeleteFunc(b.Txs, func(tx spec.Transaction) bool { return tx.Index == i })
			b.Ballots = slices.DeleteFunc(b.Ballots, func(ballot spec.Ballot) bool { return ballot.Index == i })
			changed = changed || len(b.Txs)+len(b.Ballots) < size
		})
		steps = slices.DeleteFunc(steps, func(step traces.Step) bool { return step.Tx.Index == i })
		if changed || len(steps) < len(s.steps()) {
			progress = s.try(steps) || progress
		}
	}
	return progress
}

// dropEarlyFlags makes all blocks timed at once, or else those that it can, so
// that a flag which remains is part of the failure.
func (s *shrinker) dropEarlyFlags() (progress bool) {
	early := referee.EarlyBlocks(s.steps())
	if len(early) > 1 && s.try(withoutEarlyFlags(s.steps(), early...)) {
		return true
	}
	for _, id := range early {
		progress = s.try(withoutEarlyFlags(s.steps(), id)) || progress
	}
	return progress
}

// simplifySteps takes single things out of the steps that remain.
func (s *shrinker) simplifySteps() (progress bool) {
	for at := 0; at < len(s.steps()); at++ {
		for _, simpler := range s.simplifications(at) {
			if s.try(simpler) {
				progress = true
				break
			}
		}
	}
	return progress
}

func (s *shrinker) simplifications(at int) (candidates [][]traces.Step) {
	step := s.steps()[at]
	self, faulty := rolesAt(s.best.Script(), at)
	if step.Op != traces.OpDeliver || step.Block.Creator == self {
		return nil
	}
	if creator := step.Block.Creator; creator >= 0 && (step.Backfill || step.From != creator) {
		direct := slices.Clone(s.steps())
		direct[at].From, direct[at].Backfill = creator, false
		candidates = append(candidates, direct)
	}
	edit := func(count int, remove func(b *spec.Block, position int)) {
		for position := range count {
			candidates = append(candidates, editBlocks(s.steps(), func(b *spec.Block) {
				if b.ID == step.Block.ID {
					remove(b, position)
				}
			}))
		}
	}
	edit(len(step.Block.Txs), func(b *spec.Block, n int) { b.Txs = slices.Delete(b.Txs, n, n+1) })
	edit(len(step.Block.Parents), func(b *spec.Block, n int) { b.Parents = slices.Delete(b.Parents, n, n+1) })
	if slices.Contains(faulty, step.Block.Creator) {
		edit(len(step.Block.Ballots), func(b *spec.Block, n int) { b.Ballots = slices.Delete(b.Ballots, n, n+1) })
	}
	return candidates
}
