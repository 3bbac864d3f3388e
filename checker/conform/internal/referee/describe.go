package referee

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"casanova/spec"
	"casanova/traces"
)

// text quotes a name unless it is plain ASCII, so that names which look alike
// can be told apart.
func text[T ~string](name T) string {
	if strings.ContainsFunc(string(name), func(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == ',' }) {
		return strconv.QuoteToASCII(string(name))
	}
	return string(name)
}

// sprintf is fmt.Sprintf, with ids, indexes and names of blocks shown by text.
func sprintf(format string, args ...any) string {
	shown := slices.Clone(args)
	for at, arg := range args {
		switch arg.(type) {
		case spec.TxID, spec.Index, spec.BlockID:
			shown[at] = text(fmt.Sprint(arg))
		}
	}
	return fmt.Sprintf(format, shown...)
}

func orNone[T ~string](name T) string { return cmp.Or(text(name), "none") }

func orNothing(winner spec.TxID) string { return cmp.Or(text(winner), "nothing") }

func showTx(tx spec.Transaction) string {
	shown := sprintf("%s of %s", tx.ID, tx.Index)
	if len(tx.After) == 0 {
		return shown
	}
	return fmt.Sprintf("%s after (%s)", shown, list(tx.After, func(d spec.Dependency) string {
		return sprintf("%s of %s", cmp.Or(d.ID, "any"), d.Index)
	}))
}

func showBallot(ballot spec.Ballot) string {
	return sprintf("(%s, round %d, %s)", ballot.Index, ballot.Round, cmp.Or(ballot.Tx, "empty"))
}

func showContents(b *spec.Block) string {
	var parts []string
	add := func(present bool, part string) {
		if present {
			parts = append(parts, part)
		}
	}
	add(b.Early, "early")
	add(b.Prev != "", "prev "+text(b.Prev))
	add(len(b.Parents) > 0, "parents "+list(b.Parents, text))
	add(len(b.Txs) > 0, "carries "+list(b.Txs, showTx))
	add(len(b.Ballots) > 0, "ballots "+list(b.Ballots, showBallot))
	if len(parts) == 0 {
		return text(b.ID)
	}
	return sprintf("%s: %s", b.ID, strings.Join(parts, "; "))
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
		return showContents(cmp.Or(s.shown[step.Name], &spec.Block{ID: step.Name, Early: step.Early}))
	case traces.OpRead:
		return sprintf("%d, of %s", step.Read, step.Index)
	case traces.OpAnswer:
		return fmt.Sprintf("to read %d: the latest block of %s is %s", step.Read, s.name(step.From), orNone(step.Latest))
	}
	return text(step.Index)
}
