package referee

import (
	"fmt"
	"slices"

	"casanova/spec"
	"casanova/traces"
)

// twins keeps blocks with different names different in content. An
// implementation that knows blocks by their hashes would take two such twins
// for one block.
//
// The validator's own blocks need no entry: nobody else may use its name as
// creator, and each of them has another prev.
type twins struct {
	contents map[string]bool
	// taken are the indexes that the steps use, which no mark may.
	taken map[spec.Index]bool
	marks int
}

func newTwins(steps []traces.Step) *twins {
	t := &twins{contents: map[string]bool{}, taken: map[spec.Index]bool{}}
	for _, step := range steps {
		t.taken[step.Tx.Index] = true
		for _, b := range blocksOf(step) {
			for _, tx := range b.Txs {
				t.taken[tx.Index] = true
			}
			for _, ballot := range b.Ballots {
				t.taken[ballot.Index] = true
			}
		}
	}
	return t
}

// distinct returns a new block as it is, or a marked copy if it has a twin.
//
// The mark is an empty ballot for an index without transactions, so it changes
// no vote. Nor does it make anybody suspect: twins equivocate already.
func (t *twins) distinct(b *spec.Block) *spec.Block {
	content := contentOf(b)
	if !t.contents[content] {
		t.contents[content] = true
		return b
	}
	marked := *b
	marked.Ballots = append(slices.Clone(b.Ballots), spec.Ballot{Index: t.unusedIndex()})
	return &marked
}

func (t *twins) unusedIndex() spec.Index {
	for {
		t.marks++
		i := spec.Index(fmt.Sprint("twin-", t.marks))
		if !t.taken[i] {
			return i
		}
	}
}

// contentOf leaves out order and repeats, as a canonical encoding would.
func contentOf(b *spec.Block) string {
	var parts []string
	for _, parent := range b.AllParents() {
		parts = append(parts, "parent "+string(parent))
	}
	for _, tx := range b.Txs {
		parts = append(parts, "tx "+string(tx.ID))
	}
	for _, ballot := range b.Ballots {
		parts = append(parts, fmt.Sprintf("ballot %q %d %q", ballot.Index, ballot.Round, ballot.Tx))
	}
	slices.Sort(parts)
	return fmt.Sprintf("%d %q %t %q", b.Creator, b.Prev, b.Early, slices.Compact(parts))
}
