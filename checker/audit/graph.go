// Package audit judges a finished DAG: what it decides, and whom it convicts.
//
// It gives the same answers as package model, and is tested against it, but it handles DAGs far too
// large for the model. It splits the DAG into chains, and gives each block a vector clock that
// describes its past. Pasts only grow along a chain, so "the first block that ..." is a binary search.
//
// Start with graph.go, which builds the chains, and index.go, which counts the votes on one index.
// [Decide] and [Faults] are built on those.
package audit

import (
	"fmt"
	"sort"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// Limits on a DAG. Each block has a vector clock, with an entry for each validator and each fork.
const (
	maxForks        = 4096
	maxClockEntries = 1 << 28
)

// place says where a block is: its chain, and its position there, seq, which counts from 1.
type place struct{ chain, seq int }

// vectorClock describes a part of the DAG, such as a block's past, by how many blocks of each chain it has.
// As a parameter named within, nil stands for the whole DAG.
type vectorClock []int32

func (k vectorClock) has(p place) bool { return int(k[p.chain]) >= p.seq }

// chain is a run of blocks linked by prev. Chain v starts with validator v's
// first block, and each fork starts another.
type chain struct {
	creator int
	base    place // the first block's prev; its seq is 0 if there is none
	blocks  []*spec.Block
	clocks  []int32 // the blocks' vector clocks, end to end
	// carriesShared says, for each block, whether it has a transaction of an index that is not lone.
	carriesShared []bool
}

// graph is the DAG of one epoch, prepared for counting votes.
type graph struct {
	committee spec.Committee
	features  model.Features
	ftm       int64 // the weight of a quorum
	chains    []chain
	// indexes has those that are not lone. See mention.
	indexes  map[spec.Index]*index
	mentions []mention // in the order of the blocks
	ranking  []ranked  // the mentions, sorted by index
	// blocks are those of the DAG without what is void, parents first.
	blocks []*spec.Block
	ending
}

// newGraph reads one epoch, given the indexes that earlier ones have settled.
func newGraph(dag *traces.DAG, settled map[spec.Index]struct{}) (*graph, error) {
	g := &graph{
		committee: dag.Committee, features: model.FeaturesOf(dag.Committee.Protocol), ftm: model.FTM(dag.Committee),
		indexes: map[spec.Index]*index{}, ending: newEnding(dag.Epoch),
	}
	for v := range dag.Committee.Validators {
		g.chains = append(g.chains, chain{creator: v})
	}
	// Parents are looked up now, while their entries are still in the cache.
	byID, places := make(map[spec.BlockID]place, len(dag.Blocks)), make([]place, len(dag.Blocks))
	edges := 0
	for _, b := range dag.Blocks {
		edges += 1 + len(b.Parents)
	}
	parents := make([]place, 0, edges)
	for number, b := range dag.Blocks {
		prev := place{chain: b.Creator}
		if b.Prev != "" {
			prev = byID[b.Prev]
		}
		parents = append(parents, prev)
		for _, id := range b.Parents {
			parents = append(parents, byID[id])
		}
		places[number] = g.extend(b, prev)
		byID[b.ID] = places[number]
	}
	if forks := len(g.chains) - len(dag.Committee.Validators); forks > maxForks {
		first := g.chains[len(dag.Committee.Validators)]
		return nil, fmt.Errorf("the DAG has %d forks, over the limit of %d; the first is block %q by %q",
			forks, maxForks, first.blocks[0].ID, dag.Committee.Validators[first.creator].Name)
	}
	if len(dag.Blocks)*len(g.chains) > maxClockEntries {
		return nil, fmt.Errorf("%d blocks times %d validators and forks is over the limit of %d",
			len(dag.Blocks), len(g.chains), maxClockEntries)
	}
	for number := range g.chains {
		g.chains[number].carriesShared = make([]bool, len(g.chains[number].blocks))
		g.chains[number].clocks = make([]int32, len(g.chains[number].blocks)*len(g.chains))
	}
	for number, b := range dag.Blocks {
		g.setClock(places[number], parents[:1+len(b.Parents)])
		parents = parents[1+len(b.Parents):]
	}
	// In epoch 0, only a mention of a reserved index can be void. If it is the only epoch, list the
	// mentions first: they usually show that there is none, which saves the pass that removes what is void.
	g.blocks = dag.Blocks
	if dag.Epoch == 0 && dag.Next == nil {
		g.listMentions(g.blocks, places)
	}
	if dag.Epoch > 0 || dag.Next != nil || len(g.reservedRanks()) > 0 {
		g.blocks = g.withoutVoid(dag.Blocks, places, byID, settled)
		g.listMentions(g.blocks, places)
	}
	mentions := g.mentions
	for number, b := range g.blocks {
		g.record(b, places[number], mentions)
		g.recordMessages(b, places[number], byID)
		mentions = mentions[len(b.Txs)+len(b.Ballots)+len(b.Messages):]
	}
	g.findCut(byID)
	return g, nil
}

func (g *graph) setClock(at place, parents []place) {
	past := g.past(at)
	for _, parent := range parents {
		if parent.seq > 0 {
			for chain, seq := range g.past(parent) {
				past[chain] = max(past[chain], seq)
			}
		}
	}
	past[at.chain] = int32(at.seq)
}

// extend appends a block to the chain of its prev. If prev has a successor already, the block starts a new chain.
func (g *graph) extend(b *spec.Block, prev place) place {
	number := prev.chain
	if prev.seq < len(g.chains[number].blocks) {
		number = len(g.chains)
		g.chains = append(g.chains, chain{creator: b.Creator, base: prev})
	}
	g.chains[number].blocks = append(g.chains[number].blocks, b)
	return place{number, len(g.chains[number].blocks)}
}

// past returns a block's past, which includes the block. The result is the stored clock, not a copy.
func (g *graph) past(p place) vectorClock {
	width := len(g.chains)
	return g.chains[p.chain].clocks[(p.seq-1)*width : p.seq*width]
}

// first returns the lowest seq of a chain, from start on, at which a condition holds, or one past
// the end if there is none. Once true, the condition must stay true along the chain.
func (g *graph) first(chain, start int, holds func(place) bool) int {
	count := len(g.chains[chain].blocks) - start + 1
	return start + sort.Search(count, func(offset int) bool { return holds(place{chain, start + offset}) })
}

// isQuorum reports whether the creators of some blocks make a quorum. It counts only the blocks that are within.
func (g *graph) isQuorum(places []place, within vectorClock) bool {
	var counted model.Validators
	var weight int64
	for _, p := range places {
		if v := g.chains[p.chain].creator; !counted[v] && (within == nil || within.has(p)) {
			counted[v] = true
			weight += g.committee.Validators[v].Weight
		}
	}
	return weight >= g.ftm
}
