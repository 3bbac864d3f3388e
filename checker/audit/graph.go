// Package audit judges a finished DAG: what it decides, and whom it convicts.
//
// It gives the model's answers, and is tested against it, on DAGs far too
// large for the model. With the whole DAG in hand, each "first block that ..."
// is a binary search along a chain.
package audit

import (
	"fmt"
	"sort"

	"casanova/model"
	"casanova/spec"
	"casanova/traces"
)

// Limits on a DAG. Each block has a clock with an entry per validator and fork.
const (
	maxForks        = 4096
	maxClockEntries = 1 << 28
)

// place is a block's chain, and its position there counted from 1.
type place struct{ chain, seq int }

// clock is how many blocks of each chain some DAG has.
type clock []int32

func (k clock) has(p place) bool { return int(k[p.chain]) >= p.seq }

// chain is a run of blocks linked by prev. Chain v starts with validator v's
// first block, and each fork starts another.
type chain struct {
	creator int
	base    place // the first block's prev; its seq is 0 if there is none
	blocks  []*spec.Block
	clocks  []int32
	// shares says, for each block, whether it carries an index that is not lone.
	shares []bool
}

type graph struct {
	committee spec.Committee
	features  model.Features
	ftm       int64
	chains    []chain
	// indexes lacks the lone ones.
	indexes  map[spec.Index]*index
	mentions []mention // in the order of the blocks
	ranking  []ranked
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
		return nil, fmt.Errorf("%d blocks times %d validators and forks is over the limit of %d", len(dag.Blocks), len(g.chains), maxClockEntries)
	}
	for number := range g.chains {
		g.chains[number].shares = make([]bool, len(g.chains[number].blocks))
		g.chains[number].clocks = make([]int32, len(g.chains[number].blocks)*len(g.chains))
	}
	for number, b := range dag.Blocks {
		g.setClock(places[number], parents[:1+len(b.Parents)])
		parents = parents[1+len(b.Parents):]
	}
	// Without a reserved index nothing of epoch 0 is void, and the sorted mentions show that at once.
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

func (g *graph) extend(b *spec.Block, prev place) place {
	number := prev.chain
	if prev.seq < len(g.chains[number].blocks) {
		number, g.chains = len(g.chains), append(g.chains, chain{creator: b.Creator, base: prev})
	}
	g.chains[number].blocks = append(g.chains[number].blocks, b)
	return place{number, len(g.chains[number].blocks)}
}

func (g *graph) past(p place) clock {
	width := len(g.chains)
	return g.chains[p.chain].clocks[(p.seq-1)*width : p.seq*width]
}

// first is the lowest seq of a chain, from start on, where a condition holds
// that stays true once it is. It is one past the end if there is none.
func (g *graph) first(chain, start int, holds func(place) bool) int {
	count := len(g.chains[chain].blocks) - start + 1
	return start + sort.Search(count, func(offset int) bool { return holds(place{chain, start + offset}) })
}

// enough reports whether the creators of those places that are in a DAG weigh
// FTM. A nil clock is the whole DAG.
func (g *graph) enough(places []place, within clock) bool {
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
