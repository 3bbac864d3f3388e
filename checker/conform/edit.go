package conform

import (
	"slices"

	"casanova/checker/conform/internal/referee"
	"casanova/spec"
	"casanova/traces"
)

// inOrder is the steps of a session on a perfect network: each block arrives
// once, when it was added, and no other arrives at all.
func inOrder(session *referee.Session) (steps []traces.Step) {
	script := session.Script()
	for at, step := range script.Steps {
		step.Unseen = nil
		if step.Op != traces.OpDeliver || at == len(session.Added) {
			steps = append(steps, step)
			continue
		}
		for _, id := range session.Added[at] {
			b := session.Block(id)
			steps = append(steps, traces.Step{Request: traces.Request{Op: traces.OpDeliver, From: b.Creator, Block: b}})
		}
	}
	return steps
}

// without removes a run of steps, with the answers to their reads and every
// other mention of their blocks as unseen.
func without(steps []traces.Step, from, to int) []traces.Step {
	blocks, reads := map[spec.BlockID]bool{}, map[int]bool{}
	for _, step := range steps[from:to] {
		blocks[blockOf(step.Request)] = true
		if step.Op == traces.OpRead {
			reads[step.Read] = true
		}
	}
	kept := slices.Concat(steps[:from], steps[to:])
	kept = slices.DeleteFunc(kept, func(step traces.Step) bool { return reads[step.Read] })
	isRemoved := func(b *spec.Block) bool { return blocks[b.ID] }
	for at := range kept {
		kept[at].Unseen = slices.DeleteFunc(slices.Clone(kept[at].Unseen), isRemoved)
	}
	return kept
}

// editBlocks returns steps whose blocks are edited copies.
func editBlocks(steps []traces.Step, edit func(*spec.Block)) []traces.Step {
	edited := func(b *spec.Block) *spec.Block {
		copied := *b
		copied.Parents = slices.Clone(b.Parents)
		copied.Txs, copied.Ballots = slices.Clone(b.Txs), slices.Clone(b.Ballots)
		edit(&copied)
		return &copied
	}
	steps = slices.Clone(steps)
	for at := range steps {
		step := &steps[at]
		if step.Block != nil {
			step.Block = edited(step.Block)
		}
		step.Unseen = slices.Clone(step.Unseen)
		for n, b := range step.Unseen {
			step.Unseen[n] = edited(b)
		}
	}
	return steps
}

// withoutEarlyFlags returns steps in which the named blocks are not early.
func withoutEarlyFlags(steps []traces.Step, ids ...spec.BlockID) []traces.Step {
	steps = editBlocks(steps, func(b *spec.Block) { b.Early = b.Early && !slices.Contains(ids, b.ID) })
	for at, step := range steps {
		steps[at].Early = step.Early && !slices.Contains(ids, step.Name)
	}
	return steps
}

// spliced closes the gaps that removed blocks leave: their children inherit
// their parents, as the session knew them.
func spliced(steps []traces.Step, session *referee.Session) []traces.Step {
	present := map[spec.BlockID]bool{}
	for _, step := range steps {
		present[blockOf(step.Request)] = true
		for _, b := range step.Unseen {
			present[b.ID] = true
		}
	}
	removed := func(id spec.BlockID) bool { return !present[id] && session.Block(id) != nil }
	return editBlocks(steps, func(b *spec.Block) {
		direct := b.AllParents()
		if !slices.ContainsFunc(direct, removed) {
			return
		}
		for removed(b.Prev) {
			b.Prev = session.Block(b.Prev).Prev
		}
		b.Parents = nil
		visited := map[spec.BlockID]bool{b.Prev: true}
		var inherit func([]spec.BlockID)
		inherit = func(parents []spec.BlockID) {
			for _, id := range parents {
				if visited[id] {
					continue
				}
				visited[id] = true
				if removed(id) {
					inherit(session.Block(id).AllParents())
				} else {
					b.Parents = append(b.Parents, id)
				}
			}
		}
		inherit(direct)
	})
}

func countEpochs(steps []traces.Step) int {
	count := 1
	for _, step := range steps {
		if step.Op == traces.OpEpoch {
			count++
		}
	}
	return count
}

// rolesAt returns the validator under test and the faulty ones, in the epoch of a step.
func rolesAt(scenario *traces.Scenario, at int) (self int, faulty []int) {
	for _, step := range slices.Backward(scenario.Steps[:at]) {
		if step.Op == traces.OpEpoch {
			return step.Self, step.Faulty
		}
	}
	return scenario.Self, scenario.Faulty
}
