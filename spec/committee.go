// Package spec is the vocabulary that the model, the implementation and the
// checkers share. It holds data and well-formedness only: a threshold or a
// voting rule placed here would escape the comparison of model and core.
//
// The normative text is in the Markdown files of this folder.
package spec

import (
	"errors"
	"fmt"
)

// Limits on a committee.
const (
	MaxValidators = 256
	MaxWeight     = 1 << 40
)

// DefaultMaxBallots is the cap on ballots of a committee that sets none.
const DefaultMaxBallots = 4096

// Schedule names the rule for when a validator votes on a contested index.
type Schedule string

const (
	// Live adds tie-break rounds, and decides despite Byzantine validators.
	Live Schedule = "live"
	// Paper counts blocks as published. One faulty validator can stall it.
	Paper Schedule = "paper"
)

// Validator is a member of a committee. Elsewhere a validator is known by its
// number: its position in the committee, counted from 0.
type Validator struct {
	Name   string
	Weight int64
}

// Committee is everything that validators agree on before they start.
type Committee struct {
	Validators []Validator
	// F is the faulty weight tolerated.
	F        int64
	Protocol Protocol
	// Schedule is Live unless the protocol is Casanova.
	Schedule Schedule
	// MaxBallots is the number of contested indexes that one block serves.
	MaxBallots int
}

// NewCommittee returns a committee with the default settings: the largest f
// that the weights allow, protocol Casanova, the live schedule and DefaultMaxBallots.
func NewCommittee(validators ...Validator) Committee {
	c := Committee{Validators: validators, Schedule: Live, MaxBallots: DefaultMaxBallots}
	c.F = (c.TotalWeight() - 1) / 3
	return c
}

// TotalWeight is N.
func (c Committee) TotalWeight() int64 {
	var total int64
	for _, v := range c.Validators {
		total += v.Weight
	}
	return total
}

// Validate returns the first reason why the committee cannot run, or nil.
func (c Committee) Validate() error {
	if len(c.Validators) == 0 {
		return errors.New("the committee has no validators")
	}
	if len(c.Validators) > MaxValidators {
		return fmt.Errorf("the committee has %d validators, over the limit of %d", len(c.Validators), MaxValidators)
	}
	named := map[string]bool{}
	for number, v := range c.Validators {
		switch {
		case v.Name == "":
			return fmt.Errorf("validator number %d has no name", number)
		case named[v.Name]:
			return fmt.Errorf("two validators are named %q", v.Name)
		case v.Weight < 1 || v.Weight > MaxWeight:
			return fmt.Errorf("validator %q has weight %d; a weight is from 1 to %d",
				v.Name, v.Weight, int64(MaxWeight))
		}
		named[v.Name] = true
	}
	switch total := c.TotalWeight(); {
	case c.F < 0:
		return fmt.Errorf("f is negative (%d)", c.F)
	case c.F > (total-1)/3:
		return fmt.Errorf("the committee has N < 3f+1: a total weight of %d tolerates f = %d at most, not %d",
			total, (total-1)/3, c.F)
	case c.Schedule != Live && c.Schedule != Paper:
		return fmt.Errorf("unknown schedule %q; use %q or %q", c.Schedule, Live, Paper)
	case int(c.Protocol) >= len(protocolNames):
		return fmt.Errorf("unknown protocol %s", c.Protocol)
	case c.Schedule == Paper && c.Protocol != Casanova:
		return fmt.Errorf("schedule %q is for protocol %s; %s has no ballots to schedule", Paper, Casanova, c.Protocol)
	case c.MaxBallots < 1:
		return fmt.Errorf("max_ballots is %d; it must be at least 1", c.MaxBallots)
	}
	return nil
}
