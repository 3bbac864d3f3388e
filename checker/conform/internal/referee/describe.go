package referee

import (
	"cmp"
	"fmt"
	"strings"

	"casanova/spec"
	"casanova/traces"
)

func orNone[T ~string](name T) string { return cmp.Or(string(name), "none") }

func orNothing(winner spec.TxID) string { return cmp.Or(string(winner), "nothing") }

func showTx(tx spec.Transaction) string {
	shown := fmt.Sprintf("%s of %s", tx.ID, tx.Index)
	if len(tx.After) == 0 {
		return shown
	}
	return fmt.Sprintf("%s after (%s)", shown, list(tx.After, func(d spec.Dependency) string {
		return fmt.Sprintf("%s of %s", cmp.Or(d.ID, "any"), d.Index)
	}))
}

func showBallot(ballot spec.Ballot) string {
	return fmt.Sprintf("(%s, round %d, %s)", ballot.Index, ballot.Round, cmp.Or(ballot.Tx, "empty"))
}

func showContents(b *spec.Block) string {
	var parts []string
	add := func(present bool, part string) {
		if present {
			parts = append(parts, part)
		}
	}
	add(b.Prev != "", "prev "+string(b.Prev))
	add(len(b.Parents) > 0, "parents "+list(b.Parents, text))
	add(len(b.Txs) > 0, "carries "+list(b.Txs, showTx))
	add(len(b.Ballots) > 0, "ballots "+list(b.Ballots, showBallot))
	if len(parts) == 0 {
		return string(b.ID)
	}
	return fmt.Sprintf("%s: %s", b.ID, strings.Join(parts, "; "))
}

// Story is the committee, and then a line for each step so far.
func (s *Session) Story() (committee string, steps []string) {
	var members []string
	for v, validator := range s.committee.Validators {
		member := validator.Name
		if s.committee.TotalWeight() != int64(len(s.committee.Validators)) {
			member += fmt.Sprintf(" weighing %d", validator.Weight)
		}
		members = append(members, member+map[bool]string{true: " (under test)"}[v == s.self]+map[bool]string{true: " (faulty)"}[s.faulty[v]])
	}
	committee = fmt.Sprintf("The committee is %s; f = %d, schedule %s", strings.Join(members, ", "), s.committee.F, s.committee.Schedule)
	if s.committee.MaxBallots != spec.DefaultMaxBallots {
		committee += fmt.Sprintf(", max_ballots %d", s.committee.MaxBallots)
	}
	for _, step := range s.script.Steps {
		steps = append(steps, strings.TrimSpace(fmt.Sprintf("%-8s %s", step.Op, s.showStep(step.Request))))
	}
	return committee + ".", steps
}

func (s *Session) showStep(step traces.Request) string {
	switch step.Op {
	case traces.OpDeliver:
		if step.Backfill {
			return fmt.Sprintf("%s; backfilled by %s", showContents(step.Block), s.name(step.From))
		}
		if step.From != step.Block.Creator {
			return fmt.Sprintf("%s; sent by %s", showContents(step.Block), s.name(step.From))
		}
		return showContents(step.Block)
	case traces.OpSubmit:
		return showTx(step.Tx)
	case traces.OpTick:
		return showContents(cmp.Or(s.shown[step.Name], &spec.Block{ID: step.Name}))
	case traces.OpRead:
		return fmt.Sprintf("%d, of %s", step.Read, step.Index)
	case traces.OpAnswer:
		return fmt.Sprintf("to read %d: the latest block of %s is %s", step.Read, s.name(step.From), orNone(step.Latest))
	}
	return string(step.Index)
}
