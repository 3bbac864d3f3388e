package disguise

import (
	"slices"

	"casanova/model"
	"casanova/spec"
)

// maxWeighed bounds the committees that get other weights, since every set of
// their validators is tried.
const maxWeighed = 12

// heavy returns a committee with huge weights, in which the same sets are
// quorums and the faulty still weigh at most f.
//
// Scaling alone would leave most sets far from FTM. So some weights are then
// moved as far as they can go, which mostly leaves a set that weighs FTM
// exactly, or one less. A sum that loses precision misjudges that set.
func (d *Disguise) heavy(plain spec.Committee, faulty []int) spec.Committee {
	if len(plain.Validators) > maxWeighed {
		return plain
	}
	heavy := scaled(plain, d.drawScale(plain))
	wanted := quorums(plain)
	var culprits model.Validators
	for _, v := range faulty {
		culprits[v] = true
	}
	fits := func() bool {
		legal := heavy.Validate() == nil && model.Weight(heavy, culprits) <= heavy.F
		return legal && slices.Equal(quorums(heavy), wanted)
	}
	for range 2 {
		weight := &heavy.Validators[d.random.IntN(len(heavy.Validators))].Weight
		moveWhile(weight, pick(d.random, []int64{0, spec.MaxWeight + 1}), fits)
	}
	return heavy
}

func (d *Disguise) drawScale(plain spec.Committee) int64 {
	var heaviest int64
	for _, v := range plain.Validators {
		heaviest = max(heaviest, v.Weight)
	}
	most := spec.MaxWeight / heaviest
	return min(most, pick(d.random, []int64{
		most,
		1 + d.random.Int64N(most),
		1 << 32,                        // nothing is left in 32 bits
		1<<30 + d.random.Int64N(1<<30), // one fits in 32 bits, and a sum does not
	}))
}

// scaled has the same quorums: a set is one if twice its weight is over N + f.
func scaled(c spec.Committee, scale int64) spec.Committee {
	c.F, c.Validators = c.F*scale, slices.Clone(c.Validators)
	for v := range c.Validators {
		c.Validators[v].Weight *= scale
	}
	return c
}

// moveWhile moves a value that fits toward misfit, which does not, and leaves it at the last that fits.
// It bisects.
func moveWhile(value *int64, misfit int64, fits func() bool) {
	fit := *value
	for max(fit-misfit, misfit-fit) > 1 {
		*value = (fit + misfit) / 2
		if fits() {
			fit = *value
		} else {
			misfit = *value
		}
	}
	*value = fit
}

// quorums says of each set of validators, written in bits, whether it weighs FTM.
func quorums(c spec.Committee) []bool {
	weights := make([]int64, 1, 1<<len(c.Validators))
	for _, v := range c.Validators {
		for _, others := range weights {
			weights = append(weights, others+v.Weight)
		}
	}
	ftm, isQuorum := model.FTM(c), make([]bool, len(weights))
	for set, weight := range weights {
		isQuorum[set] = weight >= ftm
	}
	return isQuorum
}
