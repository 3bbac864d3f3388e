package core

import (
	"math"

	"casanova/spec"
)

// validatorSet has a bit for each validator number.
type validatorSet [spec.MaxValidators / 64]uint64

func (s *validatorSet) add(v int)      { s[v/64] |= 1 << (v % 64) }
func (s *validatorSet) has(v int) bool { return s[v/64]&(1<<(v%64)) != 0 }

// weights answers every question of the form "is this enough?".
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

func (w weights) enough(set validatorSet) bool    { return w.sum(set) >= w.ftm }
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

// raise returns the highest level that validators weighing FTM have reached,
// or floor if that is higher. Levels rise a little at a time, so climbing from
// the last answer is cheaper than sorting.
func (w weights) raise(floor uint64, levels []uint64) uint64 {
	for {
		var above int64
		next := uint64(math.MaxUint64)
		for v, level := range levels {
			if level > floor {
				above += w.of[v]
				next = min(next, level)
			}
		}
		if above < w.ftm {
			return floor
		}
		floor = next
	}
}
