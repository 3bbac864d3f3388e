package core

import (
	"cmp"
	"math"
	"slices"

	"casanova/spec"
)

// validatorSet has a bit for each validator number.
type validatorSet [spec.MaxValidators / 64]uint64

func (s *validatorSet) add(v int)      { s[v/64] |= 1 << (v % 64) }
func (s *validatorSet) remove(v int)   { s[v/64] &^= 1 << (v % 64) }
func (s *validatorSet) has(v int) bool { return v != nobody && s[v/64]&(1<<(v%64)) != 0 }

// weights has every threshold of the protocol. ftm, the fault-tolerant majority, is the weight of a quorum.
type weights struct {
	of       []int64
	ftm      int64
	total, f int64
}

func newWeights(c spec.Committee) weights {
	w := weights{ftm: (c.TotalWeight()+c.F)/2 + 1, total: c.TotalWeight(), f: c.F}
	for _, v := range c.Validators {
		w.of = append(w.of, v.Weight)
	}
	return w
}

func (w weights) isQuorum(set validatorSet) bool  { return w.sum(set) >= w.ftm }
func (w weights) allButF(set validatorSet) bool   { return w.sum(set) >= w.total-w.f }
func (w weights) moreThanF(set validatorSet) bool { return w.sum(set) > w.f }

func (w weights) sum(set validatorSet) (sum int64) {
	for v, weight := range w.of {
		if set.has(v) {
			sum += weight
		}
	}
	return sum
}

// quorumLevel returns the highest level that validators weighing FTM have reached,
// or floor if that is higher.
func (w weights) quorumLevel(floor uint64, levels []uint64) uint64 {
	return w.levelReachedBy(floor, levels, w.ftm)
}

// levelReachedBy is quorumLevel for any weight. Levels rise a little at a time, so climbing
// from the last answer is cheaper than sorting.
func (w weights) levelReachedBy(floor uint64, levels []uint64, needed int64) uint64 {
	for {
		var above int64
		next := uint64(math.MaxUint64)
		for v, level := range levels {
			if level > floor {
				above += w.of[v]
				next = min(next, level)
			}
		}
		if above < needed {
			return floor
		}
		floor = next
	}
}

// sharedByQuorum returns the numbers that are in the sets of validators weighing FTM.
func (w weights) sharedByQuorum(sets []spans) spans {
	type edge struct {
		at     uint64
		weight int64
	}
	var edges []edge
	for v, set := range sets {
		for _, part := range set {
			edges = append(edges, edge{part.first, w.of[v]}, edge{part.last + 1, -w.of[v]})
		}
	}
	slices.SortFunc(edges, func(a, b edge) int { return cmp.Compare(a.at, b.at) })
	var parts []span
	var weight int64
	for at, e := range edges {
		weight += e.weight
		if at+1 < len(edges) && edges[at+1].at > e.at && weight >= w.ftm {
			parts = append(parts, span{e.at, edges[at+1].at - 1})
		}
	}
	return unite(parts)
}
