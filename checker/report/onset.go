package report

import (
	"fmt"
	"slices"

	"casanova/checker/internal/world"
	"casanova/spec"
	"casanova/traces"
)

// onset is where the trouble behind a liveness failure starts. The failing step is only where the
// bound ran out, which may be hundreds of blocks later.
type onset struct {
	step int
	why  string
}

// findOnset returns nil for any other failure, and if no block has voted on the index.
// Delays before the network heals are no trouble, since nothing is promised until then.
func (s *scene) findOnset() *onset {
	if s.Failure == nil || s.Failure.Property != string(world.Liveness) || s.chosen < 0 {
		return nil
	}
	t := s.topics[s.chosen]
	if t.Index != s.Failure.Index {
		return nil
	}
	var late, active []spec.BlockID
	for _, c := range t.claims {
		late = append(late, c.Latecomers...)
		active = append(append(active, c.Voters...), c.Observers...)
	}
	healed := slices.IndexFunc(s.steps, func(e traces.Event) bool { return e.Kind == traces.Heal }) + 1
	at := func(n *node, what string) *onset {
		return &onset{n.step, fmt.Sprintf("The trouble starts at step %d: %s is %s.", n.step, n.label, what)}
	}
	if blocks := s.madeBetween(late, healed, s.Failure.Step); len(blocks) > 0 {
		return at(blocks[0], "the first correct block on the healed network that sees a quorum too late")
	}
	if blocks := s.madeBetween(active, healed, s.Failure.Step); len(blocks) > 0 {
		return at(blocks[0], "the first correct block on the healed network that votes or observes, in vain")
	}
	if blocks := s.madeBetween(active, 0, healed); len(blocks) > 0 {
		return at(blocks[len(blocks)-1], "the last correct block that votes or observes")
	}
	return nil
}

// madeBetween returns those of some blocks that correct validators make from one step to another, in order.
func (s *scene) madeBetween(blocks []spec.BlockID, first, last int) []*node {
	return slices.DeleteFunc(s.inStepOrder(blocks), func(n *node) bool {
		return n.step < first || n.step > last || s.isFaulty(n.Creator)
	})
}
