package model

import "casanova/spec"

// Validators is a set of validator numbers.
type Validators [spec.MaxValidators]bool

// FTM is the fault-tolerant majority, the weight of a quorum: (N + f + 1) / 2, rounded up.
func FTM(c spec.Committee) int64 {
	twice := c.TotalWeight() + c.F + 1
	return twice/2 + twice%2
}

// Weight is the total weight of a set of validators.
func Weight(c spec.Committee, set Validators) int64 {
	var weight int64
	for number, v := range c.Validators {
		if set[number] {
			weight += v.Weight
		}
	}
	return weight
}

// Coordinator is the validator whose vote others copy in a tie-break round.
func Coordinator(c spec.Committee, round int) int { return round % len(c.Validators) }

func (u *Universe) isFTM(set Validators) bool {
	return Weight(u.committee, set) >= FTM(u.committee)
}

// creators are the validators that made one of these blocks of d.
func creators(d DAG, blocks []*Block) (set Validators) {
	for _, b := range blocks {
		if !set[b.Creator] && d.Has(b) {
			set[b.Creator] = true
		}
	}
	return set
}
